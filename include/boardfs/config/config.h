/* SPDX-License-Identifier: MIT */
/* mountpoints.ini. */
#ifndef BOARDFS_CONFIG_CONFIG_H
#define BOARDFS_CONFIG_CONFIG_H

#include <limits.h>

#include "boardfs/config/ini.h"
#include "boardfs/files/tree_files_tree.h"

#define DEFAULT_CONFIG "/etc/boardfs/mountpoints.ini"
/* Below the threads in which a kernel may handle interrupts, which have 50. */
#define DEFAULT_PRIORITY 20
#define MAX_BOARDS	 64

struct config {
	struct ini_file ini; /* owns the strings that the settings point to */
	char *folder;
	char *state_dir;
	const char *user;	/* NULL: stay as started */
	struct access identity; /* that user's ids */
	struct user_limits limits;
	int priority; /* real-time; 0: off */
	struct board_settings *boards;
	unsigned count;
};

/* A file as it was read. Free @bytes always. */
struct config_text {
	unsigned char *bytes;
	size_t size;
	char folder[PATH_MAX];
};

/* This user's. Free it. */
char *default_state_dir(void);
bool config_read(struct config_text *text, const char *path, struct diag *diag);
/* Each reports every fault, and returns whether there was none. Follow with config_free() always.
 */
bool config_load(struct config *config, const char *path, struct diag *diag);
bool config_parse(struct config *config, const unsigned char *bytes, size_t size,
		  const char *folder, struct diag *diag);
void config_free(struct config *config);

#endif
