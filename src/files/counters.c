// SPDX-License-Identifier: MIT
/* counterN/ and measure/. */
#include "internal.h"

static const struct choice mode_numbers[] = {
	{ "0", 0 },
	{ "1", 1 },
	{ "2", 2 },
	{ "3", 3 },
	{ "4", 4 },
	{ "5", 5 },
	{ "none", COUNTER_MODE_NONE },
	{ 0 },
};

static const struct choice mode_names[] = {
	{ "terminal-count", 0 },
	{ "one-shot", 1 },
	{ "rate", 2 },
	{ "square", 3 },
	{ "software-strobe", 4 },
	{ "hardware-strobe", 5 },
	{ "none", COUNTER_MODE_NONE },
	{ 0 },
};

static const struct counter_state *state_of(const struct request *rq)
{
	return &rq->board->state->counter[rq->unit];
}

static int show_mode(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(mode_numbers, state_of(rq)->mode));
}

static int store_mode(const struct edit *edit, char *line)
{
	uint64_t number = 0;
	const int rc = line[0] <= '9' ? parse_uint(line, 5, &number, edit->err)
				      : parse_choice(line, mode_names, edit->err);

	return rc < 0 ? rc
		      : counter_set_mode(edit->draft, edit->unit,
					 line[0] <= '9' ? (unsigned)number : (unsigned)rc);
}

static int show_mode_available(const struct request *rq, struct text *out)
{
	(void)rq;
	for (int mode = 0; mode < COUNTER_MODE_NONE; mode++)
		text_printf(out, "%s%c", choice_name(mode_names, mode),
			    mode + 1 < COUNTER_MODE_NONE ? ' ' : '\n');
	return 0;
}

static int show_count(const struct request *rq, struct text *out)
{
	struct i8254_reading reading = { 0 };
	int rc;

	if (!state_of(rq)->preset)
		return show_word(out, "none");
	rc = counter_read(rq->board, rq->unit, &reading);
	return rc ? rc : show_number(out, reading.count);
}

static int show_preset(const struct request *rq, struct text *out)
{
	return state_of(rq)->preset ? show_number(out, state_of(rq)->preset)
				    : show_word(out, "none");
}

static int store_preset(const struct edit *edit, char *line)
{
	uint64_t preset;
	const int rc = parse_uint(line, i8254_modulus(edit->draft->state->counter[edit->unit].bcd),
				  &preset, edit->err);

	return rc ? rc : counter_set_preset(edit->draft, edit->unit, (uint32_t)preset);
}

static int show_bcd(const struct request *rq, struct text *out)
{
	return show_number(out, state_of(rq)->bcd);
}

static int store_bcd(const struct edit *edit, char *line)
{
	const int bcd = parse_bit(line, edit->err);

	return bcd < 0 ? bcd : counter_set_bcd(edit->draft, edit->unit, bcd);
}

static int show_output(const struct request *rq, struct text *out)
{
	struct i8254_reading reading = { 0 };
	const int rc = counter_read(rq->board, rq->unit, &reading);

	return rc ? rc : show_number(out, reading.out);
}

static int show_status(const struct request *rq, struct text *out)
{
	struct i8254_reading reading = { 0 };
	const int rc = counter_read(rq->board, rq->unit, &reading);

	if (rc)
		return rc;
	text_printf(out, "status=0x%02x output=%d null_count=%d mode=%s bcd=%d\n", reading.status,
		    reading.out, reading.null_count,
		    state_of(rq)->mode == COUNTER_MODE_NONE
			    ? "none"
			    : choice_name(mode_numbers, reading.mode),
		    reading.bcd);
	return 0;
}

static int show_clock(const struct request *rq, struct text *out)
{
	return show_word(out,
			 choice_name(clock_names, (int)counter_clock(rq->board->state, rq->unit)));
}

static int move_jumpers(const struct request *rq, const struct post_action *action)
{
	(void)action;
	if (rq->tree->sim && rq->board->model->counter[rq->unit].clock_jumper)
		sim_set_jumpers(rq->tree->sim, rq->unit, (enum counter_clock)state_of(rq)->clock,
				rq->board->state->gate_cascade);
	return 0;
}

static int store_clock(const struct edit *edit, char *line)
{
	const int clock = parse_choice(line, clock_names, edit->err);

	*edit->action = (struct post_action){ .run = move_jumpers };
	return clock < 0 ? clock
			 : counter_set_clock(edit->draft, edit->unit, (enum counter_clock)clock);
}

static int show_gate(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(gate_names, rq->board->state->gate_cascade));
}

static int store_gate(const struct edit *edit, char *line)
{
	const int cascade = parse_choice(line, gate_names, edit->err);

	*edit->action = (struct post_action){ .run = move_jumpers };
	return cascade < 0 ? cascade : counter_set_gate(edit->draft, edit->unit, cascade);
}

static unsigned has_gate_jumper(const struct model *model, unsigned counter)
{
	return model->counter[counter].gate_jumper != NULL;
}

static int show_frequency(const struct request *rq, struct text *out)
{
	const double hz = counter_output_rate(rq->board->state, rq->unit);

	return hz < 0 ? show_word(out, "unknown") : show_hertz(out, hz);
}

static int store_frequency(const struct edit *edit, char *line)
{
	double hz = 0;
	const int rc = parse_is(line, "off") ? 0 : parse_rate(line, &hz, edit->err);

	return rc ? rc : counter_set_frequency(edit->draft, edit->unit, hz);
}

static int show_total(const struct request *rq, struct text *out)
{
	uint64_t total;
	const int rc = total_read(rq->board, rq->unit, &total);

	if (!rc)
		text_number_line(out, total);
	return rc;
}

static int store_total(const struct edit *edit, char *line)
{
	uint64_t from;
	int rc;

	if (edit->draft->state->settings->metered_counters & BIT(edit->unit))
		return error_set(edit->err, EBUSY,
				 "a meter counts with counter%u; set that meter's total instead",
				 edit->unit);
	if (parse_is(line, "stop")) {
		total_stop(edit->draft, edit->unit);
		return 0;
	}
	if (parse_is(line, "start"))
		return total_start(edit->draft, edit->unit, NULL);
	if (line[0] > '9')
		return error_set(edit->err, EINVAL,
				 "'%.40s' is not understood; write a number, start or stop", line);
	rc = parse_uint(line, INT64_MAX, &from, edit->err);
	return rc ? rc : total_start(edit->draft, edit->unit, &from);
}

static const struct choice safe_names[] = { { "hold", 0 }, { "stop", 1 }, { 0 } };

static int show_safe(const struct request *rq, struct text *out)
{
	return show_word(out,
			 choice_name(safe_names, rq->board->state->safe_counters >> rq->unit & 1));
}

static int store_safe(const struct edit *edit, char *line)
{
	struct board_state *const state = edit->draft->state;
	const int stop = parse_choice(line, safe_names, edit->err);

	if (stop >= 0)
		state->safe_counters =
			merge_bits(state->safe_counters, BIT(edit->unit), stop ? 0xff : 0);
	return MIN(stop, 0);
}

#define PROGRAMS (FILE_HARDWARE | FILE_LOGGED)

const struct file counter_files[] = {
	{ .name = "mode",
	  .show = show_mode,
	  .store = store_mode,
	  .flags = PROGRAMS,
	  .stage = STAGE_MODES },
	{ .name = "mode_available", .show = show_mode_available },
	{ .name = "count", .show = show_count, .store = store_preset, .flags = PROGRAMS },
	{ .name = "preset", .show = show_preset, .store = store_preset, .flags = PROGRAMS },
	{ .name = "bcd",
	  .show = show_bcd,
	  .store = store_bcd,
	  .flags = PROGRAMS,
	  .stage = STAGE_MODES },
	{ .name = "output", .show = show_output, .flags = FILE_READS_BOARD },
	{ .name = "status", .show = show_status, .flags = FILE_READS_BOARD },
	{ .name = "clock",
	  .show = show_clock,
	  .store = store_clock,
	  .flags = FILE_WRITES_BOARD | FILE_LOGGED,
	  .stage = STAGE_JUMPERS },
	{ .name = "gate",
	  .show = show_gate,
	  .store = store_gate,
	  .count = has_gate_jumper,
	  .flags = FILE_LOGGED,
	  .stage = STAGE_JUMPERS },
	{ .name = "frequency",
	  .show = show_frequency,
	  .store = store_frequency,
	  .flags = PROGRAMS },
	{ .name = "total", .show = show_total, .store = store_total, .flags = PROGRAMS },
	{ .name = "safe", .show = show_safe, .store = store_safe, .flags = FILE_LOGGED },
	{ 0 },
};

static int show_measurement(const struct request *rq, struct text *out)
{
	struct board *const board = rq->board;
	struct handle *const handle = rq->handle;
	const struct measurement *const measure = &board->measurement;
	const bool cut = handle->measure_cut;

	/* A frequency is still there to be measured. A pulse may have come and gone. */
	handle->measure_cut = false;
	if (cut && rq->index == MEASURE_PULSE_WIDTH)
		return error_set(
			&board->error, EIO,
			"the worker was replaced, and may have missed the pulse; measure again");
	/* A result that another measurement has replaced is measured again. */
	if (!handle->measuring || measure->generation - handle->generation > 1) {
		int rc;

		handle->generation = measure->generation;
		rc = measure_join(board, (enum measurement_kind)rq->index);
		handle->measuring = !rc;
		if (rc)
			return rc;
	}
	/* Nobody else would step a manual clock while this reader waits. */
	measure_step_to_end(board, handle->generation);
	if (measure->generation == handle->generation)
		return -EAGAIN;
	handle->measuring = false;
	board->error = measure->error;
	return measure->result
		       ? measure->result
		       : show_decimal(out, measure->value, rq->index == MEASURE_FREQUENCY ? 3 : 9);
}

const struct file measure_files[] = {
	{ .name = "frequency",
	  .show = show_measurement,
	  .flags = FILE_MEASURES,
	  .index = MEASURE_FREQUENCY },
	{ .name = "pulse_width",
	  .show = show_measurement,
	  .flags = FILE_MEASURES,
	  .index = MEASURE_PULSE_WIDTH },
	{ 0 },
};
