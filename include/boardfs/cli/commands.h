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

/* @name is a file or a mount point. Returns once the new worker is ready or the file is refused. */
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

#define MAX_CONDITIONS 32

/* Whether wait's @first argument begins the form LINE [VALUE], and not a list of conditions. */
bool wait_is_for_line(const char *first);
/* Takes 1 to MAX_CONDITIONS @arguments. @timeout may be NULL. */
int command_wait(const char *const *arguments, unsigned count, const char *timeout);

int command_watch(const char *mount);

#endif
