// SPDX-License-Identifier: MIT
/* What the commands use of the daemon. */
#ifndef BOARDFS_DAEMON_DAEMON_H
#define BOARDFS_DAEMON_DAEMON_H

#include <signal.h>

#include "boardfs/config/config.h"

/*
 * Validates the start-up writes, by starting each valid board on a simulator that is then thrown
 * away.
 */
void config_try(const struct config *config, struct diag *diag);

/* process.c */

/* Opens /dev/null as each of descriptors 0 to 2 that is closed, so that nothing else gets one. */
void process_fill_standard_files(void);
/* Points standard input, output and error at /dev/null. */
void process_silence(void);

/* locks.c: who owns a mount point or a port. A lock ends with its process, however that ends. */

/*
 * On this signal a keeper makes its files in state_dir again, and an orphan (a worker whose keeper
 * has gone) closes the boards that another keeper has locked. Other processes ignore it.
 */
#define SIGNAL_CHECK_LOCKS SIGURG

/* Each takes locks of its own, since either can outlive the other. */
enum lock_role {
	LOCK_KEEPER,
	LOCK_WORKER
};
char *mount_lock_path(const char *state_dir, const char *mount);
char *file_lock_path(const char *state_dir, const char *file);
/* Returns the other process that holds the lock, or 0. It frees @path. */
pid_t lock_holder_at(char *path, enum lock_role role);

/*
 * The lock of a configuration file also holds notes. Each is one of these letters, a text and a
 * NUL.
 */
enum lock_note {
	NOTE_MOUNT = 'm', /* a mount point of the last keeper */
	NOTE_FAULT = 'f'  /* a message for 'boardfs unmount' */
};

/*
 * search.c: finding a daemon by the lock files that it has open. This works even if they have been
 * deleted, and whatever state_dir it has.
 */

/*
 * Returns the keeper, or with LOCK_WORKER the orphan, that has a lock of the same name as @path
 * open; or 0. It frees @path.
 */
pid_t search_daemon(char *path, enum lock_role role);
/* Opens that process's lock of its configuration file, or returns -1. */
int search_file_lock(pid_t pid);

/*
 * config.c: a configuration as the keeper holds it. Its text is held too, since the file may be
 * edited at any time, and the next program must read the same configuration.
 */

struct keeper_config {
	struct config config;
	char *file; /* as the user named it */
	char *path; /* the same file, from the root */
	struct text lookups;
	int source; /* a memfd with that name, its folder and its text; or -1 */
};

/* Reports every fault, and returns whether there was none. Follow with conf_free() always. */
bool conf_load(struct keeper_config *conf, const char *path, struct diag *diag);
/* The @path of a configuration that is read from @file, in @folder. Free it. */
char *conf_path(const char *folder, const char *file);
void conf_free(struct keeper_config *conf);

/* mountpoint.c */

enum mountpoint_state {
	MOUNTPOINT_FREE,
	MOUNTPOINT_DEAD,
	MOUNTPOINT_LIVE
};

enum mountpoint_state mountpoint_examine(const char *path);
/* Unmounts at once, even if files on it are open. */
int mountpoint_detach(const char *path, struct error *err);

/*
 * control.c: 'boardfs reload' reaches a keeper on a socket in state_dir. It sends the
 * configuration, and gets an exit status and a report. This is the same in every hand-over format.
 */

/* The command's side: waits for the answer. Returns 1 if the reload was done, and 0 if not. */
int control_request(const struct keeper_config *conf, pid_t keeper, int *report, struct error *err);
/* Copies a report to standard error. */
void report_print(int report);

/*
 * handover.c: for a reload the keeper becomes the installed program with exec(), which keeps its
 * pid, its locks and its worker.
 */

/*
 * This number covers struct handover, a worker's messages, the names in the fd store and all shared
 * memory. Raise it with any change to those but an addition. A reload is then a restart.
 */
#define HANDOVER_FORMAT 1

/* What tells a program that it is a keeper already. This much is the same in every format. */
struct handover_offer {
	int format;
	int handover;
	int client; /* the connection of the 'boardfs reload' that asked */
	bool background;
};

/* Notes where the program is installed. Call it before changing folder. */
void handover_find_program(void);
bool handover_is_offered(struct handover_offer *offer);

struct keeper_options {
	char **argv;
	bool cold;
	bool protect;
	int starter; /* gets a byte once every mount answers; -1 in the foreground */
};

/*
 * keeper.c: the keeper holds the mounts, and keeps a worker running to serve them. It touches no
 * board, reads no request and never calls into a mount.
 */

/* Each runs until it is signalled or nothing is mounted, and returns whether all went well. */
bool keeper_run(struct keeper_config *conf, struct keeper_options options);
/* Goes on where the program before left off, with the reload that it was asked for. */
bool keeper_resume(const struct handover_offer *offer, struct keeper_options options);

#endif
