/* SPDX-License-Identifier: MIT */
/* The commands. Each returns its exit status. */
#ifndef BOARDFS_CLI_H
#define BOARDFS_CLI_H

#include "boardfs/base.h"

#define EXIT_USAGE 2

struct mount_options {
	bool foreground;
	bool cold;
};

int command_mount(const char *path, struct mount_options options);
int command_unmount(const char *path);
int command_check(const char *path);
int command_models(void);
int command_watch(const char *mount);

#endif
