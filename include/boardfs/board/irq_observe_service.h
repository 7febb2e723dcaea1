/* SPDX-License-Identifier: MIT */
/*
 * Taking what a board has latched. A service counts once its records are saved. Until then a kill
 * undoes them, and the next worker does it again from the receipts, as if it had been delayed.
 */
#ifndef BOARDFS_BOARD_IRQ_OBSERVE_SERVICE_H
#define BOARDFS_BOARD_IRQ_OBSERVE_SERVICE_H

#include "boardfs/board/board_board_board.h"

/* Returns whether the board had anything to report. */
bool irq_service(struct board *board, struct irq_cause cause);
/* These two go round a write, in the course of which a driver may service the board. */
void service_expect(struct board *board);
void service_conclude(struct board *board);
/* Logs it if a kill may have lost what a read took. */
void service_admit_doubt(struct board *board);

#endif
