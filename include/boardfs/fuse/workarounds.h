/* SPDX-License-Identifier: MIT */
/* What the calling process is up to. */
#ifndef BOARDFS_FUSE_WORKAROUNDS_H
#define BOARDFS_FUSE_WORKAROUNDS_H

#include <sys/types.h>

#include "boardfs/fuse/connection.h"

void caller_listed(struct listings *listings, struct caller caller, unsigned folder);
/* Whether opening a file in @folder with @flags is a step of a walk over the tree. */
bool caller_walks(struct listings *listings, struct caller caller, unsigned folder, int flags);
/* Whether the reader opened the file itself and is no shell, so that no cat will inherit it. */
bool caller_keeps_file(pid_t pid, pid_t opener);
/* Whether this read of a stream must be refused, lest it wait with a pipe locked. */
bool caller_may_hold_pipe(struct last_read *last, pid_t pid, uint64_t offset, size_t size);

#endif
