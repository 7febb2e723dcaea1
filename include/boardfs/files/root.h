/* SPDX-License-Identifier: MIT */
/* The files at the top of a mount. */
#ifndef BOARDFS_FILES_ROOT_H
#define BOARDFS_FILES_ROOT_H

#include "boardfs/files/tree_files_file.h"

extern const struct file root_files[];

#endif
