/* SPDX-License-Identifier: MIT */
/* Open files that wait for one pin to change, with POLLPRI as in sysfs. */
#ifndef BOARDFS_FILES_POLL_H
#define BOARDFS_FILES_POLL_H

#include "boardfs/files/handle.h"

/* The pin's level, which is the steady one if this file waits on it. Changes count from here. */
int waiting_read(struct handle *handle);
/* Whether waiting_begin() has anything to do. */
bool waiting_must_begin(const struct handle *handle);
/* Watches the pin from now until waiting_end(). */
void waiting_begin(struct handle *handle);
void waiting_end(struct handle *handle);
/* Watches the pins that open files poll, and no others. */
void waiting_review(struct board *board);
/* POLLPRI | POLLERR after a change; POLLERR alone while the pin cannot be watched; or 0. */
unsigned waiting_events(const struct handle *handle);

#endif
