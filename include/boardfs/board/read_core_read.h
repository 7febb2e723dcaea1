/* SPDX-License-Identifier: MIT */
/* Reading ports and analog inputs. */
#ifndef BOARDFS_BOARD_READ_CORE_READ_H
#define BOARDFS_BOARD_READ_CORE_READ_H

#include "boardfs/board/board_board_board.h"

/* Returns the byte. For a strobed input that is the one last taken. */
int port_read(struct board *board, unsigned port);
/* The same, but a strobed input gives up a new one; only once for one @request, unless that is 0.
 */
int port_take(struct board *board, unsigned port, uint64_t request);
/* Returns a code. @announce lets the conversion raise the adc source. */
int ain_read(struct board *board, unsigned channel, bool announce);

#endif
