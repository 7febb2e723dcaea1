/* SPDX-License-Identifier: MIT */
/* Keeping the hardware and the polling in step with the sources that are enabled. */
#ifndef BOARDFS_BOARD_EVENTS_H
#define BOARDFS_BOARD_EVENTS_H

#include "boardfs/board/board_board_board.h"

/* Asks for latched events, as a poll does. Returns whether there were any. */
bool irq_poll_latches(struct board *board);
/* Looks at the ports and counters that are found by comparing readings. */
void irq_sample(struct board *board);
/* Reports all that has happened. */
void irq_flush(struct board *board);
/* Works out how each source is found now, and starts or stops the polling. */
void irq_classify(struct board *board);
/* Tells the hardware what to report. With @force it is told all of that again. */
int irq_arm(struct board *board, bool force);
/* Brings the hardware and the polling into line with the state, and saves it. */
void irq_update(struct board *board, bool force);
/* After a restart: reports what was latched meanwhile, and goes on. */
void irq_resume(struct board *board);
/* Keeps an edge that the daemon itself causes from raising an event. */
void irq_pause(struct board *board, unsigned source, bool paused);

#endif
