// SPDX-License-Identifier: MIT
/* ainN/, aoutN/, adc/, and the named analog lines. */
#include <string.h>

#include "boardfs/capture/capture.h"
#include "internal.h"

#define MAX_BATCH 32768
/* The time, sixteen voltages and their commas. */
#define MAX_ROW 208

static int stream_open(struct handle *handle)
{
	return capture_join(handle->tree->board, &handle->capture);
}

static void add_header(const struct board *board, struct text *out)
{
	text_puts(out, "time");
	for (unsigned column = 0; column < adc_scan_length(board->state); column++)
		text_printf(out, ",ain%u", adc_scan_channel(board->state, column));
	text_puts(out, "\n");
}

/*
 * Writes a point and the @digits of @fraction, without trailing zeros. Unlike text_decimal() this
 * keeps to 32 bits, since a small processor divides 64 bits in software.
 */
static char *put_fraction(char *to, uint32_t fraction, unsigned digits)
{
	if (!fraction)
		return to;
	for (; fraction % 10 == 0; digits--)
		fraction /= 10;
	*to = '.';
	for (unsigned i = digits; i; i--, fraction /= 10)
		to[i] = (char)('0' + fraction % 10);
	return to + 1 + digits;
}

/* No range goes beyond 10 V. */
static char *put_volts(char *to, int32_t microvolts)
{
	const uint32_t size = (uint32_t)(microvolts < 0 ? -microvolts : microvolts);
	const uint32_t volts = size / 1000000;

	if (microvolts < 0)
		*to++ = '-';
	if (volts >= 10)
		*to++ = (char)('0' + volts / 10);
	*to++ = (char)('0' + volts % 10);
	return put_fraction(to, size % 1000000, 6);
}

static void add_row(const struct board_state *state, const struct capture_row *row,
		    unsigned columns, struct text *out)
{
	const char *const lost = state->scan.lost_as_nan ? "nan" : "";
	char line[MAX_ROW];
	char *end = line;

	if (row->time >= 0) {
		const int64_t seconds = row->time / SEC;

		end = put_decimal(end, (uint64_t)seconds, 1);
		end = put_fraction(end, (uint32_t)(row->time - seconds * SEC), 9);
	} else {
		end = stpcpy(end, lost);
	}
	for (unsigned column = 0; column < columns; column++) {
		*end++ = ',';
		if (row->code[column] != SAMPLE_LOST)
			end = put_volts(end, ain_volts(state->model, row->code[column]));
		else
			end = stpcpy(end, lost);
	}
	*end++ = '\n';
	text_add(out, line, (size_t)(end - line));
}

static int stream_fill(struct handle *handle, size_t size, struct text *out)
{
	struct board *const board = handle->tree->board;
	const unsigned columns = adc_scan_length(board->state);
	struct capture_row row;

	if (!handle->sampled)
		add_header(board, out);
	while ((!out->length || out->length + MAX_ROW <= MIN(size, MAX_BATCH)) && !out->failed &&
	       capture_next_row(board, &handle->capture, &row))
		add_row(board->state, &row, columns, out);
	if (capture_check(board))
		return -EIO;
	return out->length ? 0 : -EAGAIN;
}

static bool stream_ready(const struct handle *handle)
{
	const struct board *const board = handle->tree->board;

	return !handle->sampled || capture_has_failed(board) ||
	       capture_ready(board, &handle->capture);
}

static void stream_close(struct handle *handle)
{
	capture_leave(handle->tree->board);
}

static const struct stream_ops adc_stream = { .open = stream_open,
					      .fill = stream_fill,
					      .served = NULL,
					      .ready = stream_ready,
					      .close = stream_close };

static int show_level(const struct request *rq, int32_t volts, struct text *out)
{
	return show_decimal(out, volts, analog_decimals(rq->board->model));
}

static unsigned has_volts(const struct model *model, unsigned unit)
{
	(void)unit;
	return !model->analog_registers;
}

static int show_ain_level(const struct request *rq, struct text *out)
{
	const int code = ain_read(rq->board, rq->unit, true);

	return code < 0 ? code : show_level(rq, ain_volts(rq->board->model, (unsigned)code), out);
}

static int show_ain_raw(const struct request *rq, struct text *out)
{
	if (rq->board->model->analog_registers)
		return show_ain_level(rq, out);
	return show_number(out, ain_read(rq->board, rq->unit, true));
}

static int show_threshold(const struct request *rq, struct text *out)
{
	const struct threshold *const threshold =
		&ain_of(rq->board->state, rq->unit)->threshold[rq->index];

	if (!threshold->set)
		return show_word(out, "off");
	text_decimal(out, threshold->level, analog_decimals(rq->board->model));
	if (threshold->hysteresis >= 0) {
		text_puts(out, " ");
		text_decimal(out, threshold->hysteresis, analog_decimals(rq->board->model));
	}
	return show_word(out, "");
}

static int store_threshold(const struct edit *edit, char *line)
{
	const enum threshold_kind kind = (enum threshold_kind)edit->index;
	int32_t hysteresis = -1;
	int32_t level;
	int rc;

	if (parse_is(line, "off"))
		return ain_set_threshold(edit->draft, edit->unit, kind, NULL, hysteresis);
	rc = analog_parse(edit->draft->state->model, parse_measure(&line), &level, edit->err);
	if (!rc && *line)
		rc = analog_parse(edit->draft->state->model, line, &hysteresis, edit->err);
	if (!rc && *line && hysteresis < 0)
		rc = error_set(edit->err, ERANGE, "the hysteresis cannot be negative");
	return rc ? rc : ain_set_threshold(edit->draft, edit->unit, kind, &level, hysteresis);
}

const struct file ain_files[] = {
	{ .name = "raw", .show = show_ain_raw, .flags = FILE_READS_BOARD },
	{ .name = "voltage",
	  .show = show_ain_level,
	  .count = has_volts,
	  .flags = FILE_READS_BOARD },
	{ .name = "above",
	  .show = show_threshold,
	  .store = store_threshold,
	  .flags = FILE_WRITES_BOARD | FILE_LOGGED,
	  .index = ABOVE },
	{ .name = "below",
	  .show = show_threshold,
	  .store = store_threshold,
	  .flags = FILE_WRITES_BOARD | FILE_LOGGED,
	  .index = BELOW },
	{ 0 },
};

static int show_aout_level(const struct request *rq, struct text *out)
{
	return show_level(
		rq,
		aout_volts(rq->board->model, rq->unit, aout_of(rq->board->state, rq->unit)->code),
		out);
}

static int parse_aout_code(const struct edit *edit, const char *line)
{
	int32_t volts;
	const int rc = analog_parse(edit->draft->state->model, line, &volts, edit->err);

	return rc ? rc : aout_code(edit->draft->state->model, edit->unit, volts, edit->err);
}

static int store_aout_level(const struct edit *edit, char *line)
{
	const int code = parse_aout_code(edit, line);

	if (code >= 0)
		aout_write(edit->draft, edit->unit, (unsigned)code);
	return MIN(code, 0);
}

static int show_aout_raw(const struct request *rq, struct text *out)
{
	if (rq->board->model->analog_registers)
		return show_aout_level(rq, out);
	return show_number(out, aout_of(rq->board->state, rq->unit)->code);
}

static int store_aout_raw(const struct edit *edit, char *line)
{
	uint64_t code;
	int rc;

	if (edit->draft->state->model->signed_aouts)
		return store_aout_level(edit, line);
	rc = parse_uint(line, analog_codes(edit->draft->state->model) - 1, &code, edit->err);
	if (!rc)
		aout_write(edit->draft, edit->unit, (unsigned)code);
	return rc;
}

static int show_aout_safe(const struct request *rq, struct text *out)
{
	const struct aout_state *const aout = aout_of(rq->board->state, rq->unit);

	if (!aout->has_safe)
		return show_word(out, "hold");
	return show_level(rq, aout_volts(rq->board->model, rq->unit, aout->safe), out);
}

static int store_aout_safe(const struct edit *edit, char *line)
{
	struct aout_state *const aout = aout_of(edit->draft->state, edit->unit);
	const bool hold = parse_is(line, "hold");
	const int code = hold ? 0 : parse_aout_code(edit, line);

	if (code < 0)
		return code;
	aout->safe = (uint16_t)code;
	aout->has_safe = !hold;
	return 0;
}

const struct file aout_files[] = {
	{ .name = "raw",
	  .show = show_aout_raw,
	  .store = store_aout_raw,
	  .flags = FILE_HARDWARE | FILE_LOGGED },
	{ .name = "voltage",
	  .show = show_aout_level,
	  .store = store_aout_level,
	  .count = has_volts,
	  .flags = FILE_HARDWARE | FILE_LOGGED },
	{ .name = "safe", .show = show_aout_safe, .store = store_aout_safe, .flags = FILE_LOGGED },
	{ 0 },
};

static const struct choice trigger_names[] = {
	{ "pacer", TRIGGER_PACER },
	{ "external", TRIGGER_EXTERNAL },
	{ "pacer-gated", TRIGGER_PACER_GATED },
	{ "external-gated", TRIGGER_EXTERNAL_GATED },
	{ 0 },
};

static int show_range(const struct request *rq, struct text *out)
{
	describe_range(rq->board->model->ain_range, out);
	return show_word(out, "");
}

static int show_channels(const struct request *rq, struct text *out)
{
	text_printf(out, "%u-%u\n", rq->board->state->scan.first, rq->board->state->scan.last);
	return 0;
}

static int store_channels(const struct edit *edit, char *line)
{
	const unsigned highest = edit->draft->state->model->ains - 1;
	char *const dash = strchr(line + 1, '-');
	uint64_t first;
	uint64_t last;
	int rc;

	if (dash)
		*dash = '\0';
	rc = parse_uint(parse_trim(line), highest, &first, edit->err);
	last = first;
	if (!rc && dash)
		rc = parse_uint(parse_trim(dash + 1), highest, &last, edit->err);
	if (rc == -EINVAL)
		return error_set(
			edit->err, EINVAL,
			"the board scans one run of channels; write it like 5, 0-3 or %u-1",
			highest - 1);
	return rc ? rc : adc_set_scan(edit->draft, (unsigned)first, (unsigned)last);
}

static int show_rate(const struct request *rq, struct text *out)
{
	return show_hertz(out, 1e9 / (double)adc_period(rq->board->state));
}

static int store_rate(const struct edit *edit, char *line)
{
	double hz;
	const int rc = parse_rate(line, &hz, edit->err);

	return rc ? rc : adc_set_rate(edit->draft, hz);
}

static int show_trigger(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(trigger_names, rq->board->state->scan.trigger));
}

static int store_trigger(const struct edit *edit, char *line)
{
	const int trigger = parse_choice(line, trigger_names, edit->err);

	return trigger < 0 ? trigger : adc_set_trigger(edit->draft, (enum adc_trigger)trigger);
}

static const struct choice lost_as_names[] = { { "empty", 0 }, { "nan", 1 }, { 0 } };

static int show_lost_as(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(lost_as_names, rq->board->state->scan.lost_as_nan));
}

static int store_lost_as(const struct edit *edit, char *line)
{
	const int nan = parse_choice(line, lost_as_names, edit->err);

	return nan < 0 ? nan : adc_set_lost_as_nan(edit->draft, nan);
}

static int show_lost(const struct request *rq, struct text *out)
{
	capture_drain(rq->board);
	text_number_line(out, rq->board->samples_lost);
	return 0;
}

void show_capture(const struct board *board, struct text *out)
{
	if (board->model->pacer_hz)
		text_printf(out, "capture=%s\n", capture_has_dma(board) ? "dma" : "polled");
	if (board->dma_error.text[0])
		text_printf(out, "dma_error=%s\n", board->dma_error.text);
}

const struct file adc_files[] = {
	{ .name = "range", .show = show_range },
	{ .name = "channels",
	  .show = show_channels,
	  .store = store_channels,
	  .flags = FILE_LOGGED },
	{ .name = "rate", .show = show_rate, .store = store_rate, .flags = FILE_LOGGED },
	{ .name = "trigger", .show = show_trigger, .store = store_trigger, .flags = FILE_LOGGED },
	{ .name = "stream", .stream = &adc_stream },
	{ .name = "lost", .show = show_lost },
	{ .name = "lost_as", .show = show_lost_as, .store = store_lost_as, .flags = FILE_LOGGED },
	{ 0 },
};

static int show_value(struct board *board, const struct analog_line *line, struct text *out)
{
	int64_t value;
	int rc = analog_line_read(board, line, true, &value);

	/* Nobody else would step a manual clock while this reader waits. */
	if (rc == -EAGAIN && board->clock.setting.manual) {
		clock_advance(&board->clock, line->average);
		rc = analog_line_read(board, line, true, &value);
	}
	return rc ? rc : show_decimal(out, value, 6);
}

static int show_input(const struct request *rq, struct text *out)
{
	return show_value(rq->board, analog_line_at(rq->board->settings, false, rq->unit), out);
}

static bool input_ready(const struct request *rq)
{
	return rq->board->clock.setting.manual || !average_is_filling(rq->board, rq->unit);
}

static int show_output(const struct request *rq, struct text *out)
{
	return show_value(rq->board, analog_line_at(rq->board->settings, true, rq->unit), out);
}

static int store_output(const struct edit *edit, char *text)
{
	const struct analog_line *const line =
		analog_line_at(edit->draft->state->settings, true, edit->unit);
	int64_t value;
	const int rc = parse_number(text, &value, edit->err);

	return rc ? rc : analog_line_write(edit->draft, line, value);
}

const struct file analog_input_file = {
	.name = "line", .show = show_input, .flags = FILE_READS_BOARD, .ready = input_ready
};
const struct file analog_output_file = { .name = "line",
					 .show = show_output,
					 .store = store_output,
					 .flags = FILE_HARDWARE | FILE_LOGGED };

const struct analog_line *analog_line_of(const struct tree *tree, const struct node *node)
{
	if (node->file != &analog_input_file && node->file != &analog_output_file)
		return NULL;
	return analog_line_at(tree->board->settings, node->file == &analog_output_file, node->unit);
}
