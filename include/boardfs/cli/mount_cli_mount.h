/* SPDX-License-Identifier: MIT */
/* boardfs mount. */
#ifndef BOARDFS_CLI_MOUNT_CLI_MOUNT_H
#define BOARDFS_CLI_MOUNT_CLI_MOUNT_H

#include <stdbool.h>

#define EXIT_USAGE 2

struct mount_options {
	bool foreground;
	bool cold;
	bool protect;
};

/* A reload runs the installed program with the same @argv. */
int command_mount(const char *path, struct mount_options options, char **argv);

#endif
