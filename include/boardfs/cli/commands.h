// SPDX-License-Identifier: MIT
/* The commands. Each returns an exit status. */
#ifndef BOARDFS_CLI_COMMANDS_H
#define BOARDFS_CLI_COMMANDS_H

#include <stdbool.h>

int command_list(void);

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

/* @name is a file or a mount point. */
int command_unmount(const char *name);

/* With @quiet it prints only warnings and errors. */
int command_check(const char *path, bool quiet);
int command_models(void);

/* boardfs chips. Returns its exit status. */
int command_chips(void);

/* Returns only if the command could not be run, with the exit status. */
int command_exec(const char *mount_point, char **command);

/* @value and @timeout may be NULL. Returns the exit status. */
int command_wait(const char *path, const char *value, const char *timeout);

int command_watch(const char *mount);

#endif
