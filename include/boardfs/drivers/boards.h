// SPDX-License-Identifier: MIT
/* Each board's description and jumpers. */
#ifndef BOARDFS_DRIVERS_BOARDS_H
#define BOARDFS_DRIVERS_BOARDS_H

#include "boardfs/drivers/driver.h"
#include "boardfs/transport/gpio.h"
#include "boardfs/transport/modbus.h"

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
	int negative_output;	/* J7: pin 18 has the internal reference, and not +5 V */
};

extern const struct model diamond_model, diamond_na_model;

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

/*
 * The ACCES boards' buffers take their direction from every write to a control register, so only
 * mode 0 words are ever sent.
 */

struct dio48s_jumpers {
	struct jumpers common;
	int counters; /* the 8254 is fitted */
};

extern const struct model dio48s_model, dio24s_model;

/* Further values of irq_source. */
enum {
	SELECT_PC0 = SOURCES,
	SELECT_PC3
};

struct dm5806_jumpers {
	struct jumpers common;
	int irq_source;
	int buffer_bypass;
};

extern const struct model dm5806_model, dm6806_model;

/* A gpiochip's bus has a struct gpio_chip as its context. */

struct gpiochip_jumpers {
	struct jumpers common;
	const char *chip; /* NULL if it is not given */
	struct gpio_lines use;

	/* The description that follows from them. */
	struct port_info port[MAX_PORTS];
	char label[MAX_PORTS][16];
};

static inline const struct gpiochip_jumpers *gpiochip_jumpers(const struct jumpers *jumpers)
{
	return (const struct gpiochip_jumpers *)jumpers;
}

extern const struct model gpiochip_model;

#define MAX_FAILSAFE_SETTINGS 32

/* A module's own watchdog, which acts when no request has come for some time. */
struct modbus_failsafe {
	int64_t time;	   /* 0: there is none; negative: something else has set it up */
	int time_register; /* a holding register, or -1 */
	int64_t step;	   /* the time that 1 stands for there */
	struct {
		uint16_t address;
		uint16_t value;
	} setting[MAX_FAILSAFE_SETTINGS]; /* further holding registers that it needs */
	unsigned settings;
	bool has_flag; /* which is not 0 once it has tripped */
	enum modbus_table flag_table;
	unsigned flag;
	int clear; /* the value that clears the flag, or -1 */
};

enum {
	SIGNED_INPUTS = 1,
	SIGNED_OUTPUTS = 2
};

/* A module's bus has a struct modbus_unit as its context. */
struct modbus_jumpers {
	struct jumpers common;
	struct modbus_address address;
	struct modbus_range range[MODBUS_TABLES];
	int is_signed;
	int shared;
	int64_t max_age;
	struct modbus_failsafe failsafe;

	/* The description that follows from them. */
	struct port_info port[MAX_PORTS];
	char label[MAX_PORTS][32];
};

static inline const struct modbus_jumpers *modbus_jumpers(const struct jumpers *jumpers)
{
	return (const struct modbus_jumpers *)jumpers;
}

/* config/modbus.c makes the model of these, since it has the keys. */
extern const struct model_ops modbus_model_ops;
extern const struct driver modbus_driver;

extern const struct model onyx_model;

#define PLAIN_MAX_CHIPS 8
#define PLAIN_MAX_SIZE	64

struct plain_jumpers {
	struct jumpers common;
	int chips; /* 0: as many as the model has */
	int timer; /* its offset, or -1 */
	int timer_hz;

	/* The description that follows from them. */
	struct bus_register registers[PLAIN_MAX_SIZE];
	struct counter_info counter[COUNTERS];
};

extern const struct model plain8255_model;

/* What PLAIN_8255() is made of. */
extern const struct model_ops plain8255_ops;
extern const struct driver plain8255_driver;
extern const struct port_info plain8255_ports[];
extern const struct key plain8255_no_keys[], plain8255_six_or_four[];

#define PLAIN_8255(name, chips, own_keys) \
	.title = (name), .ops = &plain8255_ops, .driver = &plain8255_driver, .keys = (own_keys), \
	.jumpers_size = sizeof(struct plain_jumpers), .base_first = 0x100, .base_last = 0xffc0, \
	.base_step = 4, .size = 4 * (chips), .port = plain8255_ports, \
	.ports = I8255_PORTS * (chips)

#endif
