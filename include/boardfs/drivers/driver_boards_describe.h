/* SPDX-License-Identifier: MIT */
/* What the boards' tables and jumper descriptions have in common. */
#ifndef BOARDFS_DRIVERS_DRIVER_BOARDS_DESCRIBE_H
#define BOARDFS_DRIVERS_DRIVER_BOARDS_DESCRIBE_H

#include "boardfs/state/model_model_settings.h"

#define TIMER_REGISTERS(first) \
	[(first)] = { "counter0", "counter0", true }, \
	[(first) + 1] = { "counter1", "counter1", true }, \
	[(first) + 2] = { "counter2", "counter2", true }, \
	[(first) + 3] = { NULL, "counter_control", false }

#define COUNTER_WIRING_KEY \
	{ \
		"counter_wiring", KEY_CHOICE, JUMPER(counter_wiring), yes_no_names, "no", \
			"OUT1 is wired to GATE0 and CLK2, for measure/" \
	}

#define IRQ_LEVELS_2_TO_7    0x00fcU
#define ANY_PULL	     (PULL_NONE | PULL_UP | PULL_DOWN)
#define INTERNAL_OR_EXTERNAL (BIT(CLOCK_INTERNAL) | BIT(CLOCK_EXTERNAL))
#define ANY_CLOCK	     (INTERNAL_OR_EXTERNAL | BIT(CLOCK_CASCADE))

#define PORT_PINS(connector, bit0, step, signal, port) \
	{ \
		connector, bit0, step, 8, signal, "port" #port "/bit", 0, PINS_ALWAYS \
	}
#define COUNTER_PINS(connector, first, step, signal) \
	{ \
		connector, first, step, COUNTERS, signal, "counter", 0, PINS_ALWAYS \
	}
#define GROUND_PINS(connector, first, step, count) \
	{ \
		connector, first, step, count, "GND", NULL, 0, PINS_ALWAYS \
	}
#define ONE_PIN(connector, pin, signal, path) \
	{ \
		connector, pin, 0, 1, signal, path, 0, PINS_ALWAYS \
	}

/* A row of address switches, from the highest address bit down. */
struct address_switches {
	const char *name;
	const char *labels; /* space-separated */
	unsigned top_bit;
	const char *zero;
	const char *one;
};

/* Each adds whole lines. */
void describe_address(const struct address_switches *switches, unsigned base, struct text *out);
void describe_irq(const char *header, int irq, struct text *out);
void describe_counter_wiring(const struct jumpers *jumpers, const char *pins, struct text *out);
/* Adds " CLK0=OSC CLK1=OT0 ...", given the labels of the external and cascade positions. */
void describe_clocks(const struct jumpers *jumpers, const char *external, const char *cascade,
		     struct text *out);
/* Adds "none" and the model's interrupt levels. */
void describe_irq_levels(const struct model *model, const char *separator, struct text *out);
/* Adds "+-5V" or "0-10V". */
void describe_range(struct ain_range range, struct text *out);
/* Adds "up", "down" or "none" if all lines agree, else "bit0=up bit1=down ...". */
void describe_pull(struct pull pull, struct text *out);

#endif
