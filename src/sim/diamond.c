// SPDX-License-Identifier: MIT
/* The simulated Diamond-MM. Conversions run on schedule, whether or not they are read. */
#include "boardfs/drivers/boards.h"
#include "internal.h"

#define CONVERSION	(8 * USEC)
#define SLOW_CONVERSION (10 * USEC)
#define SETTLING	(10 * USEC)

/* Samples that go to the DMA channel at a time. */
#define BURST 512

#define DI0 0
#define DI2 2

struct diamond {
	int64_t done_at;
	int64_t settled_at;
	uint16_t result; /* the code, then the channel tag in the low four bits */
	uint16_t dac[2];
	uint8_t dac_low[2];
	uint8_t converting;
	uint8_t scan;
	uint8_t channel;
	uint8_t unsettled_channel; /* what the amplifier still shows after a change of channel */
	uint8_t control;
	uint8_t timer_control;
	uint8_t irq;
	uint8_t outputs;
	uint8_t released; /* DI0 has been high since the pacer was told to convert */
};

static const struct diamond_jumpers *jumpers_of(const struct sim *sim)
{
	return (const void *)sim->jumpers;
}

static struct ain_range fitted_range(const struct sim *sim)
{
	return sim->options.ain_range.full_scale ? sim->options.ain_range
						 : jumpers_of(sim)->ain_range;
}

static bool differential(const struct sim *sim)
{
	return sim->options.differential < 0 ? jumpers_of(sim)->differential
					     : sim->options.differential;
}

static unsigned channel_mask(const struct sim *sim)
{
	return differential(sim) ? 7 : 15;
}

/* The bits of the channel counter, which may have one more than the multiplexer uses. */
static unsigned counter_mask(const struct sim *sim)
{
	return sim_has(sim, QUIRK_WIDE_SCAN) ? 15 : channel_mask(sim);
}

static unsigned quantise(const struct sim *sim, int32_t microvolts)
{
	const struct ain_range range = fitted_range(sim);
	const bool halved = !range.bipolar && sim_has(sim, QUIRK_HALF_UNIPOLAR) &&
			    jumpers_of(sim)->unipolar_span != 5000000;
	const double share = (halved ? 2.0 : 1.0) * microvolts / range.full_scale;
	const int64_t code = round_nearest(range.bipolar ? 2048 + 2048 * share : 4096 * share);

	return code < 0 ? 0 : (unsigned)MIN(code, 4095);
}

static void step_channel(struct sim *sim, uint64_t steps)
{
	struct diamond *const board = sim_chips(sim);
	const unsigned mask = counter_mask(sim);
	const unsigned low = board->scan & mask;
	const unsigned length = (((unsigned)(board->scan >> 4) - low) & mask) + 1;

	board->channel =
		(uint8_t)((low + (((board->channel - low) & mask) + steps) % length) & mask);
}

/* The channel to which the end of a conversion sends the result, if any. */
static struct sim_dma *requested_channel(struct sim *sim)
{
	const struct diamond *const board = sim_chips(sim);

	if (sim_has(sim, QUIRK_TRIGGERED_DMA) && !(board->control & 2))
		return NULL;
	if (sim_has(sim, QUIRK_DMA_NEEDS_INTE) && !(board->control & 0x80))
		return NULL;
	return (board->control & 4) && sim->state.fault != SIM_FAULT_UNPLUGGED ? sim->dma : NULL;
}

static void split_result(const struct sim *sim, uint16_t result, uint8_t bytes[static 2])
{
	const bool swapped = sim_has(sim, QUIRK_HIGH_BYTE_FIRST);

	bytes[swapped] = (uint8_t)result;
	bytes[!swapped] = (uint8_t)(result >> 8);
}

static void set_latch(struct sim *sim)
{
	struct diamond *const board = sim_chips(sim);

	board->irq |= (board->control & 0x80) || sim_has(sim, QUIRK_UNGATED_STATUS);
}

static void finish_conversion(struct sim *sim, int64_t now)
{
	struct diamond *const board = sim_chips(sim);
	uint8_t bytes[2];

	if (!board->converting || now < board->done_at)
		return;
	board->converting = 0;
	set_latch(sim);
	if (sim_has(sim, QUIRK_LATE_CHANNEL))
		step_channel(sim, 1);
	split_result(sim, board->result, bytes);
	if (requested_channel(sim))
		sim_dma_send(sim->dma, bytes, sizeof(bytes));
}

/* The result of a conversion that begins at @time. The multiplexer moves on. */
static uint16_t sample(struct sim *sim, int64_t time)
{
	struct diamond *const board = sim_chips(sim);
	const unsigned mask = counter_mask(sim);
	const unsigned tag = board->channel;
	const unsigned seen = time < board->settled_at ? board->unsettled_channel : tag;

	board->channel =
		(uint8_t)((tag == (board->scan >> 4 & mask) ? board->scan : tag + 1) & mask);
	return (uint16_t)(quantise(sim, sim_ain_at(sim, seen & channel_mask(sim), time)) << 4 |
			  tag);
}

/* Sends @count conversions, which began @spacing apart from @time on. */
static void send_samples(struct sim *sim, uint64_t count, int64_t time, int64_t spacing)
{
	const uint64_t skipped = sim_dma_skip(sim->dma, 2 * count) / 2;
	uint8_t bytes[2 * BURST];

	step_channel(sim, skipped);
	time += (int64_t)skipped * spacing;
	for (count -= skipped; count; count -= MIN(count, BURST)) {
		const size_t length = 2 * (size_t)MIN(count, BURST);

		for (size_t i = 0; i < length; i += 2, time += spacing)
			split_result(sim, sample(sim, time), bytes + i);
		sim_dma_send(sim->dma, bytes, length);
	}
}

/* Evenly spaced conversions begin from @first to @last. Only DMA saves all but the last result. */
static void convert(struct sim *sim, uint64_t count, int64_t first, int64_t last)
{
	struct diamond *const board = sim_chips(sim);

	finish_conversion(sim, last);
	if (count > 1)
		set_latch(sim);
	if (count > 1 && requested_channel(sim))
		send_samples(sim, count - 1, first, (last - first) / (int64_t)(count - 1));
	else
		step_channel(sim, count - 1);
	board->result = sample(sim, last);
	if (sim_has(sim, QUIRK_LATE_CHANNEL))
		board->channel = board->result & 15;
	board->done_at =
		last + (sim_has(sim, QUIRK_SLOW_CONVERSION) ? SLOW_CONVERSION : CONVERSION);
	board->converting = 1;
}

static void convert_now(struct sim *sim)
{
	convert(sim, 1, sim->state.now, sim->state.now);
}

/* Levels 0 and 1 are not connected. */
static void drive_irq(struct sim *sim)
{
	const struct diamond *const board = sim_chips(sim);

	sim_irq_level(sim, 0, board->irq && (board->control & 0x60));
}

static uint8_t status(struct sim *sim)
{
	const struct diamond *const board = sim_chips(sim);
	const bool dead = sim_has(sim, QUIRK_DEAD_LATCH) && !(board->control & 0x60);

	return (uint8_t)(board->converting << 7 | !fitted_range(sim).bipolar << 6 |
			 !differential(sim) << 5 | (board->irq && !dead) << 4 | board->channel);
}

static uint8_t diamond_read(struct sim *sim, unsigned offset)
{
	struct diamond *const board = sim_chips(sim);
	uint16_t data;

	finish_conversion(sim, sim->state.now);
	drive_irq(sim);
	/* The converter's outputs mean nothing while it works. */
	data = board->converting ? board->result ^ 0x5a50 : board->result;
	switch (offset) {
	case 0:
		return (uint8_t)data;
	case 1:
		return (uint8_t)(data >> 8);
	case 2:
		return board->scan;
	case 3:
		return (uint8_t)sim->bank->levels;
	case 8:
		return status(sim);
	case 9:
		return sim_floating(sim, board->control, 0x08);
	case 11:
		return sim_floating(sim,
				    (board->channel == board->scan >> 4 ? 4U : 0) |
					    (board->timer_control & 3U),
				    0xf8);
	default:
		return offset >= 12 && offset < 16 ? sim_timer_read(sim, offset - 12) : 0xff;
	}
}

static void select_channels(struct sim *sim, uint8_t scan)
{
	struct diamond *const board = sim_chips(sim);

	board->unsettled_channel = board->channel;
	board->settled_at = sim->state.now + SETTLING;
	board->scan = scan;
	board->channel = (uint8_t)(scan & counter_mask(sim));
}

static void diamond_write(struct sim *sim, unsigned offset, uint8_t value)
{
	struct diamond *const board = sim_chips(sim);

	finish_conversion(sim, sim->state.now);
	if (offset == 0)
		convert_now(sim);
	else if (offset == 2)
		select_channels(sim, value);
	else if (offset == 3)
		board->outputs = value;
	else if (offset == 4 || offset == 6)
		board->dac_low[offset / 6] = value;
	else if (offset == 5 || offset == 7)
		board->dac[offset / 6] = (uint16_t)((value & 15) << 8 | board->dac_low[offset / 6]);
	else if (offset == 8)
		board->irq = 0;
	else if (offset == 9)
		board->control = value & 0xf7;
	else if (offset == 10)
		board->timer_control = value & 7;
	else if (offset >= 12 && offset < 16)
		sim_8254_write(&sim->state.timer, offset - 12, value);
}

static void diamond_outputs(struct sim *sim, struct sim_drive *drive)
{
	*drive = (struct sim_drive){ .mask = 0xff00,
				     .levels = (uint64_t)((struct diamond *)sim_chips(sim))->outputs
					       << 8 };
}

static void diamond_sense(struct sim *sim, const uint64_t *changed)
{
	struct diamond *const board = sim_chips(sim);
	const bool inhibited = (board->timer_control & 4) && !sim_level(sim, SIM_CLK);

	board->released = (board->control & 3) == 3 && (board->released || sim_level(sim, DI0));
	if (requested_channel(sim))
		finish_conversion(sim, sim->state.now);
	if ((board->control & 3) == 2 && (*changed & BIT64(DI0)) && !sim_level(sim, DI0) &&
	    !inhibited)
		convert_now(sim);
	drive_irq(sim);
}

static int64_t trigger_time(const struct sim *sim, const struct sim_edges *edges, uint64_t nth)
{
	const int64_t time = edges->timed ? sim_edge_time(sim, 2, true, nth) : NEVER;

	return MIN(time, sim->state.now);
}

static void diamond_edges(struct sim *sim, const struct sim_edges *edges)
{
	const struct diamond *const board = sim_chips(sim);
	const uint64_t count = edges->rose[2];
	int64_t last;

	if ((board->control & 3) != 3 || !count)
		return;
	last = trigger_time(sim, edges, count);
	convert(sim, count, count > 1 ? trigger_time(sim, edges, 1) : last, last);
}

static struct sim_route diamond_route(struct sim *sim, unsigned counter)
{
	const struct diamond *const board = sim_chips(sim);
	const bool held_open = board->released && sim_has(sim, QUIRK_START_ONLY_GATE);
	const int pacer_gate = (board->timer_control & 1) && !held_open ? DI0 : -1;

	if (counter == 2)
		return (struct sim_route){
			.clock = CLOCK_CASCADE, .hz = 0, .from = 1, .gate = pacer_gate
		};
	if (counter == 1)
		return (struct sim_route){ .clock = CLOCK_INTERNAL,
					   .hz = (uint32_t)jumpers_of(sim)->pacer_hz,
					   .from = 0,
					   .gate = pacer_gate };
	if (board->timer_control & 2)
		return (struct sim_route){ .clock = CLOCK_INTERNAL,
					   .hz = sim_level(sim, SIM_CLK) ? 100000 : 0,
					   .from = 0,
					   .gate = DI2 };
	return (struct sim_route){ .clock = CLOCK_EXTERNAL,
				   .hz = 0,
				   .from = 0,
				   .gate = DI2,
				   .inverted = sim_has(sim, QUIRK_RISING_CLOCK) };
}

/* The converter inverts its reference. */
static int32_t diamond_aout(struct sim *sim, unsigned channel)
{
	const struct diamond *const board = sim_chips(sim);
	const int external = jumpers_of(sim)->aout_reference[channel];
	const double reference = external ? external : jumpers_of(sim)->internal_reference;

	return (int32_t)round_nearest(-reference * board->dac[channel] / 4096);
}

static const struct key keys[] = {
	MODEL_KEY("sim_ain_range", KEY_RANGE, offsetof(struct sim_options, ain_range), NULL, NULL,
		  "the simulator's J4 and J5, if not as declared"),
	MODEL_KEY("sim_ain_mode", KEY_CHOICE, offsetof(struct sim_options, differential),
		  ain_mode_names, NULL, "the simulator's J6, if not as declared"),
	{ 0 },
};

static const uint8_t gate_pins[COUNTERS] = { DI2, DI0, DI0 };

const struct sim_board sim_diamond = {
	.size = sizeof(struct diamond),
	.keys = keys,
	.gate_pins = gate_pins,
	.read = diamond_read,
	.write = diamond_write,
	.outputs = diamond_outputs,
	.sense = diamond_sense,
	.route = diamond_route,
	.edges = diamond_edges,
	.aout = diamond_aout,
};
