/* SPDX-License-Identifier: MIT */
/* boardfs list. */
#ifndef BOARDFS_CLI_LIST_CLI_LIST_H
#define BOARDFS_CLI_LIST_CLI_LIST_H

int command_list(void);

#endif
