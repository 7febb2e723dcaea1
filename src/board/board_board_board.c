// SPDX-License-Identifier: MIT
#include "boardfs/board/board_board_board.h"

#include <stdarg.h>
#include <stdio.h>

#include "boardfs/board/saved.h"

void board_log(struct board *board, int priority, const char *format, ...)
{
	char message[512];
	va_list args;

	if (!log_allow(board->log, &board->log_limit, board->settings->name))
		return;
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	log_line(board->log, priority, "%s: %s", board->settings->name, message);
}

void board_announce(struct board *board)
{
	if (board->news.run)
		loop_defer(board->clock.loop->main, &board->news);
}

void board_queue_cutoff(struct board *board)
{
	loop_defer(board->clock.loop, &board->cutoff);
	/* A step of the manual clock runs timers at their moment, but the queue only at its end. */
	if (board->clock.setting.manual)
		timer_start(&board->clock, &board->deadline, clock_now(&board->clock));
}

int64_t board_event_time(const struct board *board)
{
	const int64_t happened = board->irq.queue.happened;

	if (happened)
		return happened +
		       (board->settings->monotonic_events ? 0 : clock_wall_offset(&board->clock));
	return board->settings->monotonic_events ? clock_now(&board->clock)
						 : clock_calendar(&board->clock);
}

void board_record(struct board *board, const char *fields)
{
	event_log_append(&board->events, board_event_time(board), fields);
	board->recorded = board->events.place.head.seq;
	board_save(board);
	board_announce(board);
}

void board_event(struct board *board, const char *format, ...)
{
	char fields[EVENT_RECORD_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(fields, sizeof(fields), format, args);
	va_end(args);
	board_record(board, fields);
}
