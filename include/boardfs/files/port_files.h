/* SPDX-License-Identifier: MIT */
/* portN/, and the named lines. */
#ifndef BOARDFS_FILES_PORT_FILES_H
#define BOARDFS_FILES_PORT_FILES_H

#include "boardfs/files/file.h"

extern const struct file port_files[];
extern const struct file line_file;

#endif
