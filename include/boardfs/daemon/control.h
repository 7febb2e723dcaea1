/* SPDX-License-Identifier: MIT */
/*
 * How 'boardfs reload' reaches a keeper: a socket in state_dir. The command sends the source of a
 * plan, and gets an exit status and a report. This is the same in every hand-over format.
 */
#ifndef BOARDFS_DAEMON_CONTROL_H
#define BOARDFS_DAEMON_CONTROL_H

#include "boardfs/daemon/plan.h"
#include "boardfs/util/error_base_error.h"

/* The keeper's side. Each gives a descriptor, or a negative number. */
int control_listen(const char *state_dir, struct error *err);
/* Only root and the keeper's own user are let in. */
int control_accept(int listener);
int control_take_source(int client);
/* Closes *@client. @report is a file of messages for the user. */
void control_answer(int *client, bool done, int report);
bool control_exists(const char *state_dir);
void control_remove(const char *state_dir);

/* The command's side: waits for the answer. Returns 1 if the reload was done, and 0 if not. */
int control_request(const struct plan *plan, pid_t keeper, int *report, struct error *err);
/* Copies a report to standard error. */
void report_print(int report);

#endif
