/* SPDX-License-Identifier: MIT */
/* sim/: the far side of the connectors. */
#ifndef BOARDFS_FILES_SIM_H
#define BOARDFS_FILES_SIM_H

#include "boardfs/files/tree_files_file.h"

extern const struct file sim_files[], sim_port_files[], sim_counter_files[];

#endif
