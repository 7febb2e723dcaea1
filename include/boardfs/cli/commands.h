// SPDX-License-Identifier: MIT
/* The commands. Each returns an exit status. */
#ifndef BOARDFS_CLI_COMMANDS_H
#define BOARDFS_CLI_COMMANDS_H

#include <stdbool.h>

/* boardfs list. */

int command_list(void);

/* boardfs mount. */

#define EXIT_USAGE 2

struct mount_options {
	bool foreground;
	bool cold;
	bool protect;
};

/* A reload runs the installed program with the same @argv. */
int command_mount(const char *path, struct mount_options options, char **argv);

/* @name is a file or a mount point. Returns once the new worker serves or the file is refused. */
int command_reload(const char *name);

/* boardfs unmount. */

/* @name is a file or a mount point. */
int command_unmount(const char *name);

/* boardfs check and boardfs models. */

int command_check(const char *path);
int command_models(void);

/* boardfs chips. Returns its exit status. */
int command_chips(void);

/* boardfs exec: a program that finds a mount's gpio/ folder at /sys/class/gpio. */

/* Returns only if the command could not be run, with the exit status. */
int command_exec(const char *mount_point, char **command);

/* boardfs wait: until one line changes, or has a value. */

/* @value and @timeout may be NULL. Returns the exit status. */
int command_wait(const char *path, const char *value, const char *timeout);

/* boardfs watch. */

int command_watch(const char *mount);

#endif
