// SPDX-License-Identifier: MIT
/* The simulated 8237, the module's way of following it, and the two as a struct dma. */
#include <string.h>

#include "../../src/kmod/dma_track.h"
#include "rig.h"
#include "sim/internal.h"

#define RING	     BOARDFS_DMA_RING
#define DIAMOND_RATE 200000
/* A prime, so that a byte from another lap is a wrong byte. */
#define PERIOD 251

static uint8_t pattern[5 * RING + PERIOD];
static uint8_t ring[RING];
static struct error err;

/* The stream from byte @position on. */
static const uint8_t *stream(uint64_t position)
{
	if (!pattern[1])
		for (size_t i = 0; i < sizeof(pattern); i++)
			pattern[i] = i % PERIOD;
	return pattern + position % PERIOD;
}

static uint16_t count_of(struct sim_8237 *chip)
{
	uint8_t low;

	sim_8237_clear_flip_flop(chip);
	low = sim_8237_read_count(chip);
	return low | sim_8237_read_count(chip) << 8;
}

static void run_chip(struct sim_8237 *chip, uint16_t count, bool auto_initialise)
{
	memset(ring, 0xff, sizeof(ring));
	sim_8237_program(chip, ring, count, auto_initialise);
	sim_8237_mask(chip, false);
}

START_TEST(a_channel_reloads_at_terminal_count)
{
	struct sim_8237 chip = { 0 };

	run_chip(&chip, 3, true);
	ck_assert_uint_eq(sim_8237_request(&chip, stream(0), 3), 3);
	ck_assert_uint_eq(count_of(&chip), 0);
	ck_assert_uint_eq(sim_8237_request(&chip, stream(3), 1), 1);
	ck_assert_uint_eq(count_of(&chip), 3);
	ck_assert_uint_eq(sim_8237_request(&chip, stream(4), 9), 9);
	ck_assert_uint_eq(count_of(&chip), 2);
	ck_assert_mem_eq(ring, "\x0c\x09\x0a\x0b\xff", 5);
}
END_TEST

START_TEST(without_auto_initialise_a_channel_masks_itself)
{
	struct sim_8237 chip = { 0 };

	run_chip(&chip, 3, false);
	ck_assert_uint_eq(sim_8237_request(&chip, stream(0), 6), 4);
	ck_assert_uint_eq(sim_8237_request(&chip, stream(4), 1), 0);
	ck_assert_uint_eq(count_of(&chip), 0xffff);
	ck_assert_mem_eq(ring, "\0\1\2\3\xff", 5);
}
END_TEST

START_TEST(a_masked_or_dead_channel_moves_nothing)
{
	struct sim_8237 chip = { .dead = _i & 1, .slow = _i & 2 };

	run_chip(&chip, 0x1234, true);
	sim_8237_mask(&chip, !chip.dead);
	ck_assert_uint_eq(sim_8237_request(&chip, stream(0), 2), 0);
	ck_assert_uint_eq(count_of(&chip), 0x1234);
	ck_assert_uint_eq(ring[0], 0xff);
}
END_TEST

START_TEST(a_slow_channel_tears_its_count)
{
	struct sim_8237 chip = { .slow = true };

	run_chip(&chip, 0x0201, true);
	ck_assert_uint_eq(sim_8237_request(&chip, stream(0), 4), 4);
	/* The low byte of 0x0200, and the high byte of 0x01ff. */
	ck_assert_uint_eq(count_of(&chip), 0x0100);
	ck_assert_mem_eq(ring, "\0\1\2\xff", 4);
}
END_TEST

/* A chip whose device goes on sending while the count is read. */
static struct {
	struct sim_8237 chip;
	struct dma_track track;
	uint64_t sent;
	int64_t time;
	unsigned reads;
	size_t after_read[2 * (DMA_TRACK_TRIES + 1)];
	int64_t read_takes;
} bench;

static void send_bytes(size_t length)
{
	bench.sent += sim_8237_request(&bench.chip, stream(bench.sent), length);
}

static uint16_t read_moving_count(void *context)
{
	uint16_t count = 0;

	sim_8237_clear_flip_flop(context);
	for (unsigned shift = 0; shift < 16; shift += 8) {
		count |= sim_8237_read_count(context) << shift;
		send_bytes(bench.after_read[bench.reads++]);
	}
	bench.time += bench.read_takes;
	return count;
}

static int64_t bench_time(void *context)
{
	(void)context;
	return bench.time;
}

static void start_bench(uint32_t rate)
{
	memset(&bench, 0, sizeof(bench));
	bench.track = (struct dma_track){ .read_count = read_moving_count,
					  .now = bench_time,
					  .context = &bench.chip };
	dma_track_start(&bench.track, rate);
	run_chip(&bench.chip, RING - 1, true);
}

static void look(void)
{
	bench.reads = 0;
	dma_track_look(&bench.track);
}

/* Around a borrow and around a wrap, with 0 to 3 bytes after each of the first five reads. */
START_TEST(a_position_is_never_torn)
{
	const size_t edge = _i ? RING : 256;

	start_bench(1);
	for (unsigned way = 0; way < 8 << 10; way++) {
		const uint64_t before = (bench.sent / edge + 2) * edge - (way >> 10);

		memset(bench.after_read, 0, sizeof(bench.after_read));
		while (bench.sent < before) {
			look();
			send_bytes(MIN(before - bench.sent, RING / 2));
		}
		for (unsigned i = 0; i < 5; i++)
			bench.after_read[i] = way >> 2 * i & 3;
		look();
		if (bench.track.bytes < before || bench.track.bytes > bench.sent)
			ck_abort_msg("way %u is torn", way);
	}
}
END_TEST

START_TEST(a_count_that_never_holds_still_is_not_used)
{
	start_bench(1);
	send_bytes(10);
	look();
	for (size_t i = 0; i < ARRAY_SIZE(bench.after_read); i++)
		bench.after_read[i] = 300;
	look();
	ck_assert_uint_eq(bench.track.bytes, 10);
	memset(bench.after_read, 0, sizeof(bench.after_read));
	look();
	ck_assert_uint_eq(bench.track.bytes, bench.sent);
}
END_TEST

START_TEST(the_position_passes_4_gib)
{
	start_bench(DIAMOND_RATE);
	bench.track.bytes = BIT64(32) - RING;
	for (unsigned i = 0; i < 20; i++) {
		send_bytes(DIAMOND_RATE / 20);
		bench.time += 50 * MSEC;
		look();
	}
	ck_assert(!bench.track.lost);
	ck_assert(bench.track.bytes == BIT64(32) - RING + DIAMOND_RATE);
}
END_TEST

/* A lap takes 327.68 ms. The delay comes before the look, or in the middle of it. */
START_TEST(a_late_look_is_right_or_says_that_it_is_lost)
{
	for (int64_t delay = 320 * MSEC; delay < 335 * MSEC; delay += 100 * USEC) {
		start_bench(DIAMOND_RATE);
		send_bytes(delay * DIAMOND_RATE / SEC + 2);
		if (_i)
			bench.read_takes = delay / 2;
		else
			bench.time = delay;
		look();
		ck_assert(bench.track.lost ? delay > 326 * MSEC : bench.track.bytes == bench.sent);
	}
	bench.read_takes = 0;
	look();
	ck_assert(bench.track.lost);
	dma_track_start(&bench.track, DIAMOND_RATE);
	ck_assert(!bench.track.lost);
}
END_TEST

static uint64_t position_of(struct dma *dma)
{
	uint64_t bytes;

	ck_assert_int_eq(dma->ops->position(dma, &bytes, &err), 0);
	return bytes;
}

static struct rig *start_simulated(struct dma **dma)
{
	struct rig *const rig = rig_open("diamond-mm", "ain_range = +-5V\ndma = 1");

	*dma = &rig->instance.board.dma;
	ck_assert_int_eq((*dma)->ops->start(*dma, DIAMOND_RATE, &err), 0);
	return rig;
}

START_TEST(the_ring_holds_what_the_position_says_however_seldom_it_is_asked)
{
	uint32_t seed = 13;
	unsigned halves = 0;
	uint64_t sent = 0;
	struct dma *dma;
	struct rig *const rig = start_simulated(&dma);

	sim_dma_set_health(dma->context, _i ? SIM_DMA_SLOW : SIM_DMA_WORKING);
	for (unsigned turn = 0; turn < 400; turn++) {
		const size_t length = next_random(&seed) % (turn % 4 ? 600 : 5 * RING) & ~1U;
		uint64_t bytes;

		ck_assert_uint_eq(sim_dma_send(dma->context, stream(sent), length), length);
		sent += length;
		if (next_random(&seed) % 3)
			continue;
		bytes = position_of(dma);
		halves += bytes % 2;
		ck_assert(bytes <= sent && sent - bytes <= (_i ? SIM_8237_BACKLOG : 0));
		for (uint64_t i = sent - MIN(sent, dma->size); i < bytes; i++)
			if (dma->ring[i % dma->size] != i % PERIOD)
				ck_abort_msg("turn %u has a wrong byte", turn);
	}
	ck_assert_int_eq(halves > 0, _i);
	rig_close(rig);
}
END_TEST

START_TEST(the_simulated_channel_starts_and_stops_as_the_module_does)
{
	struct dma *dma;
	struct rig *const rig = start_simulated(&dma);
	uint64_t bytes;

	ck_assert_int_eq(dma->ops->start(dma, 1, &err), -EALREADY);
	sim_dma_send(dma->context, stream(1), 10);
	dma->ops->stop(dma);
	ck_assert_uint_eq(sim_dma_send(dma->context, stream(11), 10), 0);
	ck_assert_uint_eq(position_of(dma), 10);
	ck_assert_mem_eq(dma->ring, stream(1), 10);

	ck_assert_int_eq(dma->ops->start(dma, 0, &err), -EINVAL);
	ck_assert_int_eq(dma->ops->start(dma, BOARDFS_DMA_MAX_RATE + 1, &err), -EINVAL);
	ck_assert_int_eq(dma->ops->start(dma, 1, &err), 0);
	sim_dma_suspend(dma->context);
	ck_assert_int_eq(dma->ops->position(dma, &bytes, &err), -EOVERFLOW);

	ck_assert_int_eq(dma->ops->start(dma, 1, &err), 0);
	sim_dma_set_health(dma->context, SIM_DMA_DEAD);
	ck_assert_uint_eq(sim_dma_send(dma->context, stream(1), 10), 0);
	ck_assert_uint_eq(position_of(dma), 0);
	ck_assert_uint_eq(dma->ring[0], 0);
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, a_channel_reloads_at_terminal_count);
	tcase_add_test(tests, without_auto_initialise_a_channel_masks_itself);
	tcase_add_loop_test(tests, a_masked_or_dead_channel_moves_nothing, 0, 4);
	tcase_add_test(tests, a_slow_channel_tears_its_count);
	tcase_add_loop_test(tests, a_position_is_never_torn, 0, 2);
	tcase_add_test(tests, a_count_that_never_holds_still_is_not_used);
	tcase_add_test(tests, the_position_passes_4_gib);
	tcase_add_loop_test(tests, a_late_look_is_right_or_says_that_it_is_lost, 0, 2);
	tcase_add_loop_test(tests, the_ring_holds_what_the_position_says_however_seldom_it_is_asked,
			    0, 2);
	tcase_add_test(tests, the_simulated_channel_starts_and_stops_as_the_module_does);
}
