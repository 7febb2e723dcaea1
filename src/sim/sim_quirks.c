// SPDX-License-Identifier: MIT
#include "boardfs/sim/sim_quirks.h"

#include <stdio.h>
#include <string.h>

#include "boardfs/base/parse.h"

#define ALL ((int)BIT(QUIRK_HEAVY_LOAD) - 1)

static const struct choice quirk_names[] = {
	{ "none", 0 },
	{ "all", ALL },
	{ "intel-odd-counts", BIT(QUIRK_INTEL_ODD_COUNTS) },
	{ "late-out", BIT(QUIRK_LATE_OUT) },
	{ "rising-clock", BIT(QUIRK_RISING_CLOCK) },
	{ "strict-latch", BIT(QUIRK_STRICT_LATCH) },
	{ "status-ff", BIT(QUIRK_STATUS_FF) },
	{ "freezing-mask", BIT(QUIRK_FREEZING_MASK) },
	{ "stale-levels", BIT(QUIRK_STALE_LEVELS) },
	{ "ungated-status", BIT(QUIRK_UNGATED_STATUS) },
	{ "floating-bits", BIT(QUIRK_FLOATING_BITS) },
	{ "heavy-load", BIT(QUIRK_HEAVY_LOAD) },
	{ "half-unipolar", BIT(QUIRK_HALF_UNIPOLAR) },
	{ "dead-latch", BIT(QUIRK_DEAD_LATCH) },
	{ "status-bit-3", BIT(QUIRK_STATUS_BIT_3) },
	{ "other-edge", BIT(QUIRK_OTHER_EDGE) },
	{ "falling-strobe", BIT(QUIRK_FALLING_STROBE) },
	{ "open-buffers", BIT(QUIRK_OPEN_BUFFERS) },
	{ "slow-expander", BIT(QUIRK_SLOW_EXPANDER) },
	{ NULL, 0 },
};

int quirks_parse(const char *names, uint32_t *quirks, struct error *err)
{
	char copy[256];
	char *rest = copy;

	snprintf(copy, sizeof(copy), "%s", names);
	*quirks = 0;
	while (rest) {
		const char *const name = strsep(&rest, " ,");
		const int named = *name ? parse_choice(name, quirk_names, err) : 0;

		if (named < 0)
			return named;
		*quirks |= (uint32_t)named;
	}
	return 0;
}

void quirks_describe(uint32_t quirks, struct text *out)
{
	for (unsigned quirk = 0; quirk < QUIRKS; quirk++)
		if (quirks & BIT(quirk))
			text_printf(out, "%s%s", quirks & (BIT(quirk) - 1) ? " " : "",
				    choice_name(quirk_names, (int)BIT(quirk)));
}
