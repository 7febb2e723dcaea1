/* SPDX-License-Identifier: MIT */
/* The process itself: descriptors, privileges and signals. */
#ifndef BOARDFS_DAEMON_PROCESS_H
#define BOARDFS_DAEMON_PROCESS_H

#include <signal.h>

#include "boardfs/config/config.h"

/* Closes every descriptor from 3 on, but for @keep. */
void process_close_others(int keep);
/* Points standard input, output and error at /dev/null. */
void process_silence(void);
/* Keeps only the capabilities of @mask, of the first 32. */
int process_limit_capabilities(uint32_t mask);
/* Becomes the configured user, with no capabilities and no way back. */
int process_drop_privileges(const struct config *config, struct error *err);
/*
 * Blocks every signal that would end or suspend the process and that it can catch, so that none
 * can cut a register sequence short. Returns them in @set.
 */
void process_hold_signals(sigset_t *set);
/* Tells systemd, if it is listening. Never waits. */
void process_notify(const char *message);

#endif
