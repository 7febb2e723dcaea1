/* SPDX-License-Identifier: MIT */
/* What the gpio/ folder may change, with the errors that sysfs gives. */
#ifndef BOARDFS_STATE_PORTS_DECIDE_EXPORTS_H
#define BOARDFS_STATE_PORTS_DECIDE_EXPORTS_H

#include "boardfs/state/draft.h"

int pin_export(struct draft *draft, unsigned port, unsigned bit, bool exported);
/* Returns the pins of @mask to what they were before their export. None of them moves. */
void exports_drop(struct port_pins *pins, unsigned mask);
int pin_set_edge(struct draft *draft, unsigned port, unsigned bit, enum edge edge);
/* An output gets @level, even if it is one already. */
int pin_set_direction(struct draft *draft, unsigned port, unsigned bit, bool output, bool level);

#endif
