// SPDX-License-Identifier: MIT
#include "boardfs/sim/start_sim_sim_quirks.h"

#include <stdio.h>
#include <string.h>

#include "boardfs/util/parse.h"

#define ALL (BIT64(QUIRK_HEAVY_LOAD) - 1)

_Static_assert(QUIRKS <= 64, "the quirks are bits of one word");

static const struct choice quirk_names[] = {
	{ "intel-odd-counts", QUIRK_INTEL_ODD_COUNTS },
	{ "late-out", QUIRK_LATE_OUT },
	{ "rising-clock", QUIRK_RISING_CLOCK },
	{ "strict-latch", QUIRK_STRICT_LATCH },
	{ "status-ff", QUIRK_STATUS_FF },
	{ "freezing-mask", QUIRK_FREEZING_MASK },
	{ "stale-levels", QUIRK_STALE_LEVELS },
	{ "ungated-status", QUIRK_UNGATED_STATUS },
	{ "floating-bits", QUIRK_FLOATING_BITS },
	{ "brief-match", QUIRK_BRIEF_MATCH },
	{ "phantom-irq", QUIRK_PHANTOM_IRQ },
	{ "pulsed-irq", QUIRK_PULSED_IRQ },
	{ "unreset-registers", QUIRK_UNRESET_REGISTERS },
	{ "readable-control", QUIRK_READABLE_CONTROL },
	{ "late-channel", QUIRK_LATE_CHANNEL },
	{ "slow-conversion", QUIRK_SLOW_CONVERSION },
	{ "heavy-load", QUIRK_HEAVY_LOAD },
	{ "half-unipolar", QUIRK_HALF_UNIPOLAR },
	{ "dead-latch", QUIRK_DEAD_LATCH },
	{ "status-bit-3", QUIRK_STATUS_BIT_3 },
	{ "other-edge", QUIRK_OTHER_EDGE },
	{ "falling-strobe", QUIRK_FALLING_STROBE },
	{ "open-buffers", QUIRK_OPEN_BUFFERS },
	{ "slow-expander", QUIRK_SLOW_EXPANDER },
	{ "turning-buffers", QUIRK_TURNING_BUFFERS },
	{ "no-readback", QUIRK_NO_READBACK },
	{ "line-by-line", QUIRK_LINE_BY_LINE },
	{ "inverted-direction", QUIRK_INVERTED_DIRECTION },
	{ "inverted-enable", QUIRK_INVERTED_ENABLE },
	{ "inverted-clock-select", QUIRK_INVERTED_CLOCK_SELECT },
	{ "forgotten-latch", QUIRK_FORGOTTEN_LATCH },
	{ "dropped-requests", QUIRK_DROPPED_REQUESTS },
	{ "unreadable-control", QUIRK_UNREADABLE_CONTROL },
	{ "closed-buffers", QUIRK_CLOSED_BUFFERS },
	{ "start-only-gate", QUIRK_START_ONLY_GATE },
	{ "wide-scan", QUIRK_WIDE_SCAN },
	{ "triggered-dma", QUIRK_TRIGGERED_DMA },
	{ "dma-needs-inte", QUIRK_DMA_NEEDS_INTE },
	{ "high-byte-first", QUIRK_HIGH_BYTE_FIRST },
	{ "disabled-inputs", QUIRK_DISABLED_INPUTS },
	{ "muxed-irq", QUIRK_MUXED_IRQ },
	{ "forgotten-flags", QUIRK_FORGOTTEN_FLAGS },
	{ "expander", QUIRK_EXPANDER },
	{ "silent-writes", QUIRK_SILENT_WRITES },
	{ "silent-reads", QUIRK_SILENT_READS },
	{ "register-cache", QUIRK_REGISTER_CACHE },
	{ "read-clears-irq", QUIRK_READ_CLEARS_IRQ },
	{ "wrong-direction", QUIRK_WRONG_DIRECTION },
	{ "output-only", QUIRK_OUTPUT_ONLY },
	{ "late-level", QUIRK_LATE_LEVEL },
	{ 0 },
};

static int add_quirk(const char *name, uint64_t *quirks, struct error *err)
{
	const int quirk = parse_choice(name, quirk_names, err);

	/* All the names would not fit in a message. */
	if (quirk < 0)
		return error_set(
			err, EINVAL,
			"'%.40s' is not one of: none, all, the quirks in mountpoints.ini(5)", name);
	*quirks |= BIT64(quirk);
	return 0;
}

int quirks_parse(const char *names, uint64_t *quirks, struct error *err)
{
	char copy[256];
	char *rest = copy;
	int rc = 0;

	snprintf(copy, sizeof(copy), "%s", names);
	*quirks = 0;
	while (rest && !rc) {
		const char *const name = strsep(&rest, " ,");

		if (parse_is(name, "all"))
			*quirks |= ALL;
		else if (*name && !parse_is(name, "none"))
			rc = add_quirk(name, quirks, err);
	}
	return rc;
}

/* Spelt out, "all" would be too long for a line of the configuration. */
void quirks_describe(uint64_t quirks, struct text *out)
{
	const char *gap = "";

	if ((quirks & ALL) == ALL) {
		text_puts(out, "all");
		quirks &= ~ALL;
		gap = " ";
	}
	for (; quirks; quirks &= quirks - 1, gap = " ")
		text_printf(out, "%s%s", gap, choice_name(quirk_names, __builtin_ctzll(quirks)));
}
