/* SPDX-License-Identifier: MIT */
/* Moving averages of named inputs. A timer takes the samples, so that no reader has to. */
#ifndef BOARDFS_BOARD_READ_H
#define BOARDFS_BOARD_READ_H

#include "boardfs/board/board_board_board.h"
#include "boardfs/state/analog_model_analog_line.h"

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
