/* SPDX-License-Identifier: MIT */
#ifndef BOARDFS_CLI_RELOAD_H
#define BOARDFS_CLI_RELOAD_H

/* Returns the exit status, once the new worker serves or the file has been refused. */
int command_reload(const char *path);

#endif
