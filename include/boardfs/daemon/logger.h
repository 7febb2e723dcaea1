/* SPDX-License-Identifier: MIT */
/* The thread that takes the log's lines to standard error or to syslog, and may block. */
#ifndef BOARDFS_DAEMON_LOGGER_H
#define BOARDFS_DAEMON_LOGGER_H

#include <pthread.h>

#include "boardfs/base/error.h"
#include "boardfs/base/log.h"

struct logger {
	struct log log;
	int queue;
	pthread_t thread;
	bool started;
};

/* Lines wait from here until logger_start(). Follow with logger_close() always. */
int logger_open(struct logger *logger, struct error *err);
int logger_start(struct logger *logger, int starter, struct error *err);
/* After the lines so far, leaves the terminal for syslog and tells the starter. */
bool logger_detach(struct logger *logger);
void logger_close(struct logger *logger);

#endif
