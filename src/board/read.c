// SPDX-License-Identifier: MIT
#include "boardfs/board/read.h"

#include "boardfs/board/analog.h"
#include "boardfs/board/board.h"
#include "boardfs/board/irq.h"
#include "boardfs/board/read_core_read.h"
#include "boardfs/state/analog.h"

/* Ten samples in a period of the mains cancel it and its harmonics up to the ninth. */
#define SHORTEST_SPACING (2 * MSEC)
/* After a longer hold-up, such as a suspend, the old samples say nothing of the present. */
#define LONGEST_GAP SEC

static bool is_fresh(const struct average *average)
{
	return clock_now(&average->board->clock) - average->taken <= LONGEST_GAP;
}

static struct analog_reading mean_of(const struct average *average)
{
	const struct model *const model = average->board->model;
	struct analog_reading reading = { 0 };
	unsigned sum = 0;

	for (unsigned i = 0; i < average->length; i++) {
		sum += average->code[i];
		reading.clipped |= ain_clips(average->code[i]);
		reading.tainted |= average->invalid[i];
	}
	reading.volts = ain_mean_volts(model, sum, average->length);
	return reading;
}

static void add_sample(struct average *average, unsigned code)
{
	struct board *const board = average->board;

	if (!is_fresh(average))
		average->count = 0;
	average->taken = clock_now(&board->clock);
	average->code[average->next] = (uint16_t)code;
	average->invalid[average->next] =
		!analog_line_is_valid(average->line, ain_volts(board->model, code));
	average->next = (average->next + 1) % average->length;
	if (average->count < average->length && ++average->count == average->length)
		board_announce(board);
	if (average->count == average->length)
		analog_line_observed(board, average->line, mean_of(average));
}

static void take_sample(void *context)
{
	struct average *const average = context;
	struct board *const board = average->board;
	const int code = board->state->health == HEALTH_OK
				 ? ain_read(board, average->line->channel, false)
				 : -EIO;

	average->failing = code < 0;
	if (code >= 0) {
		add_sample(average, (unsigned)code);
	} else {
		average->count = 0;
		/* Finds a board that has gone or come back, and tells the readers who wait. */
		if (code != -EBUSY)
			board_check(board);
		board_announce(board);
	}
	irq_settle(board);
}

void averages_start(struct board *board)
{
	for_each_analog_line(line, board->settings) {
		struct average *const average = &board->analog_line[line->channel].average;

		if (!line->average || average->line)
			continue;
		*average = (struct average){
			.board = board,
			.line = line,
			.length = (unsigned)MIN(line->average / SHORTEST_SPACING,
						MAX_AVERAGE_SAMPLES),
		};
		timer_init(&average->timer, take_sample, average);
		timer_every(&board->clock, &average->timer, line->average / average->length);
	}
}

bool average_is_filling(const struct board *board, unsigned channel)
{
	const struct average *const average = &board->analog_line[channel].average;

	return average->count < average->length && !average->failing;
}

static int read_input(struct board *board, const struct analog_line *line, bool announce,
		      struct analog_reading *reading)
{
	const struct average *const average = &board->analog_line[line->channel].average;
	int code;

	if (adc_check_reachable(board->state, line->channel, &board->error))
		return -EBUSY;
	if (line->average && average->count == average->length && is_fresh(average)) {
		*reading = mean_of(average);
		return 0;
	}
	/* For an average, this shows whether there is any point in waiting. */
	code = ain_read(board, line->channel, announce && !line->average);
	if (code < 0)
		return code;
	*reading = analog_reading_of(board->model, (unsigned)code);
	return line->average ? -EAGAIN : 0;
}

int analog_line_read(struct board *board, const struct analog_line *line, bool announce,
		     int64_t *value)
{
	struct analog_reading reading = { 0 };
	int rc = 0;

	if (line->output)
		reading.volts = aout_volts(board->model, line->channel,
					   aout_of(board->state, line->channel)->code);
	else
		rc = read_input(board, line, announce, &reading);
	*value = analog_line_value(line, reading.volts);
	return rc ? rc : analog_reading_check(line, reading, &board->error);
}
