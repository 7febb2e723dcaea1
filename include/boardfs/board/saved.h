/* SPDX-License-Identifier: MIT */
/* The board's state in its file. */
#ifndef BOARDFS_BOARD_SAVED_H
#define BOARDFS_BOARD_SAVED_H

#include "boardfs/board/board.h"

/* Hashes of the start-up settings that have been applied. Unused ones are 0. */
struct fingerprints {
	uint64_t hash[MAX_STARTUP_WRITES + MAX_PINS + MAX_AINS + MAX_AOUTS];
};

/* Takes up the state at @path, if it is this board's. Without a path it is kept in memory. */
int board_state_open(struct board *board, const char *path, const struct store_identity *id,
		     bool cold);
/* Makes no system call. */
/* Gives a stand-in the state that another process is saving at @path. A save can make it fail. */
int board_state_copy(struct board *board, const char *path, const struct store_identity *id);
/* Drops the saved looks at the counters, which only the worker that follows at once can use. */
void watches_forget(struct board *board);
void board_save(struct board *board);
int fingerprints_load(const struct board *board, struct fingerprints *fingerprints);
void fingerprints_save(const struct board *board, struct fingerprints *fingerprints);

#endif
