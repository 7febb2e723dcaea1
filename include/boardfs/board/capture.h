/* SPDX-License-Identifier: MIT */
/* The consuming half of a capture: starting it, accounting for it, and handing out rows. */
#ifndef BOARDFS_BOARD_CAPTURE_H
#define BOARDFS_BOARD_CAPTURE_H

#include "boardfs/board/board_board_board.h"
#include "boardfs/capture/samples.h"

struct capture_reader {
	uint64_t row;
	uint64_t missed_before; /* conversions missed before this reader's first row */
	uint64_t blanks;	/* empty cells that it was given */
	uint64_t dropped;	/* those of them that only it lost */
};

struct capture_row {
	int64_t time;		 /* since the first conversion; negative if it is no longer known */
	uint16_t code[MAX_AINS]; /* in scan order; may be SAMPLE_LOST */
};

/* Finds out whether the board's DMA channel works. Each capture asks again as it starts. */
void capture_try_dma(struct board *board);
/* Whether the running capture uses DMA, or else whether the last try found it working. */
bool capture_has_dma(const struct board *board);

/* The first reader starts the conversions, and the last one stops them. */
int capture_join(struct board *board, struct capture_reader *reader);
void capture_leave(struct board *board);
bool capture_ready(const struct board *board, const struct capture_reader *reader);
/* Whether no more rows can be expected; and an error if, on a second look, that is so. */
bool capture_has_failed(const struct board *board);
int capture_check(struct board *board);
/* Returns false if the next row is not complete yet. */
bool capture_next_row(struct board *board, struct capture_reader *reader, struct capture_row *row);
/* The newest code of @channel. */
int capture_latest(struct board *board, unsigned channel);
/* Brings board->samples_lost and the thresholds up to date. */
void capture_drain(struct board *board);

#endif
