/* SPDX-License-Identifier: MIT */
/* Writing: from bytes to lines, each checked before the first is applied. */
#ifndef BOARDFS_FILES_WRITE_H
#define BOARDFS_FILES_WRITE_H

#include "boardfs/files/handle.h"

int handle_write(struct handle *handle, const char *data, size_t size, struct caller caller);
/* Takes any length, MAX_WRITE at a time. Returns how much was taken before any refusal. */
int handle_write_long(struct handle *handle, const char *data, size_t size, struct caller caller);

/* Applies a line that was waiting for the close. */
void handle_finish_write(struct handle *handle, uint64_t request);

#endif
