/* SPDX-License-Identifier: MIT */
/* boardfs check and boardfs models. */
#ifndef BOARDFS_CLI_CHECK_CLI_INSPECT_H
#define BOARDFS_CLI_CHECK_CLI_INSPECT_H

int command_check(const char *path);
int command_models(void);

#endif
