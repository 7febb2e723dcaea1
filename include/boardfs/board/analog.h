/* SPDX-License-Identifier: MIT */
/* From the conversions of a named input to its value and its records. */
#ifndef BOARDFS_BOARD_ANALOG_H
#define BOARDFS_BOARD_ANALOG_H

#include "boardfs/board/board_board_board.h"
#include "boardfs/state/analog_model_analog_line.h"

struct analog_reading {
	int32_t volts; /* the mean */
	bool tainted;  /* some sample was not valid */
	bool clipped;  /* some sample was at the converter's limit */
};

struct analog_reading analog_reading_of(const struct model *model, unsigned code);
/* -EIO, and why, if @reading is no measure of anything. */
int analog_reading_check(const struct analog_line *line, struct analog_reading reading,
			 struct error *err);
/* Compares @reading with the line's thresholds, if those are enabled. */
void analog_line_observed(struct board *board, const struct analog_line *line,
			  struct analog_reading reading);

#endif
