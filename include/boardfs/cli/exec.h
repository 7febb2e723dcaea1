/* SPDX-License-Identifier: MIT */
/* boardfs exec: a program that finds a mount's gpio/ folder at /sys/class/gpio. */
#ifndef BOARDFS_CLI_EXEC_H
#define BOARDFS_CLI_EXEC_H

/* Returns only if the command could not be run, with the exit status. */
int command_exec(const char *mount_point, char **command);

#endif
