// SPDX-License-Identifier: MIT
/* The settings of a capture: which channels, how fast, and on what trigger. */
#include "boardfs/analog.h"

static int check_idle(struct board *board)
{
	return board->capture ? error_set(&board->error, EBUSY,
					  "adc/stream is open; close it to change the scan")
			      : 0;
}

unsigned adc_scan_length(const struct board *board)
{
	return (board->state.scan_last + ain_count(board) - board->state.scan_first) %
		       ain_count(board) +
	       1;
}

unsigned adc_scan_channel(const struct board *board, unsigned column)
{
	return (board->state.scan_first + column) % ain_count(board);
}

bool adc_scans(const struct board *board, unsigned channel)
{
	return (channel + MAX_AINS - board->state.scan_first) % ain_count(board) <
	       adc_scan_length(board);
}

int adc_check_reachable(struct board *board, unsigned channel)
{
	if (!board->capture || adc_scans(board, channel))
		return 0;
	return error_set(
		&board->error, EBUSY,
		"adc/stream is open and does not scan ain%u; close it, or widen adc/channels",
		channel);
}

int adc_set_scan(struct board *board, unsigned first, unsigned last)
{
	if (check_idle(board))
		return -EBUSY;
	board->state.scan_first = (uint8_t)first;
	board->state.scan_last = (uint8_t)last;
	board_save(board);
	return 0;
}

int64_t adc_period(const struct board *board)
{
	const uint32_t *const divisor = board->state.pacer_divisor;

	return SEC / board->settings->jumpers.pacer_hz * divisor[0] * divisor[1];
}

int adc_set_rate(struct board *board, double hz)
{
	const double clock = board->settings->jumpers.pacer_hz;
	const double slowest = clock / 65536 / 65536;

	if (hz > MAX_SAMPLE_RATE || hz < slowest)
		return error_set(&board->error, ERANGE,
				 "the rate is %.3g to %d conversions a second", slowest,
				 MAX_SAMPLE_RATE);
	if (check_idle(board))
		return -EBUSY;
	split_divisor(clock / hz, 2, board->state.pacer_divisor);
	board_save(board);
	return 0;
}

int adc_set_trigger(struct board *board, enum adc_trigger trigger)
{
	if (check_idle(board))
		return -EBUSY;
	board->state.trigger = (uint8_t)trigger;
	board_save(board);
	return 0;
}
