/* SPDX-License-Identifier: MIT */
/* RTD DIO4806: three port chips, an 8254, and one selectable interrupt source. */
#ifndef BOARDFS_DRIVERS_DIO4806_H
#define BOARDFS_DRIVERS_DIO4806_H

#include "boardfs/state/state.h"

#define DIO4806_PORTS 6
/* A further value of irq_source. */
#define SELECT_NOTHING SOURCES

struct dio4806_jumpers {
	struct jumpers common;
	int irq_source;
	int irq_select; /* a register byte, or -1 */
	int irq_falling;
	int strobe[DIO4806_PORTS]; /* 0, or 1 + the external pin that strobes the port */
};

extern const struct model dio4806_model;

#endif
