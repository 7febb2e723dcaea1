/* SPDX-License-Identifier: MIT */
/* Moving averages of named inputs. A timer takes the samples, so that no reader has to. */
#ifndef BOARDFS_CORE_AVERAGE_H
#define BOARDFS_CORE_AVERAGE_H

#include "boardfs/board/board.h"
#include "boardfs/model/analog_line.h"

void averages_start(struct board *board);
/* Whether input @channel has an average that is on its way to a whole period. */
bool average_is_filling(const struct board *board, unsigned channel);
/*
 * The value of any named analog line. Gives -EAGAIN until an average has a whole period behind
 * it; board->news tells when to ask again. With @announce, a conversion is an event of adc.
 */
int analog_line_read(struct board *board, const struct analog_line *line, bool announce,
		     int64_t *value);

#endif
