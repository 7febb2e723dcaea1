/* SPDX-License-Identifier: MIT */
/* sim/dma: the faults of the simulated computer's DMA channel. */
#ifndef BOARDFS_FILES_SIM_FILES_SIM_CHANNEL_H
#define BOARDFS_FILES_SIM_FILES_SIM_CHANNEL_H

#include "boardfs/files/tree_files_file.h"

unsigned has_sim_dma(const struct model *model, unsigned unit);
int show_sim_dma(const struct request *rq, struct text *out);
int store_sim_dma(const struct edit *edit, char *line);

#endif
