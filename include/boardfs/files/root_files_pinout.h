/* SPDX-License-Identifier: MIT */
/* The pinout file: each connector pin with its signal, its path and its line's name. */
#ifndef BOARDFS_FILES_ROOT_FILES_PINOUT_H
#define BOARDFS_FILES_ROOT_FILES_PINOUT_H

#include "boardfs/files/tree_files_file.h"

int show_pinout(const struct request *rq, struct text *out);

#endif
