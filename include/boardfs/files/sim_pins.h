/* SPDX-License-Identifier: MIT */
/* sim/wires: loop-backs between the simulated connectors. */
#ifndef BOARDFS_FILES_SIM_PINS_H
#define BOARDFS_FILES_SIM_PINS_H

#include "boardfs/files/tree_files_file.h"

int show_wires(const struct request *rq, struct text *out);
int store_wires(const struct edit *edit, char *line);

#endif
