/* SPDX-License-Identifier: MIT */
#ifndef BOARDFS_CLI_MOUNT_CLI_RELOAD_H
#define BOARDFS_CLI_MOUNT_CLI_RELOAD_H

/* @name is a file or a mount point. Returns once the new worker serves or the file is refused. */
int command_reload(const char *name);

#endif
