/* SPDX-License-Identifier: MIT */
/* sim/: the far side of the connectors. */
#ifndef BOARDFS_FILES_SIM_FILES_H
#define BOARDFS_FILES_SIM_FILES_H

#include "boardfs/files/file.h"

extern const struct file sim_files[], sim_port_files[], sim_counter_files[];

#endif
