/* SPDX-License-Identifier: MIT */
/* Edges between the kernel's queue and their records, where a kill cannot lose them. */
#ifndef BOARDFS_TRANSPORT_GPIO_BUS_GPIO_INBOX_H
#define BOARDFS_TRANSPORT_GPIO_BUS_GPIO_INBOX_H

#include "boardfs/transport/gpio.h"

/* Empties the inbox if it was filled under another ticket. Returns whether it holds anything. */
bool gpio_inbox_open(struct gpio_history *history, uint64_t ticket);
/* Stores its edges in order of time, with @lag added to each, and returns how many. */
unsigned gpio_inbox_edges(const struct gpio_history *history, int64_t lag,
			  struct gpio_edge edges[static GPIO_INBOX]);
/* For a line that has been requested anew, whose edges count from 1 again. */
void gpio_inbox_renumber(struct gpio_history *history, unsigned line);

#endif
