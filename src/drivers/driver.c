// SPDX-License-Identifier: MIT
/* What all drivers share: reporting events, probes and the descriptions of jumpers. */
#include <string.h>

#include "internal.h"

void device_report(struct device *dev, struct hw_event hw_event)
{
	if (dev->found == dev->state->model->ports + SPARE_HW_EVENTS)
		bus_refuse(dev->bus);
	if (!dev->bus->error)
		dev->events[dev->found++] = hw_event;
}

int device_result(struct device *dev, int rc)
{
	if (!dev->bus->error)
		return rc;
	dev->bus->error = 0;
	return error_set(dev->err, EREMOTEIO, "an access to the ports at %s failed",
			 dev->state->settings->location);
}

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

/* At PROBE_REGISTER of a DIO4806 this is the direction of port 5. */
#define KEPT_BIT     0x04U
#define ECHOED_BITS  0x3fU
#define CONTROL_BITS 0x3fU

bool probe_is_empty(struct bus *bus)
{
	for (unsigned offset = 0; offset < bus->size; offset++) {
		const struct bus_register *const reg = &bus->registers[offset];
		const bool may_be_strobed = offset < 8 && offset % 4 < 2;

		if (reg->read_name && !reg->read_acts && !may_be_strobed &&
		    bus_read(bus, offset) != 0xff)
			return false;
	}
	return true;
}

/* To an 8254 both patterns only latch counter 0. */
bool probe_echoes(struct bus *bus)
{
	static const uint8_t patterns[] = { 0x09, 0x02 };
	const unsigned kept = bus_read(bus, PROBE_REGISTER) & KEPT_BIT;
	bool echoes = true;

	for (unsigned i = 0; i < ARRAY_SIZE(patterns); i++) {
		bus_write(bus, PROBE_REGISTER, (uint8_t)(patterns[i] | kept));
		/* An undriven bus can hold the last byte that was on it. */
		bus_read(bus, 2);
		echoes &= (bus_read(bus, PROBE_REGISTER) & ECHOED_BITS) == (patterns[i] | kept);
	}
	/* Lets go of that latch. */
	bus_read(bus, 8);
	bus_read(bus, 8);
	return echoes;
}

static struct i8254_reading status_of(struct device *dev, unsigned counter)
{
	/* An earlier process may have left bytes latched. */
	if (dev->timer->unread[counter])
		i8254_resync(dev->timer, counter);
	return i8254_status(dev->timer, counter);
}

/* Gives an idle counter another control word, for a mode that rests at its present OUT. */
static bool takes_word(struct device *dev, unsigned counter, struct i8254_reading before)
{
	const unsigned mode = before.out ? 2 : 0;

	i8254_set_mode(dev->timer, counter, mode, before.mode == mode && !before.bcd);
	return (i8254_status(dev->timer, counter).status ^ before.status) & CONTROL_BITS;
}

/* Counter 2, since the other models have no register there that changes by itself. */
bool probe_finds_timer(struct device *dev)
{
	const struct i8254_reading before = status_of(dev, 2);
	bool differs = false;

	for (unsigned i = 0; i < 4; i++)
		differs |= bus_read(dev->bus, dev->timer->offset + 2) != before.status;
	/* A count can equal the status, as it may at power-up, but not while it runs. */
	return differs || takes_word(dev, 2, before);
}

/* An 82C54 can power up with a status of 0xff. No control word of ours gives that. */
bool probe_timer_answers(struct device *dev)
{
	const struct i8254_reading before = status_of(dev, 0);

	return before.status != 0xff || takes_word(dev, 0, before);
}
