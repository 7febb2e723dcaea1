/* SPDX-License-Identifier: MIT */
/* Closing descriptors. */
#ifndef BOARDFS_BASE_DESCRIPTORS_H
#define BOARDFS_BASE_DESCRIPTORS_H

/* Closes *@fd if it is open, and leaves it at -1. */
void close_fd(int *fd);
/* Closes every descriptor from 3 on, but for those in @keep. */
void close_others(const int *keep, unsigned count);
/* Gives this thread a table of its own with only those in @keep, if the kernel can. */
void close_others_in_thread(const int *keep, unsigned count);

#endif
