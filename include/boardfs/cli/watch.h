/* SPDX-License-Identifier: MIT */
/* boardfs watch. */
#ifndef BOARDFS_CLI_WATCH_H
#define BOARDFS_CLI_WATCH_H

int command_watch(const char *mount);

#endif
