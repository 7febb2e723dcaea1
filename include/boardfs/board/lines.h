/* SPDX-License-Identifier: MIT */
/* The records of named lines, and their debounce. */
#ifndef BOARDFS_BOARD_LINES_H
#define BOARDFS_BOARD_LINES_H

#include "boardfs/board/board_board_board.h"

struct draft;

static inline struct line_watch *line_watch_of(const struct board *board,
					       const struct line_settings *line)
{
	return &board->irq.line[8 * line->port + line->bit];
}

/* How many records it would give at once, if @port were seen at @value. */
unsigned lines_due(const struct board *board, unsigned port, uint8_t value);
/* These @lines have changed. @tied: so have others that give a record, in the same sample. */
void lines_moved(struct board *board, unsigned port, unsigned lines, int64_t now, bool tied);
/* Ends the debounces that are due first, and reports their lines if the board is there. */
void lines_steady(struct board *board);
/* The same for all that were due by @time, before an edge of that time is taken from a queue. */
void lines_steady_until(struct board *board, int64_t time);

/* After a hand-over: goes on with the debounces of the lines that still have one. */
void lines_resume(struct board *board);
/* A line whose active_low has changed has another value, so a record becomes due. */
void lines_take_polarity(struct board *board);
/* After a restart, @lines differ from what has been reported of them. */
void lines_catch_up(struct board *board, unsigned port, unsigned lines);

/* From now on these @inputs give records, and so do the port's outputs that are enabled. */
void lines_activate(struct board *board, unsigned port, uint8_t inputs);
/* Reports the outputs that have moved, once @draft has taken the board on from @old. */
void lines_driven(struct board *board, const struct board_state *old, const struct draft *draft);
/* Records the value of an output, whatever its edge. @fields follow it, each after a blank. */
void line_report_output(struct board *board, const struct line_settings *line, const char *fields);

#endif
