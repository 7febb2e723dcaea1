/* SPDX-License-Identifier: MIT */
/*
 * The answers that every cat and echo waits for. libfuse sends a header and its data as two pieces,
 * and the kernel pins a page for each; these go as one. @req is the current request.
 */
#ifndef BOARDFS_FS_ANSWER_H
#define BOARDFS_FS_ANSWER_H

#include <sys/stat.h>

#include "boardfs/fs/connection.h"

void answer_data(fuse_req_t req, const char *data, size_t size);
void answer_written(fuse_req_t req, size_t size);
void answer_attr(fuse_req_t req, const struct stat *st, unsigned seconds_valid);
/* For direct I/O, with no flush at its close. */
void answer_open(fuse_req_t req, uint64_t number);

#endif
