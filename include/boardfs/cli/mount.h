/* SPDX-License-Identifier: MIT */
/* boardfs unmount. */
#ifndef BOARDFS_CLI_MOUNT_H
#define BOARDFS_CLI_MOUNT_H

/* @name is a file or a mount point. */
int command_unmount(const char *name);

#endif
