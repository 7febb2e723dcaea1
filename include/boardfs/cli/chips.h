/* SPDX-License-Identifier: MIT */
#ifndef BOARDFS_CLI_CHIPS_H
#define BOARDFS_CLI_CHIPS_H

/* boardfs chips. Returns its exit status. */
int command_chips(void);

#endif
