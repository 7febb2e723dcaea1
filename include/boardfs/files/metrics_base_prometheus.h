/* SPDX-License-Identifier: MIT */
/* Writing Prometheus's text format. */
#ifndef BOARDFS_FILES_METRICS_BASE_PROMETHEUS_H
#define BOARDFS_FILES_METRICS_BASE_PROMETHEUS_H

#include "boardfs/util/text.h"

struct label {
	const char *name;
	const char *value;
};

/* The samples of one name. One whose name ends in _total is a counter, and any other a gauge. */
struct metric {
	struct text *out;
	struct label common; /* of every sample */
	const char *name;
	const char *help;
	bool begun;
};

/* Adds a sample up to its value, which the caller adds with a newline. @labels ends with NULL. */
void metric_sample(struct metric *metric, const struct label *labels);

#endif
