/* SPDX-License-Identifier: MIT */
#ifndef BOARDFS_CLI_CHECK_H
#define BOARDFS_CLI_CHECK_H

/* boardfs chips. Returns its exit status. */
int command_chips(void);

#endif
