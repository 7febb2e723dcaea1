/* SPDX-License-Identifier: MIT */
/* Pulls and drives that software sets. */
#ifndef BOARDFS_STATE_PORTS_DECIDE_PADS_H
#define BOARDFS_STATE_PORTS_DECIDE_PADS_H

#include "boardfs/state/draft.h"

enum drive {
	DRIVE_PUSH_PULL,
	DRIVE_OPEN_DRAIN,
	DRIVE_OPEN_SOURCE
};

/* @lines is one line, or 0xff for all that the port has. */
int pad_set_pull(struct draft *draft, unsigned port, uint8_t lines, bool up, bool down);
/* An input keeps its drive for when it becomes an output. */
int pad_set_drive(struct draft *draft, unsigned port, uint8_t lines, enum drive drive);

#endif
