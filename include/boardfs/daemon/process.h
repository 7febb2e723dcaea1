/* SPDX-License-Identifier: MIT */
/* The process itself: descriptors, privileges and signals. */
#ifndef BOARDFS_DAEMON_PROCESS_H
#define BOARDFS_DAEMON_PROCESS_H

#include <signal.h>

#include "boardfs/config/config.h"

/* Opens /dev/null as each of descriptors 0 to 2 that is closed, so that nothing else gets one. */
void process_fill_standard_files(void);
/* Each board takes about 24 descriptors. */
void process_raise_file_limit(void);
/* Gives back the heap that is free, which every fork would otherwise inherit. */
void process_trim_memory(void);
/* Points standard input, output and error at /dev/null. */
void process_silence(void);
/* Keeps only the capabilities of @mask, of the first 32. */
int process_limit_capabilities(uint32_t mask);
/* Becomes the configured user, with no capabilities and no way back. */
int process_drop_privileges(const struct config *config, struct error *err);
/* Tries that in a child. */
int process_try_user(const struct config *config, struct error *err);
/*
 * Blocks every signal that would end or suspend the process and that it can catch, so that none
 * can cut a register sequence short, and SIGCHLD. Returns them in @set.
 */
void process_hold_signals(sigset_t *set);
/* Tells systemd, if it is listening. Never waits. */
void process_notify(const char *message);

#endif
