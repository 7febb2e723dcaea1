/* SPDX-License-Identifier: MIT */
/* The records of a board's own sources. */
#ifndef BOARDFS_BOARD_BOARD_OBSERVE_REPORT_H
#define BOARDFS_BOARD_BOARD_OBSERVE_REPORT_H

#include "boardfs/board/board_board_board.h"

/* Logs an event of @source, unless the board turns out to be gone. @fields may be empty. */
void irq_report(struct board *board, unsigned source, struct irq_cause cause, const char *fields);
/* One record for @edges events that could not be told apart. */
void irq_report_edges(struct board *board, unsigned source, struct irq_cause cause, uint64_t edges);

#endif
