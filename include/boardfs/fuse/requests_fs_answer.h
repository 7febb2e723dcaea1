/* SPDX-License-Identifier: MIT */
/*
 * Common answers to the current request. libfuse would send a header and its data as two pieces,
 * and the kernel pins a page for each; these go as one.
 */
#ifndef BOARDFS_FUSE_REQUESTS_FS_ANSWER_H
#define BOARDFS_FUSE_REQUESTS_FS_ANSWER_H

#include <sys/stat.h>

#include "boardfs/fuse/connection.h"

void answer_data(fuse_req_t req, const char *data, size_t size);
void answer_attr(fuse_req_t req, const struct stat *st, unsigned seconds_valid);

#endif
