/* SPDX-License-Identifier: MIT */
/* metrics/: the board in Prometheus's text format. */
#ifndef BOARDFS_FILES_METRICS_H
#define BOARDFS_FILES_METRICS_H

#include "boardfs/files/tree_files_file.h"

extern const struct file metrics_files[];

#endif
