/* SPDX-License-Identifier: MIT */
/* portN/, and the named lines. */
#ifndef BOARDFS_FILES_PORTS_H
#define BOARDFS_FILES_PORTS_H

#include "boardfs/files/tree_files_file.h"

extern const struct file port_files[];
extern const struct file line_file;

#endif
