/* SPDX-License-Identifier: MIT */
/* From what a driver found to records. */
#ifndef BOARDFS_BOARD_IRQ_OBSERVE_FINDINGS_H
#define BOARDFS_BOARD_IRQ_OBSERVE_FINDINGS_H

#include "boardfs/board/board_board_board.h"

/* Takes what the driver has found since the last call. */
void observe_findings(struct board *board);

#endif
