/* SPDX-License-Identifier: MIT */
/* Diamond-MM: a 12-bit converter without a FIFO, two analog outputs, and a pacer. */
#ifndef BOARDFS_DRIVERS_DIAMOND_H
#define BOARDFS_DRIVERS_DIAMOND_H

#include "boardfs/state/model.h"

struct diamond_jumpers {
	struct jumpers common;
	int pacer_hz;
	int dma; /* 0: none */
	struct ain_range ain_range;
	int differential;
	int unipolar_span;	/* microvolts at gain 1 */
	int user_gain;		/* millionths */
	int internal_reference; /* microvolts, negative */
	int aout_reference[2];	/* microvolts, negative; 0 for the internal one */
};

extern const struct model diamond_model, diamond_na_model;
extern const struct choice diamond_ain_modes[];

#endif
