/* SPDX-License-Identifier: MIT */
/* boardfs unmount. */
#ifndef BOARDFS_CLI_UNMOUNT_H
#define BOARDFS_CLI_UNMOUNT_H

int command_unmount(const char *path);

#endif
