// SPDX-License-Identifier: MIT

#include "boardfs/drivers/driver_boards_describe.h"

#include <string.h>

void describe_address(const struct address_switches *switches, unsigned base, struct text *out)
{
	const char *label = switches->labels;

	text_printf(out, "%s:", switches->name);
	for (unsigned bit = switches->top_bit; *label; bit--) {
		const size_t length = strcspn(label, " ");

		text_printf(out, " %.*s=%s", (int)length, label,
			    base & BIT(bit) ? switches->one : switches->zero);
		label += length + (label[length] == ' ');
	}
	text_printf(out, " (base 0x%x)\n", base);
}

void describe_irq(const char *header, int irq, struct text *out)
{
	if (irq > IRQ_NONE && irq < IRQ_UNNUMBERED)
		text_printf(out, "%s: IRQ%d\n", header, irq);
	else
		text_printf(out, "%s: no IRQ jumper\n", header);
}

void describe_counter_wiring(const struct jumpers *jumpers, const char *pins, struct text *out)
{
	if (jumpers->counter_wiring)
		text_printf(out, "%s wired together (OUT1, GATE0, CLK2)\n", pins);
}

void describe_clocks(const struct jumpers *jumpers, const char *external, const char *cascade,
		     struct text *out)
{
	for (unsigned i = 0; i < COUNTERS; i++) {
		if (jumpers->clock[i] == CLOCK_INTERNAL)
			text_printf(out, " CLK%u=OSC", i);
		else if (jumpers->clock[i] == CLOCK_EXTERNAL)
			text_printf(out, " CLK%u=%s%u", i, external, i);
		else
			text_printf(out, " CLK%u=%s%u", i, cascade, i - 1);
	}
}

void describe_irq_levels(const struct model *model, const char *separator, struct text *out)
{
	text_puts(out, "none");
	for (unsigned level = 0; level < IRQ_UNNUMBERED; level++)
		if (model->irq_levels & BIT(level))
			text_printf(out, "%s%u", separator, level);
}

void describe_range(struct ain_range range, struct text *out)
{
	text_puts(out, range.bipolar ? "+-" : "0-");
	text_decimal(out, range.full_scale, 6);
	text_puts(out, "V");
}

static const char *pull_name(struct pull pull, unsigned mask)
{
	if ((pull.up & mask) == mask)
		return "up";
	if ((pull.down & mask) == mask)
		return "down";
	return (pull.up | pull.down) & mask ? NULL : "none";
}

void describe_pull(struct pull pull, struct text *out)
{
	const char *const whole = pull_name(pull, 0xff);

	if (whole)
		text_puts(out, whole);
	for (unsigned bit = 0; bit < 8 && !whole; bit++)
		text_printf(out, "%sbit%u=%s", bit ? " " : "", bit, pull_name(pull, BIT(bit)));
}
