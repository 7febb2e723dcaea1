/* SPDX-License-Identifier: MIT */
/* Where the manuals allow two readings, a quirk makes the simulator take the harsher one. */
#ifndef BOARDFS_SIM_QUIRKS_H
#define BOARDFS_SIM_QUIRKS_H

#include "boardfs/parse.h"
#include "boardfs/text.h"

enum quirk {
	QUIRK_INTEL_ODD_COUNTS,
	QUIRK_LATE_OUT,
	QUIRK_RISING_CLOCK,
	QUIRK_STRICT_LATCH,
	QUIRK_STATUS_FF,
	QUIRK_FREEZING_MASK,
	QUIRKS
};

/* Names separated by blanks or commas, "all" or "none". Gives a mask of BIT(enum quirk). */
int quirks_parse(const char *names, uint32_t *quirks, struct error *err);
void quirks_describe(uint32_t quirks, struct text *out);

#endif
