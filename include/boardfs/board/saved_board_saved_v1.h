/* SPDX-License-Identifier: MIT */
/* Older layouts of the saved state, which have the sizes of the first five boards. */
#ifndef BOARDFS_BOARD_SAVED_BOARD_SAVED_V1_H
#define BOARDFS_BOARD_SAVED_BOARD_SAVED_V1_H

#include "boardfs/persist/state_file.h"
#include "boardfs/state/state.h"

#define OLD_AINS  16
#define OLD_AOUTS 2

/* All analog channels in one struct, as in format 1 and the first files of format 2. */
struct old_analog {
	struct {
		int32_t level[OLD_AINS];
		int32_t hysteresis[OLD_AINS];
		uint32_t set;
		uint32_t tripped;
	} threshold[2];
	uint32_t pacer_divisor[2];
	uint16_t aout[OLD_AOUTS];
	uint16_t aout_safe[OLD_AOUTS];
	uint8_t aout_safe_mask;
	uint8_t scan_first;
	uint8_t scan_last;
	uint8_t trigger;
	uint8_t unused[4];
	uint16_t lines_tripped[2];
	uint16_t lines_muted;
	uint16_t spare;
};

void old_analog_convert(struct board_state *state, const struct old_analog *old);

/* Format 1 is one raw struct. Fills in @state and @hashes, and gives the file's scratchpad the tag
 * that it has now. */
int saved_v1_load(struct store *store, uint32_t scratchpad_tag, struct board_state *state,
		  uint64_t *hashes, struct error *err);

#endif
