/* SPDX-License-Identifier: MIT */
/*
 * What a keeper owns, and how it passes that on. For a reload the keeper becomes the installed
 * program with exec, which keeps its pid, its locks and its worker.
 */
#ifndef BOARDFS_DAEMON_HANDOVER_H
#define BOARDFS_DAEMON_HANDOVER_H

#include "boardfs/daemon/child.h"

/*
 * Covers the estate, the messages of a worker, the names of kept descriptors and all that is in
 * lasting memory. Raise it with any change to those but an addition: a reload is then a restart.
 */
#define HANDOVER_FORMAT 1

struct estate {
	struct plan plan;
	struct mounts mounts;
	struct logger logger;
	struct helper helper;
	struct child child;
	int listener; /* for 'boardfs reload' */
	unsigned restarts;
};

/* How a program finds that it is a keeper already. This much is the same in every format. */
struct succession {
	int format;
	int estate;
	int client; /* the connection of the 'boardfs reload' that asked */
	bool background;
};

/* Notes where the program is installed. Call it before changing folder. */
void estate_find_program(void);
/* Becomes the installed program, run with @argv. It returns only on failure. */
int estate_bequeath(struct estate *estate, int client, bool background, char **argv,
		    struct error *err);
bool estate_is_offered(struct succession *succession);
/* Returns false if the format is another. The plan is left unread, with only its source and the
 * text of its lookups. */
bool estate_inherit(struct estate *estate, const struct succession *succession);

#endif
