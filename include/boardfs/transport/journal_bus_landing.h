/* SPDX-License-Identifier: MIT */
/*
 * A read that cannot be made twice, because it takes a byte or clears a latch. The byte goes
 * straight into memory that outlasts the process, so no kill falls between reading and keeping it.
 */
#ifndef BOARDFS_TRANSPORT_JOURNAL_BUS_LANDING_H
#define BOARDFS_TRANSPORT_JOURNAL_BUS_LANDING_H

#include "boardfs/transport/bus.h"

enum landing_step {
	LANDING_IDLE,
	LANDING_DIRECT,	   /* under way: one instruction or system call reads and stores */
	LANDING_INDIRECT,  /* under way, by way of a register */
	LANDING_SIMULATED, /* under way, and bus_ops.landed() can tell */
	LANDING_DONE
};

/* Saved in place. Any value is harmless. */
struct landing {
	uint8_t value;
	uint8_t blank; /* what @value holds until the byte arrives */
	uint8_t step;
	uint8_t offset;
	uint8_t mark; /* the bus's own */
	uint8_t unused[3];
};

/* @blank should be a byte that the register is unlikely to give. */
void landing_prepare(volatile struct landing *landing, unsigned offset, uint8_t blank);
/* Makes the prepared read, unless it is known to have been made. Returns its byte. */
uint8_t landing_read(struct bus *bus, volatile struct landing *landing);
/* Works out whether a read that a kill cut short was made. Call it before any other on @bus. */
void landing_recover(const struct bus *bus, volatile struct landing *landing);

/* After that: the read was not made, or it gave its blank, or its byte is lost. */
static inline bool landing_in_doubt(const volatile struct landing *landing)
{
	return landing->step == LANDING_DIRECT || landing->step == LANDING_INDIRECT;
}

#endif
