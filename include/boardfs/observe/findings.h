/* SPDX-License-Identifier: MIT */
/* From what a driver found to records. */
#ifndef BOARDFS_OBSERVE_FINDINGS_H
#define BOARDFS_OBSERVE_FINDINGS_H

#include "boardfs/board/board.h"

/* Takes what the driver has found since the last call. */
void observe_findings(struct board *board);
/* Asks the board what it has latched. Returns whether it had anything to report. */
bool irq_service(struct board *board, struct irq_cause cause);
/* After a kill: reports what is left of a latch that was being serviced. */
void irq_service_again(struct board *board);

#endif
