/* SPDX-License-Identifier: MIT */
/* Format 1 of the saved state: one raw struct, with the sizes of the first five boards. */
#ifndef BOARDFS_BOARD_SAVED_V1_H
#define BOARDFS_BOARD_SAVED_V1_H

#include "boardfs/base/store.h"
#include "boardfs/model/state.h"

/* Fills in @state and @hashes, and gives the file's scratchpad the tag that it has now. */
int saved_v1_load(struct store *store, uint32_t scratchpad_tag, struct board_state *state,
		  uint64_t *hashes, struct error *err);

#endif
