// SPDX-License-Identifier: MIT
#include "boardfs/observe/lines.h"

#include <string.h>

#include "boardfs/board/health.h"
#include "boardfs/board/saved.h"

static bool has_news(const struct port_state *port, const struct line_settings *line, uint8_t value)
{
	return (value ^ port->lines_reported) & port->lines_active & BIT(line->bit);
}

static bool gives_record(const struct board *board, const struct line_settings *line, uint8_t value)
{
	const bool on = (value >> line->bit & 1) != line->active_low;

	return has_news(&board->state->port[line->port], line, value) &&
	       (line->edge & (on ? EDGE_RISING : EDGE_FALLING));
}

static void report(struct board *board, const struct line_settings *line, bool tied)
{
	struct port_state *const port = &board->state->port[line->port];
	struct line_watch *const watch = line_watch_of(board, line);
	const bool wanted = gives_record(board, line, port->seen);
	char missed[32] = "";

	if (has_news(port, line, port->seen))
		port->lines_reported ^= (uint8_t)BIT(line->bit);
	if (!wanted)
		return;
	if (watch->missed)
		put_decimal(stpcpy(missed, " missed="), watch->missed, 1);
	board_event(board, "source=%s value=%d%s%s", line->name,
		    (port->seen >> line->bit & 1) != line->active_low, missed,
		    tied ? " order=unknown" : "");
	watch->events++;
	board->irq.missed += watch->missed;
	watch->missed = 0;
}

unsigned lines_due(const struct board *board, unsigned port, uint8_t value)
{
	const struct port_state *const state = &board->state->port[port];
	unsigned due = 0;

	for (unsigned lines = (value ^ state->seen) & state->lines_active; lines;
	     lines &= lines - 1) {
		const struct line_settings *const line =
			line_at(board->settings, port, (unsigned)__builtin_ctz(lines));

		due += line && !line->debounce && gives_record(board, line, value);
	}
	return due;
}

/* When the next debounce ends, or NEVER. */
static int64_t next_steady(const struct board *board)
{
	int64_t next = NEVER;

	for (unsigned i = 0; i < board->settings->line_count; i++)
		if (board->irq.line[i].steady_at)
			next = MIN(next, board->irq.line[i].steady_at);
	return next;
}

void lines_moved(struct board *board, unsigned port, unsigned lines, int64_t now, bool tied)
{
	for (; lines; lines &= lines - 1) {
		const struct line_settings *const line =
			line_at(board->settings, port, (unsigned)__builtin_ctz(lines));

		if (line && line->debounce) {
			line_watch_of(board, line)->steady_at = now + line->debounce;
			timer_start(&board->clock, &board->irq.debounce, next_steady(board));
		} else if (line) {
			report(board, line, tied);
		}
	}
}

/* Debounces that end together began in the same sample. */
static void end_debounces(struct board *board, int64_t time)
{
	const struct line_settings *const lines = board->settings->lines;
	const bool there = !board_check(board);
	unsigned records = 0;

	for (unsigned i = 0; i < board->settings->line_count; i++)
		if (board->irq.line[i].steady_at == time)
			records += gives_record(board, &lines[i],
						board->state->port[lines[i].port].seen);
	for (unsigned i = 0; i < board->settings->line_count; i++) {
		if (board->irq.line[i].steady_at != time)
			continue;
		board->irq.line[i].steady_at = 0;
		if (there)
			report(board, &lines[i], records > 1);
	}
	board_save(board);
}

void lines_steady(struct board *board)
{
	if (next_steady(board) <= clock_now(&board->clock))
		end_debounces(board, next_steady(board));
	if (next_steady(board) != NEVER)
		timer_start(&board->clock, &board->irq.debounce, next_steady(board));
}
