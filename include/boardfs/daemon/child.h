/* SPDX-License-Identifier: MIT */
/* A worker as its keeper sees it: a process to start, to give orders to, and to see gone. */
#ifndef BOARDFS_DAEMON_CHILD_H
#define BOARDFS_DAEMON_CHILD_H

#include "boardfs/daemon/worker.h"

struct child {
	pid_t pid; /* 0: there is none */
	int control;
	int kept;
	bool serving;
	bool ordered; /* to stop, to leave or to pause */
	bool paused;
	bool told_to_stop;
	const char *fault;  /* for which it was killed, or NULL */
	int64_t limit;	    /* for starting, or for carrying out its order */
	int64_t stopped_at; /* by a signal; or NEVER */
	int64_t closed_at;  /* when its descriptors closed; or NEVER */
	int status;	    /* as waitpid() gave it */
	bool reaped;
};

#define NO_CHILD \
	((struct child){ .control = -1, \
			 .kept = -1, \
			 .limit = NEVER, \
			 .stopped_at = NEVER, \
			 .closed_at = NEVER })

/* Forks as fork() does. The new process has its end of the socket in child->control. */
pid_t child_fork(struct child *child);
/* It is killed unless it has gone within @patience. */
void child_order(struct child *child, struct message order, int64_t patience);
/* For an order that leaves it running. It is killed at @limit. */
void child_continue(struct child *child, struct message order, int64_t limit);
void child_kill(struct child *child, const char *fault);
/* Takes the next piece of news, if there is one. */
bool child_hear(struct child *child, struct message *news);
void child_note_status(struct child *child, int status);
/* Kills it if its time is up. Returns when to call again. */
int64_t child_enforce(struct child *child, int64_t now);
/* Whether it can no longer touch a board or take a request. */
bool child_is_gone(const struct child *child, int64_t now);
/* Whether it ended by itself with @status. */
bool child_exited(const struct child *child, enum worker_status status);
/* Whether its end was its own fault, and not a kill from outside. */
bool child_crashed(const struct child *child);
void child_describe_end(const struct child *child, char *text, size_t size);
void child_forget(struct child *child);

#endif
