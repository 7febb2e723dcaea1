/* SPDX-License-Identifier: MIT */
/* Directions, modes, buffers and pulls. */
#ifndef BOARDFS_STATE_PORTS_H
#define BOARDFS_STATE_PORTS_H

#include "boardfs/state/draft.h"

struct direction {
	uint8_t mask; /* the lines that are meant */
	uint8_t outputs;
	uint8_t level_mask; /* other new outputs start low, and old ones stay */
	uint8_t levels;
};

/* Refuses @lines that the port lacks, unless they are 0xff, which means all that it has. */
int port_check_lines(const struct draft *draft, unsigned port, uint8_t lines);
int port_set_direction(struct draft *draft, unsigned port, struct direction direction);
int port_set_mode(struct draft *draft, unsigned port, enum port_mode mode);
int port_set_floating(struct draft *draft, unsigned port, bool floating);
int port_set_pull(struct draft *draft, unsigned port, struct pull pull);

#endif
