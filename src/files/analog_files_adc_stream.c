// SPDX-License-Identifier: MIT
#include "boardfs/files/analog_files_adc_stream.h"

#include "boardfs/files/handle.h"
#include "boardfs/state/analog.h"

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
 * A point and the @digits of @fraction, without trailing zeros.
 * Unlike text_decimal() this keeps to 32 bits: a small processor divides 64 in software.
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

static void add_row(const struct model *model, const struct capture_row *row, unsigned columns,
		    struct text *out)
{
	char line[MAX_ROW];
	char *end = line;

	if (row->time >= 0) {
		const int64_t seconds = row->time / SEC;

		end = put_decimal(end, (uint64_t)seconds, 1);
		end = put_fraction(end, (uint32_t)(row->time - seconds * SEC), 9);
	}
	for (unsigned column = 0; column < columns; column++) {
		*end++ = ',';
		if (row->code[column] != SAMPLE_LOST)
			end = put_volts(end, ain_volts(model, row->code[column]));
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
		add_row(board->model, &row, columns, out);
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

const struct stream_ops adc_stream = { .open = stream_open,
				       .fill = stream_fill,
				       .served = NULL,
				       .ready = stream_ready,
				       .close = stream_close };
