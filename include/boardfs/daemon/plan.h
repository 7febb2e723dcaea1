/* SPDX-License-Identifier: MIT */
/*
 * A configuration as the keeper holds it. Its text is held too, since the file may be edited at
 * any time, and another program must be able to read the same configuration again.
 */
#ifndef BOARDFS_DAEMON_PLAN_H
#define BOARDFS_DAEMON_PLAN_H

#include "boardfs/config/config.h"
#include "boardfs/util/error.h"

struct plan {
	struct config config;
	char *file; /* as the user named it */
	char *path; /* the same file, from the root */
	struct text lookups;
	int source; /* a file in memory: that name, its folder and its text; -1 for no plan */
};

/* Each reports every fault, and returns whether there was none. Follow with plan_free() always. */
bool plan_load(struct plan *plan, const char *path, struct diag *diag);
/*
 * Takes over @source, that of a plan in another process, and gives @diag the file's name. With that
 * plan's @lookups the machine is not asked again.
 */
bool plan_receive(struct plan *plan, int source, const char *lookups, struct diag *diag);
/* The @path of a plan that is read from @file, in @folder. Free it. */
char *plan_path(const char *folder, const char *file);
void plan_free(struct plan *plan);
/* The board that is mounted at @path, or NULL. */
const struct board_settings *plan_board_at(const struct plan *plan, const char *path);
/* The board that is the same hardware, or the same simulator, as @board; or NULL. */
const struct board_settings *plan_same_board(const struct plan *plan,
					     const struct board_settings *board);
/* Tells one board from any other, whatever its name and its other settings. */
uint64_t board_identity(const struct board_settings *board);

#endif
