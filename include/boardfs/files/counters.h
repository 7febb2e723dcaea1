/* SPDX-License-Identifier: MIT */
/* counterN/ and measure/. */
#ifndef BOARDFS_FILES_COUNTERS_H
#define BOARDFS_FILES_COUNTERS_H

#include "boardfs/files/tree_files_file.h"

extern const struct file counter_files[];
extern const struct file measure_files[];

#endif
