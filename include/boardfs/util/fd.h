/* SPDX-License-Identifier: MIT */
/* Counting and closing descriptors. */
#ifndef BOARDFS_UTIL_FD_H
#define BOARDFS_UTIL_FD_H

#include <stdbool.h>

/* Closes *@fd if it is open, and leaves it at -1. */
void close_fd(int *fd);
/* Whether this process could open @count more. */
bool can_open_descriptors(unsigned count);
/* Closes every descriptor from 3 on, but for those in @keep. */
void close_others(const int *keep, unsigned count);
/* Gives this thread a table of its own with only those in @keep, if the kernel can. */
void close_others_in_thread(const int *keep, unsigned count);

#endif
