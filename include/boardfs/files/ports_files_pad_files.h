/* SPDX-License-Identifier: MIT */
/* portN/pull and portN/drive, on a chip whose software sets them. */
#ifndef BOARDFS_FILES_PORTS_FILES_PAD_FILES_H
#define BOARDFS_FILES_PORTS_FILES_PAD_FILES_H

#include "boardfs/files/tree_files_file.h"

extern const struct file pad_files[];

#endif
