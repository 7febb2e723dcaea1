/* SPDX-License-Identifier: MIT */
/* irq/. */
#ifndef BOARDFS_FILES_IRQ_FILES_H
#define BOARDFS_FILES_IRQ_FILES_H

#include "boardfs/files/file.h"

extern const struct file irq_files[];

#endif
