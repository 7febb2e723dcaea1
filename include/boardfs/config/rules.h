/* SPDX-License-Identifier: MIT */
/* From the names in excludes and requires to a board's rules, and whether those can all hold. */
#ifndef BOARDFS_CONFIG_RULES_H
#define BOARDFS_CONFIG_RULES_H

struct board_settings;
struct diag;

/* Call it once all of the board's lines have been read. */
void config_link_rules(struct board_settings *board, struct diag *diag);

#endif
