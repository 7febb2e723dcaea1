/* SPDX-License-Identifier: MIT */
/* Ports whose edges wait in a queue, each with its level and its time. */
#ifndef BOARDFS_BOARD_PORTS_OBSERVE_QUEUE_H
#define BOARDFS_BOARD_PORTS_OBSERVE_QUEUE_H

#include "boardfs/board/board_board_board.h"

/* Reads what the records of @ports need beyond their edges. No slow call may follow a record. */
void queue_read_ports(struct board *board, uint64_t ports);
/* Reports the changes that readings have shown and no edge has. Empty the queue first. */
void queue_report_lost(struct board *board);
/* Take findings of FOUND_CHANGE and FOUND_DRIFT. */
void queue_changed(struct board *board, const struct finding *found);
void queue_drifted(struct board *board, const struct finding *found);
/* What may be believed of the reading @live without overtaking the queue: the @fresh lines. */
uint8_t queue_reading(struct board *board, unsigned port, uint8_t fresh, uint8_t live);

#endif
