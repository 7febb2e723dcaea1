// SPDX-License-Identifier: MIT
/* sim/: the far side of the connectors. */
#include <string.h>
#include <strings.h>

#include "boardfs/analog.h"
#include "boardfs/files.h"
#include "boardfs/sim.h"

#define MAX_ADVANCE (3600 * SEC)
/* Timer firings in one step, and pieces of one burst; each keeps the mount busy under a second. */
#define MAX_STEPS     1000000
#define MAX_PIECES    100000
#define MAX_PULSES    1000000000
#define FASTEST_INPUT 10e6
#define FASTEST_WAVE  1e6

static int store_level(const struct request *rq, uint64_t signal, const char *line)
{
	const bool release = parse_is(line, "z");
	const int level = release ? 0 : parse_bit(line, &rq->board->error);

	if (level < 0 || rq->board->rehearsal)
		return MIN(level, 0);
	if (release)
		sim_release(rq->board->sim, signal);
	else
		sim_drive(rq->board->sim, signal, level ? signal : 0);
	return 0;
}

static int show_level(const struct request *rq, unsigned signal, struct text *out)
{
	return show_number(out, sim_levels(rq->board->sim) >> signal & 1);
}

static int show_pins(const struct request *rq, struct text *out)
{
	return show_number(out, (uint8_t)(sim_levels(rq->board->sim) >> 8 * rq->unit));
}

static int store_pins(const struct request *rq, char *line)
{
	const uint64_t pins = UINT64_C(0xff) << 8 * rq->unit;
	int value;

	if (parse_is(line, "z"))
		return store_level(rq, pins, line);
	value = parse_byte(line, &rq->board->error);
	if (value >= 0 && !rq->board->rehearsal)
		sim_drive(rq->board->sim, pins, (uint64_t)value << 8 * rq->unit);
	return MIN(value, 0);
}

static int show_pin(const struct request *rq, struct text *out)
{
	return show_level(rq, 8 * rq->unit + rq->index, out);
}

static int store_pin(const struct request *rq, char *line)
{
	return store_level(rq, BIT64(8 * rq->unit + rq->index), line);
}

const struct file sim_port_files[] = {
	{ "value", show_pins, store_pins, .stage = STAGE_JUMPERS },
	{ "bit", show_pin, store_pin, count_bits, .flags = FILE_NUMBERED, .stage = STAGE_JUMPERS },
	{ 0 },
};

static bool output_is_wired(const struct board *board, unsigned counter)
{
	const struct sim_wire *wire;

	for (unsigned i = 0; (wire = sim_wire(board->sim, i)); i++)
		if (wire->from == SIM_OUT + counter)
			return true;
	return counter == 1 && board->state.gate_cascade;
}

/* The most pulses into @first that can go at once without hiding an event or an edge on a wire. */
static uint64_t largest_piece(const struct board *board, unsigned first)
{
	uint64_t piece = 16384;

	for (unsigned i = first; i < COUNTERS; i++) {
		const uint32_t preset = board->state.counter[i].preset;

		if (preset && output_is_wired(board, i))
			return 1;
		if (preset && irq_enabled(board, SOURCE_COUNTER + i))
			piece = MIN(piece, preset / 2);
	}
	return piece;
}

/* A real burst takes time, so this one comes in pieces that the daemon can look between. */
static int store_pulses(const struct request *rq, char *line)
{
	struct board *const board = rq->board;
	uint64_t piece = largest_piece(board, rq->unit);
	uint64_t count;
	const int rc = parse_uint(line, MAX_PULSES, &count, &board->error);

	if (rc || board->rehearsal)
		return rc;
	piece = MAX(piece, count / MAX_PIECES + 1);
	for (totals_update(board); count; count -= MIN(count, piece)) {
		sim_send_pulses(board->sim, rq->unit, MIN(count, piece));
		totals_add_burst(board);
		irq_flush(board);
		loop_yield(board->clock.loop);
	}
	return 0;
}

static int show_input(const struct request *rq, struct text *out)
{
	return show_decimal(out, sim_input(rq->board->sim, rq->unit), 3);
}

static int parse_rate_up_to(const struct request *rq, const char *s, double fastest, double *hz)
{
	const int rc = parse_rate(s, hz, &rq->board->error);

	if (!rc && *hz != 0 && (*hz < 0.001 || *hz > fastest))
		return error_set(&rq->board->error, ERANGE, "the rate is 0.001 Hz to %g MHz",
				 fastest / 1e6);
	return rc;
}

static int store_input(const struct request *rq, char *line)
{
	double hz = 0;
	int rc;

	if (parse_is(line, "high") || parse_is(line, "low") || parse_is(line, "z"))
		return store_level(rq, BIT64(SIM_CLK + rq->unit), line);
	rc = parse_is(line, "off") ? 0 : parse_rate_up_to(rq, line, FASTEST_INPUT, &hz);
	if (!rc && !rq->board->rehearsal)
		sim_set_input(rq->board->sim, rq->unit, round_nearest(hz * 1000));
	return rc;
}

static int show_gate(const struct request *rq, struct text *out)
{
	return show_level(rq, sim_gate_signal(rq->board->sim, rq->unit), out);
}

/* A level; a square wave such as 50Hz; or a high time and a period, such as 250us 1ms. */
static int store_gate(const struct request *rq, char *line)
{
	struct error *const err = &rq->board->error;
	const char *const first = parse_measure(&line);
	const size_t length = strlen(first);
	int64_t period = 0;
	int64_t high = 0;
	double hz = 0;
	int rc;

	if (*line) {
		rc = parse_time(line, USEC, MAX_ADVANCE, &period, err);
		if (!rc)
			rc = parse_time(first, 1, period - 1, &high, err);
	} else if (length > 2 && parse_is(first + length - 2, "hz")) {
		rc = parse_rate_up_to(rq, first, FASTEST_WAVE, &hz);
		period = !rc && hz > 0 ? round_nearest(1e9 / hz) : 0;
		high = period / 2;
	} else {
		return store_level(rq, BIT64(sim_gate_signal(rq->board->sim, rq->unit)), first);
	}
	if (!rc && !rq->board->rehearsal)
		sim_set_gate_wave(rq->board->sim, rq->unit, high, period);
	return rc;
}

static int show_output(const struct request *rq, struct text *out)
{
	return show_level(rq, SIM_OUT + rq->unit, out);
}

static unsigned has_clock_pin(const struct board *board, unsigned counter)
{
	const struct counter_info *const info = &board->model->counter[counter];

	return info->factory_clock == CLOCK_EXTERNAL || (info->clocks & BIT(CLOCK_EXTERNAL));
}

const struct file sim_counter_files[] = {
	{ "pulses", NULL, store_pulses, has_clock_pin, .stage = STAGE_LAST },
	{ "input", show_input, store_input, has_clock_pin, .stage = STAGE_JUMPERS },
	{ "gate", show_gate, store_gate, .stage = STAGE_JUMPERS },
	{ .name = "output", .show = show_output },
	{ 0 },
};

static int show_ext(const struct request *rq, struct text *out)
{
	return show_level(rq, SIM_EXT + rq->index, out);
}

static int store_ext(const struct request *rq, char *line)
{
	return store_level(rq, BIT64(SIM_EXT + rq->index), line);
}

static int show_ain(const struct request *rq, struct text *out)
{
	return show_decimal(out, sim_ain(rq->board->sim, rq->index), 6);
}

/* Volts, or "sine RATE AMPLITUDE [OFFSET]". */
static int store_ain(const struct request *rq, char *line)
{
	struct error *const err = &rq->board->error;
	struct sim_analog signal = { 0 };
	double hz = 0;
	int rc = 0;

	if (!strncasecmp(line, "sine", 4)) {
		line += 4;
		rc = parse_rate_up_to(rq, parse_measure(&line), FASTEST_WAVE, &hz);
		if (!rc)
			rc = parse_volts(parse_measure(&line), &signal.amplitude, err);
		signal.millihertz = round_nearest(hz * 1000);
	}
	if (!rc && *line)
		rc = parse_volts(line, &signal.offset, err);
	if (!rc && !rq->board->rehearsal)
		sim_set_ain(rq->board->sim, rq->index, signal);
	return rc;
}

static int show_aout(const struct request *rq, struct text *out)
{
	return show_decimal(out, sim_aout(rq->board->sim, rq->index), 6);
}

static const struct choice clock_kinds[] = { { "real", 0 }, { "manual", 1 }, { NULL, 0 } };

static int show_clock(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(clock_kinds, rq->board->clock.setting.manual != 0));
}

static int store_clock(const struct request *rq, char *line)
{
	struct board *const board = rq->board;
	const int manual = parse_choice(line, clock_kinds, &board->error);

	if (manual < 0 || manual == (board->clock.setting.manual != 0))
		return MIN(manual, 0);
	if (board->capture || board->measure.kind)
		return error_set(
			&board->error, EBUSY,
			"a capture or a measurement is running on the present clock; close it first");
	if (!board->rehearsal) {
		clock_set_manual(&board->clock, manual);
		sim_save(board->sim);
	}
	return 0;
}

static int store_advance(const struct request *rq, char *line)
{
	struct board *const board = rq->board;
	const bool stall = !strncasecmp(line, "stall", 5);
	const int64_t shortest = clock_shortest_period(&board->clock);
	int64_t span;
	const int rc = parse_time(parse_trim(line + (stall ? 5 : 0)), 0, MAX_ADVANCE, &span,
				  &board->error);

	if (rc)
		return rc;
	if (!board->clock.setting.manual)
		return error_set(&board->error, EINVAL,
				 "the clock is real; write manual to sim/clock first");
	if (!stall && span / shortest > MAX_STEPS)
		return error_set(&board->error, ERANGE,
				 "with what is running now, one step may be %g s",
				 (double)shortest * MAX_STEPS / 1e9);
	if (board->rehearsal)
		return 0;
	if (stall)
		clock_stall(&board->clock, span);
	else
		clock_advance(&board->clock, span);
	sim_save(board->sim);
	return 0;
}

static const struct choice fault_names[] = {
	{ "none", SIM_FAULT_NONE },
	{ "unplugged", SIM_FAULT_UNPLUGGED },
	{ "reset", SIM_FAULT_RESET },
	{ NULL, 0 },
};

static int show_fault(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(fault_names, (int)sim_fault(rq->board->sim)));
}

static int store_fault(const struct request *rq, char *line)
{
	const int fault = parse_choice(line, fault_names, &rq->board->error);

	if (fault >= 0 && !rq->board->rehearsal)
		sim_set_fault(rq->board->sim, (enum sim_fault)fault);
	return MIN(fault, 0);
}

static unsigned one_ext(const struct board *board, unsigned unit)
{
	(void)unit;
	return board->model->exts == 1;
}

static unsigned two_exts(const struct board *board, unsigned unit)
{
	(void)unit;
	return board->model->exts == 2;
}

static unsigned ains(const struct board *board, unsigned unit)
{
	(void)unit;
	return ain_count(board);
}

static unsigned aouts(const struct board *board, unsigned unit)
{
	(void)unit;
	return board->model->aouts;
}

const struct file sim_files[] = {
	{ "ext", show_ext, store_ext, one_ext, .stage = STAGE_JUMPERS },
	{ "ext1", show_ext, store_ext, two_exts, .stage = STAGE_JUMPERS },
	{ "ext2", show_ext, store_ext, two_exts, .stage = STAGE_JUMPERS, .index = 1 },
	{ "ain", show_ain, store_ain, ains, .flags = FILE_NUMBERED, .stage = STAGE_JUMPERS },
	{ "aout", show_aout, NULL, aouts, .flags = FILE_NUMBERED },
	{ "wires", show_wires, store_wires, .stage = STAGE_JUMPERS },
	{ "clock", show_clock, store_clock, .stage = STAGE_JUMPERS },
	{ "advance", NULL, store_advance, .stage = STAGE_LAST },
	{ "fault", show_fault, store_fault, .stage = STAGE_LAST },
	{ "pins.vcd", show_vcd, .flags = FILE_LARGE },
	{ 0 },
};
