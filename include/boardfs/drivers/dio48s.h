/* SPDX-License-Identifier: MIT */
/*
 * ACCES 104-DIO-48S and -24S: 8255s behind buffers, and change-of-state latches. The buffers take
 * their direction from every write to a control register, so only mode 0 words are ever sent.
 */
#ifndef BOARDFS_DRIVERS_DIO48S_H
#define BOARDFS_DRIVERS_DIO48S_H

#include "boardfs/state/model.h"

struct dio48s_jumpers {
	struct jumpers common;
	int counters; /* the 8254 is fitted */
};

extern const struct model dio48s_model, dio24s_model;

#endif
