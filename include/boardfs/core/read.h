/* SPDX-License-Identifier: MIT */
/* Reading ports and analog inputs. */
#ifndef BOARDFS_CORE_READ_H
#define BOARDFS_CORE_READ_H

#include "boardfs/board/board.h"

/* Returns the byte. Only with @take does a strobed input give up a new one. */
int port_read(struct board *board, unsigned port, bool take);
/* Returns a code. @announce lets the conversion raise the adc source. */
int ain_read(struct board *board, unsigned channel, bool announce);

#endif
