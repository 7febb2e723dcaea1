/* SPDX-License-Identifier: MIT */
/* sim/pins.vcd: the recent history of the pins, as a Value Change Dump. */
#ifndef BOARDFS_FILES_SIM_PINS_FILES_SIM_VCD_H
#define BOARDFS_FILES_SIM_PINS_FILES_SIM_VCD_H

#include "boardfs/files/tree_files_file.h"

int show_vcd(const struct request *rq, struct text *out);

#endif
