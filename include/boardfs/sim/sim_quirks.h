/* SPDX-License-Identifier: MIT */
/* Where the manuals allow two readings, a quirk makes the simulator take the harsher one. */
#ifndef BOARDFS_SIM_SIM_QUIRKS_H
#define BOARDFS_SIM_SIM_QUIRKS_H

#include "boardfs/base/error.h"
#include "boardfs/base/text.h"

enum quirk {
	QUIRK_INTEL_ODD_COUNTS,
	QUIRK_LATE_OUT,
	QUIRK_RISING_CLOCK,
	QUIRK_STRICT_LATCH,
	QUIRK_STATUS_FF,
	QUIRK_FREEZING_MASK,
	QUIRK_STALE_LEVELS,
	QUIRK_UNGATED_STATUS,
	QUIRK_FLOATING_BITS,
	QUIRK_BRIEF_MATCH,
	QUIRK_PHANTOM_IRQ,
	QUIRK_PULSED_IRQ,
	QUIRK_UNRESET_REGISTERS,
	QUIRK_READABLE_CONTROL,
	/* No driver can make up for those from here on, so "all" leaves them out. */
	QUIRK_HEAVY_LOAD,
	QUIRK_HALF_UNIPOLAR,
	QUIRK_DEAD_LATCH,
	QUIRK_STATUS_BIT_3,
	QUIRK_OTHER_EDGE,
	QUIRK_FALLING_STROBE,
	QUIRK_OPEN_BUFFERS,
	QUIRK_SLOW_EXPANDER,
	QUIRK_TURNING_BUFFERS,
	QUIRK_NO_READBACK,
	QUIRK_LINE_BY_LINE,
	QUIRK_INVERTED_DIRECTION,
	QUIRK_INVERTED_ENABLE,
	QUIRK_INVERTED_CLOCK_SELECT,
	QUIRK_FORGOTTEN_LATCH,
	QUIRK_DROPPED_REQUESTS,
	QUIRK_UNREADABLE_CONTROL,
	QUIRK_CLOSED_BUFFERS,
	QUIRKS
};

/* Names separated by blanks or commas, "all" or "none". Gives a mask of BIT64(enum quirk). */
int quirks_parse(const char *names, uint64_t *quirks, struct error *err);
void quirks_describe(uint64_t quirks, struct text *out);

#endif
