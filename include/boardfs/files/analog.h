/* SPDX-License-Identifier: MIT */
/* ainN/, aoutN/ and adc/. */
#ifndef BOARDFS_FILES_ANALOG_H
#define BOARDFS_FILES_ANALOG_H

#include "boardfs/files/tree_files_file.h"

extern const struct file ain_files[];
extern const struct file aout_files[];
extern const struct file adc_files[];

/* The lines of info that say how captures run, if the board has any. */
void show_capture(const struct board *board, struct text *out);

#endif
