// SPDX-License-Identifier: MIT
/* sim/: the far side of a simulator's connectors. */
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "internal.h"

#define MAX_DROPPED 1000000

static const struct choice healths[] = {
	{ "working", SIM_DMA_WORKING },
	{ "slow", SIM_DMA_SLOW },
	{ "dead", SIM_DMA_DEAD },
	{ 0 },
};

static unsigned has_sim_dma(const struct model *model, unsigned unit)
{
	(void)unit;
	return model->dma != 0;
}

static int show_sim_dma(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(healths, (int)sim_dma_health(rq->tree->sim->dma)));
}

static int set_health(const struct request *rq, const struct post_action *action)
{
	sim_dma_set_health(rq->tree->sim->dma, (enum sim_dma_health)action->number[0]);
	return 0;
}

static int drop(const struct request *rq, const struct post_action *action)
{
	sim_dma_drop(rq->tree->sim->dma, (uint32_t)action->number[0]);
	return 0;
}

static int suspend(const struct request *rq, const struct post_action *action)
{
	(void)action;
	sim_dma_suspend(rq->tree->sim->dma);
	return 0;
}

static int store_sim_dma(const struct edit *edit, char *line)
{
	uint64_t bytes = 0;
	int rc;

	if (parse_is(line, "suspend")) {
		*edit->action = (struct post_action){ .run = suspend };
		return 0;
	}
	if (!strncasecmp(line, "drop ", 5)) {
		rc = parse_uint(parse_trim(line + 5), MAX_DROPPED, &bytes, edit->err);
		*edit->action = (struct post_action){ .run = drop, .number = { (int64_t)bytes } };
		return rc;
	}
	rc = parse_choice(line, healths, edit->err);
	if (rc < 0)
		return error_set(
			edit->err, EINVAL,
			"write working, slow, dead, suspend, or drop and a number of bytes");
	*edit->action = (struct post_action){ .run = set_health, .number = { rc } };
	return 0;
}

#define MAX_ADVANCE (3600 * SEC)
#define USUAL_STALL (2 * SEC)
#define MAX_STALL   (60 * SEC)
/*
 * The timers in one step, and the parts of one burst. Each limit keeps the mount busy under a
 * second.
 */
#define MAX_STEPS      1000000
#define MAX_WAVE_PARTS 100000
#define MAX_PULSES     1000000000
#define FASTEST_INPUT  10e6
#define FASTEST_WAVE   1e6

/* Leaves the work to @run, if the line was understood. */
static int later(const struct edit *edit, int rc, struct post_action action)
{
	*edit->action = action;
	return MIN(rc, 0);
}

/* The numbers are the first signal, a mask from there on, and the levels or -1 to release them. */
static int drive(const struct request *rq, const struct post_action *action)
{
	const unsigned bank = (unsigned)action->number[0] / 64;
	const unsigned shift = (unsigned)action->number[0] % 64;
	const uint64_t mask = (uint64_t)action->number[1] << shift;

	if (action->number[2] < 0)
		sim_release(rq->tree->sim, bank, mask);
	else
		sim_drive(rq->tree->sim, bank, mask, (uint64_t)action->number[2] << shift);
	return 0;
}

static int store_levels(const struct edit *edit, unsigned signal, uint8_t mask, const char *line)
{
	int levels;

	if (parse_is(line, "z"))
		return later(edit, 0,
			     (struct post_action){ .run = drive, .number = { signal, mask, -1 } });
	levels = mask == 1 ? parse_bit(line, edit->err) : parse_byte(line, edit->err);
	return later(edit, levels,
		     (struct post_action){ .run = drive, .number = { signal, mask, levels } });
}

static int show_levels(const struct request *rq, unsigned signal, uint8_t mask, struct text *out)
{
	return show_number(out,
			   (uint8_t)(sim_levels(rq->tree->sim, signal / 64) >> signal % 64) & mask);
}

static int show_pins(const struct request *rq, struct text *out)
{
	return show_levels(rq, sim_pin(rq->unit, 0), 0xff, out);
}

static int store_pins(const struct edit *edit, char *line)
{
	return store_levels(edit, sim_pin(edit->unit, 0), 0xff, line);
}

static int show_pin(const struct request *rq, struct text *out)
{
	return show_levels(rq, sim_pin(rq->unit, rq->index), 1, out);
}

static int store_pin(const struct edit *edit, char *line)
{
	return store_levels(edit, sim_pin(edit->unit, edit->index), 1, line);
}

const struct file sim_port_files[] = {
	{ .name = "value", .show = show_pins, .store = store_pins, .stage = STAGE_JUMPERS },
	{ .name = "bit",
	  .show = show_pin,
	  .store = store_pin,
	  .count = count_bits,
	  .flags = FILE_NUMBERED,
	  .stage = STAGE_JUMPERS },
	{ 0 },
};

static bool output_is_wired(const struct request *rq, unsigned counter)
{
	const struct sim_wire *wire;

	for (unsigned i = 0; (wire = sim_wire(rq->tree->sim, i)); i++)
		if (wire->from == SIM_OUT + counter)
			return true;
	return counter == 1 && rq->board->state->gate_cascade;
}

/*
 * The most pulses into a counter that can go at once without hiding an event or an edge on a wire.
 */
static uint64_t largest_piece(const struct request *rq)
{
	uint64_t piece = 16384;

	for (unsigned i = rq->unit; i < COUNTERS; i++) {
		const uint32_t preset = rq->board->state->counter[i].preset;

		if (preset && output_is_wired(rq, i))
			return 1;
		if (preset && irq_enabled(rq->board->state, SOURCE_COUNTER + i))
			piece = MIN(piece, preset / 2);
	}
	return piece;
}

/* A real burst takes time, so this one comes in parts, and the daemon samples between them. */
static int send_pulses(const struct request *rq, const struct post_action *action)
{
	struct board *const board = rq->board;
	uint64_t count = (uint64_t)MAX(action->number[0] - action->done, 0);
	const uint64_t piece = MAX(largest_piece(rq), count / MAX_WAVE_PARTS + 1);

	for (totals_update(board); count; count -= MIN(count, piece)) {
		sim_send_pulses(rq->tree->sim, rq->unit, MIN(count, piece));
		totals_add_burst(board);
		irq_flush(board);
		loop_yield(board->clock.loop);
	}
	return 0;
}

static int64_t pulses_sent(const struct request *rq)
{
	return sim_pulses_sent(rq->tree->sim);
}

static int store_pulses(const struct edit *edit, char *line)
{
	uint64_t count = 0;
	const int rc = parse_uint(line, MAX_PULSES, &count, edit->err);

	return later(edit, rc,
		     (struct post_action){ .run = send_pulses,
					   .number = { (int64_t)count },
					   .position = pulses_sent });
}

static int show_input(const struct request *rq, struct text *out)
{
	return show_decimal(out, sim_input(rq->tree->sim, rq->unit), 3);
}

static int parse_rate_up_to(const struct edit *edit, const char *s, double fastest, double *hz)
{
	const int rc = parse_rate(s, hz, edit->err);

	if (!rc && *hz != 0 && (*hz < 0.001 || *hz > fastest))
		return error_set(edit->err, ERANGE, "the rate is 0.001 Hz to %g MHz",
				 fastest / 1e6);
	return rc;
}

static int set_input(const struct request *rq, const struct post_action *action)
{
	sim_set_input(rq->tree->sim, rq->unit, action->number[0]);
	return 0;
}

static int store_input(const struct edit *edit, char *line)
{
	double hz = 0;
	int rc;

	if (parse_is(line, "high") || parse_is(line, "low") || parse_is(line, "z"))
		return store_levels(edit, SIM_CLK + edit->unit, 1, line);
	rc = parse_is(line, "off") ? 0 : parse_rate_up_to(edit, line, FASTEST_INPUT, &hz);
	return later(edit, rc,
		     (struct post_action){ .run = set_input,
					   .number = { rc ? 0 : round_nearest(hz * 1000) } });
}

static int show_gate(const struct request *rq, struct text *out)
{
	return show_levels(rq, sim_gate_signal(rq->tree->sim, rq->unit), 1, out);
}

static int set_wave(const struct request *rq, const struct post_action *action)
{
	sim_set_gate_wave(rq->tree->sim, rq->unit, action->number[0], action->number[1]);
	return 0;
}

/* A level; a square wave such as 50Hz; or a high time and a period, such as 250us 1ms. */
static int store_gate(const struct edit *edit, char *line)
{
	struct error *const err = edit->err;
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
		rc = parse_rate_up_to(edit, first, FASTEST_WAVE, &hz);
		period = !rc && hz > 0 ? round_nearest(1e9 / hz) : 0;
		high = period / 2;
	} else {
		return store_levels(edit, sim_gate_signal(edit->sim, edit->unit), 1, first);
	}
	return later(edit, rc, (struct post_action){ .run = set_wave, .number = { high, period } });
}

static int show_output(const struct request *rq, struct text *out)
{
	return show_levels(rq, SIM_OUT + rq->unit, 1, out);
}

static unsigned has_clock_pin(const struct model *model, unsigned counter)
{
	const struct counter_info *const info = &model->counter[counter];

	return info->factory_clock == CLOCK_EXTERNAL || (info->clocks & BIT(CLOCK_EXTERNAL));
}

const struct file sim_counter_files[] = {
	{ .name = "pulses",
	  .show = NULL,
	  .store = store_pulses,
	  .count = has_clock_pin,
	  .stage = STAGE_LAST },
	{ .name = "input",
	  .show = show_input,
	  .store = store_input,
	  .count = has_clock_pin,
	  .stage = STAGE_JUMPERS },
	{ .name = "gate", .show = show_gate, .store = store_gate, .stage = STAGE_JUMPERS },
	{ .name = "output", .show = show_output },
	{ 0 },
};

static int show_ext(const struct request *rq, struct text *out)
{
	return show_levels(rq, SIM_EXT + rq->index, 1, out);
}

static int store_ext(const struct edit *edit, char *line)
{
	return store_levels(edit, SIM_EXT + edit->index, 1, line);
}

static int show_ain(const struct request *rq, struct text *out)
{
	return show_decimal(out, sim_ain(rq->tree->sim, rq->index),
			    analog_decimals(rq->board->model));
}

static int set_ain(const struct request *rq, const struct post_action *action)
{
	sim_set_ain(rq->tree->sim, rq->index,
		    (struct sim_analog){ .millihertz = action->number[0],
					 .offset = (int32_t)action->number[1],
					 .amplitude = (int32_t)action->number[2] });
	return 0;
}

/* Volts, or "sine RATE AMPLITUDE [OFFSET]". */
static int store_ain(const struct edit *edit, char *line)
{
	struct error *const err = edit->err;
	struct sim_analog signal = { 0 };
	double hz = 0;
	int rc = 0;

	if (!strncasecmp(line, "sine", 4)) {
		line += 4;
		rc = parse_rate_up_to(edit, parse_measure(&line), FASTEST_WAVE, &hz);
		if (!rc)
			rc = analog_parse(edit->sim->model, parse_measure(&line), &signal.amplitude,
					  err);
		signal.millihertz = round_nearest(hz * 1000);
	}
	if (!rc && *line)
		rc = analog_parse(edit->sim->model, line, &signal.offset, err);
	return later(edit, rc,
		     (struct post_action){
			     .run = set_ain,
			     .number = { signal.millihertz, signal.offset, signal.amplitude } });
}

static int show_aout(const struct request *rq, struct text *out)
{
	return show_decimal(out, sim_aout(rq->tree->sim, rq->index),
			    analog_decimals(rq->board->model));
}

static int show_overruns(const struct request *rq, struct text *out)
{
	text_number_line(out, sim_overruns(rq->tree->sim));
	return 0;
}

static const struct choice clock_kinds[] = { { "real", 0 }, { "manual", 1 }, { 0 } };

static int show_clock(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(clock_kinds, rq->board->clock.setting.manual != 0));
}

static int set_clock(const struct request *rq, const struct post_action *action)
{
	struct board *const board = rq->board;

	if (action->number[0] != (board->clock.setting.manual != 0))
		clock_set_manual(&board->clock, action->number[0]);
	sim_save(rq->tree->sim);
	return 0;
}

static int store_clock(const struct edit *edit, char *line)
{
	const struct board_state *const state = edit->draft->state;
	const int manual = parse_choice(line, clock_kinds, edit->err);

	if (manual >= 0 && manual != (edit->clock->setting.manual != 0) &&
	    (state->capturing || state->counter[1].use == USE_MEASURE))
		return error_set(
			edit->err, EBUSY,
			"a capture or a measurement is running on the present clock; close it first");
	return later(edit, manual, (struct post_action){ .run = set_clock, .number = { manual } });
}

/* On the same clock as the time= of a record, and in the same form. */
static int show_time(const struct request *rq, struct text *out)
{
	const struct board *const board = rq->board;
	const int64_t time = board->settings->monotonic_events ? clock_now(&board->clock)
							       : clock_calendar(&board->clock);

	text_printf(out, "%" PRId64 ".%06" PRId64 "\n", time / SEC, time % SEC / USEC);
	return 0;
}

static int advance(const struct request *rq, const struct post_action *action)
{
	const int64_t span = MAX(action->number[0] - action->done, 0);

	if (action->number[1])
		clock_stall(&rq->board->clock, span);
	else
		clock_advance(&rq->board->clock, span);
	sim_save(rq->tree->sim);
	return 0;
}

static int64_t time_reached(const struct request *rq)
{
	return clock_now(&rq->board->clock);
}

static int store_advance(const struct edit *edit, char *line)
{
	const bool stall = !strncasecmp(line, "stall", 5);
	const int64_t shortest = clock_shortest_period(edit->clock);
	int64_t span;
	const int rc =
		parse_time(parse_trim(line + (stall ? 5 : 0)), 0, MAX_ADVANCE, &span, edit->err);

	if (rc)
		return rc;
	if (!edit->clock->setting.manual)
		return error_set(edit->err, EINVAL,
				 "the clock is real; write manual to sim/clock first");
	if (!stall && span / shortest > MAX_STEPS)
		return error_set(edit->err, ERANGE,
				 "with what is running now, one step may be %g s",
				 (double)shortest * MAX_STEPS / 1e9);
	return later(edit, 0,
		     (struct post_action){
			     .run = advance, .number = { span, stall }, .position = time_reached });
}

static const struct choice fault_names[] = {
	{ "none", SIM_FAULT_NONE },	  { "unplugged", SIM_FAULT_UNPLUGGED },
	{ "reset", SIM_FAULT_RESET },	  { "failing", SIM_FAULT_FAILING },
	{ "stalled", SIM_FAULT_STALLED }, { "fail", SIM_FAULT_FAILING },
	{ "stall", SIM_FAULT_STALLED },	  { 0 },
};

static int show_fault(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(fault_names, (int)sim_fault(rq->tree->sim)));
}

static int set_fault(const struct request *rq, const struct post_action *action)
{
	rq->tree->sim->state.stall_ms = (uint32_t)(action->number[1] / MSEC);
	sim_set_fault(rq->tree->sim, (enum sim_fault)action->number[0]);
	return 0;
}

/* A word, or "stalled TIME". */
static int store_fault(const struct edit *edit, char *line)
{
	const int fault = parse_choice(parse_word(&line), fault_names, edit->err);
	int64_t stall = USUAL_STALL;
	int rc = MIN(fault, 0);

	if (fault == SIM_FAULT_STALLED && !sim_can_stall(edit->sim))
		rc = error_set(edit->err, EOPNOTSUPP, "an access to this board cannot stall");
	else if (fault == SIM_FAULT_STALLED && *line)
		rc = parse_time(line, MSEC, MAX_STALL, &stall, edit->err);
	else if (!rc && *line)
		rc = error_set(edit->err, EINVAL, "only stalled takes a time");
	return later(edit, rc,
		     (struct post_action){ .run = set_fault, .number = { fault, stall } });
}

static unsigned one_ext(const struct model *model, unsigned unit)
{
	(void)unit;
	return model->exts == 1;
}

static unsigned two_exts(const struct model *model, unsigned unit)
{
	(void)unit;
	return model->exts == 2;
}

static unsigned ains(const struct model *model, unsigned unit)
{
	(void)unit;
	return model->ains;
}

static unsigned aouts(const struct model *model, unsigned unit)
{
	(void)unit;
	return model->aouts;
}

const struct file sim_files[] = {
	{ .name = "ext",
	  .show = show_ext,
	  .store = store_ext,
	  .count = one_ext,
	  .stage = STAGE_JUMPERS },
	{ .name = "ext1",
	  .show = show_ext,
	  .store = store_ext,
	  .count = two_exts,
	  .stage = STAGE_JUMPERS },
	{ .name = "ext2",
	  .show = show_ext,
	  .store = store_ext,
	  .count = two_exts,
	  .stage = STAGE_JUMPERS,
	  .index = 1 },
	{ .name = "ain",
	  .show = show_ain,
	  .store = store_ain,
	  .count = ains,
	  .flags = FILE_NUMBERED,
	  .stage = STAGE_JUMPERS },
	{ .name = "aout",
	  .show = show_aout,
	  .store = NULL,
	  .count = aouts,
	  .flags = FILE_NUMBERED },
	{ .name = "dma",
	  .show = show_sim_dma,
	  .store = store_sim_dma,
	  .count = has_sim_dma,
	  .stage = STAGE_JUMPERS },
	{ .name = "wires", .show = show_wires, .store = store_wires, .stage = STAGE_JUMPERS },
	{ .name = "overruns", .show = show_overruns },
	{ .name = "time", .show = show_time },
	{ .name = "clock",
	  .show = show_clock,
	  .store = store_clock,
	  .flags = FILE_RUNS_BOARD,
	  .stage = STAGE_JUMPERS },
	{ .name = "advance",
	  .show = NULL,
	  .store = store_advance,
	  .flags = FILE_RUNS_BOARD,
	  .stage = STAGE_LAST },
	{ .name = "fault", .show = show_fault, .store = store_fault, .stage = STAGE_LAST },
	{ .name = "pins.vcd", .show = show_vcd, .flags = FILE_LARGE },
	{ 0 },
};
