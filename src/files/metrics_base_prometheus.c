// SPDX-License-Identifier: MIT
#include "boardfs/files/metrics_base_prometheus.h"

#include <string.h>

static void add_label(struct text *out, const char *before, struct label label)
{
	text_printf(out, "%s%s=\"", before, label.name);
	for (const char *c = label.value; *c; c++) {
		if (*c == '"' || *c == '\\' || *c == '\n')
			text_puts(out, "\\");
		text_add(out, *c == '\n' ? "n" : c, 1);
	}
	text_puts(out, "\"");
}

static void add_heading(const struct metric *metric)
{
	const char *const suffix = strrchr(metric->name, '_');

	text_printf(metric->out, "# HELP %s %s\n# TYPE %s %s\n", metric->name, metric->help,
		    metric->name, suffix && !strcmp(suffix, "_total") ? "counter" : "gauge");
}

void metric_sample(struct metric *metric, const struct label *labels)
{
	if (!metric->begun)
		add_heading(metric);
	metric->begun = true;
	text_puts(metric->out, metric->name);
	add_label(metric->out, "{", metric->common);
	for (; labels->name; labels++)
		add_label(metric->out, ",", *labels);
	text_puts(metric->out, "} ");
}
