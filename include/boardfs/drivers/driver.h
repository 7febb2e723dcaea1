/* SPDX-License-Identifier: MIT */
/*
 * Tests that tell the models apart, since all leave the factory at 0x300. None of them moves a
 * pin, whichever model is there. They rely on nothing that a manual leaves undefined.
 */
#ifndef BOARDFS_DRIVERS_DRIVER_H
#define BOARDFS_DRIVERS_DRIVER_H

#include "boardfs/drivers/driver_boards_driver.h"

/* The one address that takes a harmless write on every model. */
#define PROBE_REGISTER 11

/* For an 8254 whose control word is at PROBE_REGISTER. */
#define PROBED_TIMER_REGISTERS \
	[8] = { "counter0", "counter0", true }, [9] = { "counter1", "counter1", true }, \
	[10] = { "counter2", "counter2", true }, \
	[PROBE_REGISTER] = { "probe", "counter_control", true }

/* The tests disturb latches, and a board with saved state has passed them since the boot. */
static inline bool probe_is_first(const struct device *dev)
{
	return !dev->state->started;
}

/* Like bus_is_empty(), but takes no strobed byte from another model's 8255. */
bool probe_is_empty(struct bus *bus);
/* Whether PROBE_REGISTER reads back, as on the DIO4806 and the ACCES boards alone. */
bool probe_echoes(struct bus *bus);
/* Whether an 8254 is where the model has one. Rule out probe_echoes() first. */
bool probe_finds_timer(struct device *dev);
/* Whether the 8254's address is not empty. Cheaper, and fit for a running board. */
bool probe_timer_answers(struct device *dev);

#endif
