/* SPDX-License-Identifier: MIT */
/* Takes the log's lines to standard error or to syslog, either of which may block. */
#ifndef BOARDFS_DAEMON_HELPER_DAEMON_LOGGER_H
#define BOARDFS_DAEMON_HELPER_DAEMON_LOGGER_H

#include <sys/types.h>

#include "boardfs/util/error_base_error.h"
#include "boardfs/util/log.h"

/* The keeper holds both ends of the pipe, so that no line is lost with a worker. */
struct logger {
	struct log log;
	int queue;
	pid_t keeper; /* whose lines syslog takes them for */
	int starter;  /* gets a byte at the detach; or -1 */
	bool to_syslog;
};

int logger_open(struct logger *logger, struct error *err);
/* Copies lines until the socket @lifeline has been closed at its other end, and none is left. */
void logger_copy(struct logger *logger, int lifeline);
/* After the lines so far, leaves the terminal for syslog and tells the starter. */
void logger_detach(struct logger *logger);

#endif
