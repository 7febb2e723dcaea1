/* SPDX-License-Identifier: MIT */
/* boardfs wait: until one line changes, or has a value. */
#ifndef BOARDFS_CLI_WAIT_H
#define BOARDFS_CLI_WAIT_H

/* @value and @timeout may be NULL. Returns the exit status. */
int command_wait(const char *path, const char *value, const char *timeout);

#endif
