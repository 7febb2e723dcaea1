/* SPDX-License-Identifier: MIT */
/* What an operation on an open file needs of a slow bus. */
#ifndef BOARDFS_FILES_POLL_FILES_BUS_USE_H
#define BOARDFS_FILES_POLL_FILES_BUS_USE_H

#include "boardfs/files/handle.h"

enum bus_use {
	BUS_UNUSED,   /* any thread can serve it at once */
	BUS_OPTIONAL, /* the bus's thread serves it, or another while that one waits for the bus */
	BUS_IF_HEALTHY, /* the same, but only because a board that is not healthy refuses it */
	BUS_NEEDED
};

enum bus_use bus_use_of_open(const struct file *file);
enum bus_use bus_use_of_read(const struct handle *handle, uint64_t offset);
enum bus_use bus_use_of_write(const struct handle *handle);
enum bus_use bus_use_of_seek(const struct handle *handle);
enum bus_use bus_use_of_urgent_poll(const struct handle *handle);
enum bus_use bus_use_of_close(const struct handle *handle);

/* Whether an operation can be served now, in the middle of another that waits for the bus. */
bool bus_use_may_overtake(const struct board *board, enum bus_use use);

#endif
