/* SPDX-License-Identifier: MIT */
/* Finding the boards that are mounted, and their keepers. A mount that hangs holds up nothing. */
#ifndef BOARDFS_CLI_LIST_H
#define BOARDFS_CLI_LIST_H

#include <limits.h>
#include <sys/types.h>

#include "boardfs/config/config.h"

/* What a mount says of itself. A text is empty if it is not known. */
struct mounted {
	char name[MAX_NAME + 1];
	char health[16];
	char file[PATH_MAX];
	char state_dir[PATH_MAX];
	pid_t keeper;
};

/* Calls @visit with each board's mount point. Bind mounts are left out. */
void mounted_each(void (*visit)(const char *mount, void *context), void *context);
/* Whether the command's operand @name is a board's mount point. If so, that is put in @mount. */
bool mounted_at(const char *name, char mount[static PATH_MAX]);
/* Gives a negative errno, or -ETIMEDOUT if the mount does not answer. */
int mounted_read(const char *mount, bool with_health, struct mounted *mounted);
/* For an operand that is no mount point: complains if it is a folder, and returns whether it is. */
bool refuse_folder(const char *name);
/* Reads @mounted, and returns the mount's keeper. If that is 0, @diag has the reason. */
pid_t keeper_of_mount(const char *mount, struct mounted *mounted, struct diag *diag);
/* The keeper that mounted the file at @path, or else the one that holds a board of it; or 0. */
pid_t keeper_of_file(const struct config *config, const char *path);

#endif
