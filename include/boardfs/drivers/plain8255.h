/* SPDX-License-Identifier: MIT */
/* Cards of plain 8255s in mode 0, four addresses apart, perhaps with an 8254. */
#ifndef BOARDFS_DRIVERS_PLAIN8255_H
#define BOARDFS_DRIVERS_PLAIN8255_H

#include "boardfs/drivers/driver_boards_driver.h"
#include "boardfs/drivers/i8255_chips_i8255.h"
#include "boardfs/state/model.h"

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
extern const struct traits plain8255_traits;
extern const struct driver plain8255_driver;
extern const struct port_info plain8255_ports[];
extern const struct model_key plain8255_no_keys[], plain8255_six_or_four[];

#define PLAIN_8255(name, chips, own_keys) \
	.title = (name), .traits = &plain8255_traits, .driver = &plain8255_driver, \
	.keys = (own_keys), .jumpers_size = sizeof(struct plain_jumpers), .base_first = 0x100, \
	.base_last = 0xffc0, .base_step = 4, .size = 4 * (chips), .port = plain8255_ports, \
	.ports = I8255_PORTS * (chips)

#endif
