/* SPDX-License-Identifier: MIT */
/* The board's state in its file. */
#ifndef BOARDFS_BOARD_SAVED_H
#define BOARDFS_BOARD_SAVED_H

#include "boardfs/board/board_board_board.h"

/* Hashes of the start-up settings that have been applied. Unused ones are 0. */
struct fingerprints {
	uint64_t hash[MAX_STARTUP_WRITES + MAX_PINS + MAX_AINS + MAX_AOUTS];
};

/*
 * Reads the state at @path, if it is this board's, and reserves room to save it. Without a path it
 * is kept in memory. Nothing at @path changes before board_state_publish().
 */
int board_state_open(struct board *board, const char *path, const struct store_identity *id,
		     bool cold);
int board_state_publish(struct board *board);
/* Gives a stand-in the state that another process is saving at @path. A save can make it fail. */
int board_state_copy(struct board *board, const char *path, const struct store_identity *id);
/* Drops what only the worker that follows at once can use, such as the looks at the counters. */
void watches_forget(struct board *board);
/* Makes no system call. The records so far count from then on; until then a kill undoes them. */
void board_save(struct board *board);
/*
 * Between these two, saves wait for the end, so that a kill undoes all or nothing. They nest. No
 * pin may move meanwhile.
 */
void board_begin_batch(struct board *board);
void board_end_batch(struct board *board);
int fingerprints_load(const struct board *board, struct fingerprints *fingerprints);
void fingerprints_save(const struct board *board, struct fingerprints *fingerprints);

#endif
