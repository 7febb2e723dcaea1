/* SPDX-License-Identifier: MIT */
/* counterN/ and measure/. */
#ifndef BOARDFS_FILES_COUNTER_FILES_H
#define BOARDFS_FILES_COUNTER_FILES_H

#include "boardfs/files/file.h"

extern const struct file counter_files[];
extern const struct file measure_files[];

#endif
