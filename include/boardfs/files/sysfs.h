/* SPDX-License-Identifier: MIT */
/* gpio/: the board's pins, laid out as /sys/class/gpio is. */
#ifndef BOARDFS_FILES_SYSFS_H
#define BOARDFS_FILES_SYSFS_H

#include "boardfs/files/tree_files_tree.h"

extern const struct file gpio_files[], gpio_chip_files[], gpio_pin_files[];

/* Gives the files of each pin the permissions of its named line, or else of its bit. */
void gpio_inherit_access(struct tree *tree);

#endif
