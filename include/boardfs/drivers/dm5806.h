/* SPDX-License-Identifier: MIT */
/* RTD DM5806 and DM6806: a buffered 8255, an 8254, and one latch on a jumpered source. */
#ifndef BOARDFS_DRIVERS_DM5806_H
#define BOARDFS_DRIVERS_DM5806_H

#include "boardfs/state/state.h"

/* Further values of irq_source. */
enum {
	SELECT_PC0 = SOURCES,
	SELECT_PC3
};

struct dm5806_jumpers {
	struct jumpers common;
	int irq_source;
	int buffer_bypass;
};

extern const struct model dm5806_model, dm6806_model;

#endif
