// SPDX-License-Identifier: MIT
/* metrics/board.prom, and what it shares with other listings. */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "boardfs/util/version.h"
#include "internal.h"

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

/* Adds a sample up to its value, which the caller adds with a newline. @labels ends with NULL. */
static void metric_sample(struct metric *metric, const struct label *labels)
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

const struct node *next_named_line(const struct tree *tree, const struct node *line)
{
	const struct node *const folder = line ? NULL : tree_find(tree, "lines");
	const unsigned next = line ? line->next_sibling : folder ? folder->first_child : 0;

	return next ? &tree->nodes[next] : NULL;
}

/* Whether the file being read may show what @node holds, without getting round its access. */
/*
 * FUSE does not tell a reader's groups, so a group counts only if it is the way into the listing.
 */
static bool listing_may_show(const struct request *rq, const struct node *node)
{
	const struct access *const listing = &rq->handle->node->access;
	const struct access *const own = &node->access;
	const uid_t reader = rq->handle->user->uid;

	if (!node->rule_line || !reader)
		return true;
	if (reader == own->owner)
		return own->mode & S_IRUSR;
	if (own->group == listing->group && !(listing->mode & S_IROTH) && !listing->read_group)
		return own->mode & S_IRGRP;
	return (own->mode & S_IRGRP) && (own->mode & S_IROTH);
}

int listing_line_value(const struct request *rq, const struct node *line, const int *ports,
		       int64_t *value)
{
	const struct analog_line *const analog = analog_line_of(rq->tree, line);
	bool level;

	*value = 0;
	if (!listing_may_show(rq, line))
		return -EACCES;
	if (analog) {
		const int rc = analog_line_read(rq->board, analog, false, value);

		return rc == -EAGAIN ? -EBUSY : rc;
	}
	if (!ports || ports[line->unit] < 0)
		return ports ? ports[line->unit] : -ENODATA;
	level = (unsigned)ports[line->unit] & BIT(line->index);
	if (level != line_at(rq->board->settings, line->unit, line->index)->active_low)
		*value = 1000000;
	return 0;
}

#define LABELS(...) ((const struct label[]){ __VA_ARGS__, { 0 } })
#define NO_LABELS   (&(const struct label){ 0 })

/* A folder such as port3. */
struct part {
	char name[16];
};

static struct metric metric_for(const struct request *rq, struct text *out, const char *name,
				const char *help)
{
	return (struct metric){ .out = out,
				.common = { "board", rq->board->settings->name },
				.name = name,
				.help = help };
}

static void add_count(struct metric *metric, const struct label *labels, uint64_t count)
{
	metric_sample(metric, labels);
	text_number_line(metric->out, count);
}

static void add_millionths(struct metric *metric, const struct label *labels, int64_t value)
{
	metric_sample(metric, labels);
	show_decimal(metric->out, value, 6);
}

/* The samples of a metric must stand together, so those of a second one are collected apart. */
static void append(struct text *out, struct text *later)
{
	text_puts(out, text_string(later));
	out->failed |= later->failed;
	text_free(later);
}

static struct part part_of(const char *kind, unsigned unit)
{
	struct part part;

	snprintf(part.name, sizeof(part.name), "%s%u", kind, unit);
	return part;
}

/* Whether the board has that file, and its access lets its value be shown. */
static bool may_show(const struct request *rq, const char *folder, const char *file)
{
	const struct node *const node = tree_child(rq->tree, tree_find(rq->tree, folder), file);

	return node && listing_may_show(rq, node);
}

bool listing_may_show_meter(const struct request *rq, unsigned index, const char *file)
{
	char folder[TREE_PATH_MAX];

	snprintf(folder, sizeof(folder), "meters/%s", rq->board->settings->meters[index].name);
	return may_show(rq, folder, file);
}

/* A port or a channel would give away the value of a named line on it. */
static bool hides_line(const struct request *rq, const struct file *kind, unsigned unit)
{
	for (const struct node *line = NULL; (line = next_named_line(rq->tree, line));)
		if (line->file == kind && line->unit == unit && !listing_may_show(rq, line))
			return true;
	return false;
}

static void add_digital(const struct request *rq, const int *ports, struct text *out)
{
	struct metric bytes = metric_for(rq, out, "boardfs_port_value",
					 "The levels of a port's pins, as a byte.");
	struct metric lines =
		metric_for(rq, out, "boardfs_line_value", "Whether a named digital line is on.");
	int64_t value;

	for (unsigned i = 0; i < rq->board->model->ports; i++) {
		const struct part port = part_of("port", i);

		if (ports[i] >= 0 && may_show(rq, port.name, "value") &&
		    !hides_line(rq, &line_file, i))
			add_count(&bytes, LABELS({ "port", port.name }), (unsigned)ports[i]);
	}
	for (const struct node *line = NULL; (line = next_named_line(rq->tree, line));)
		if (line->file == &line_file && !listing_line_value(rq, line, ports, &value))
			add_millionths(&lines, LABELS({ "line", line->name }), value);
}

static void add_analog_lines(const struct request *rq, struct text *out)
{
	struct text later = { 0 };
	struct metric values = metric_for(rq, out, "boardfs_analog_value",
					  "A named analog line, in its own unit.");
	struct metric faults = metric_for(rq, &later, "boardfs_analog_fault",
					  "Whether a named analog input has no valid reading.");

	for (const struct node *node = NULL; (node = next_named_line(rq->tree, node));) {
		const struct analog_line *const line = analog_line_of(rq->tree, node);
		int64_t value;
		int rc;

		if (!line)
			continue;
		rc = listing_line_value(rq, node, NULL, &value);
		if (!rc)
			add_millionths(&values,
				       LABELS({ "line", line->name }, { "unit", line->unit }),
				       value);
		if (!line->output && rc != -EACCES && rc != -EBUSY)
			add_count(&faults, LABELS({ "line", line->name }), rc != 0);
	}
	append(out, &later);
}

static void add_channels(const struct request *rq, struct text *out)
{
	struct board *const board = rq->board;
	const char *const file = analog_file(board->model);
	struct metric volts = board->model->analog_registers
				      ? metric_for(rq, out, "boardfs_channel_raw",
						   "The register of an analog input or output.")
				      : metric_for(rq, out, "boardfs_channel_volts",
						   "The voltage of an analog input or output.");

	for (unsigned i = 0; i < board->model->ains; i++) {
		const struct part ain = part_of("ain", i);
		const bool shown =
			may_show(rq, ain.name, file) && !hides_line(rq, &analog_input_file, i);
		const int code = shown ? ain_read(board, i, false) : -EACCES;

		if (code >= 0)
			add_millionths(&volts, LABELS({ "channel", ain.name }),
				       analog_millionths(board->model,
							 ain_volts(board->model, (unsigned)code)));
	}
	for (unsigned i = 0; i < board->model->aouts; i++) {
		const struct part aout = part_of("aout", i);

		if (may_show(rq, aout.name, file) && !hides_line(rq, &analog_output_file, i))
			add_millionths(
				&volts, LABELS({ "channel", aout.name }),
				analog_millionths(board->model,
						  aout_volts(board->model, i,
							     aout_of(board->state, i)->code)));
	}
}

static void add_totals(const struct request *rq, struct text *out)
{
	struct text later = { 0 };
	struct metric pulses = metric_for(rq, out, "boardfs_pulses_total",
					  "Pulses that a counter's running total has counted.");
	struct metric faults = metric_for(rq, &later, "boardfs_pulses_fault",
					  "Whether a running total can no longer be trusted.");

	for (unsigned i = 0; i < rq->board->model->counters; i++) {
		const struct part counter = part_of("counter", i);
		uint64_t total;
		int rc;

		if (rq->board->state->counter[i].use != USE_TOTAL ||
		    !may_show(rq, counter.name, "total"))
			continue;
		rc = total_read(rq->board, i, &total);
		if (!rc)
			add_count(&pulses, LABELS({ "counter", counter.name }), total);
		add_count(&faults, LABELS({ "counter", counter.name }), rc != 0);
	}
	append(out, &later);
}

static void add_real(struct metric *metric, const struct meter_settings *meter, double value)
{
	metric_sample(metric, LABELS({ "meter", meter->name }, { "unit", meter->unit }));
	text_real(metric->out, value);
	text_puts(metric->out, "\n");
}

static void add_meters(const struct request *rq, struct text *out)
{
	struct text later[3] = { 0 };
	struct metric totals =
		metric_for(rq, out, "boardfs_meter_value", "A meter's total, in its own unit.");
	struct metric rates = metric_for(rq, &later[0], "boardfs_meter_rate",
					 "A meter's rate, in its own unit for each rate_per.");
	struct metric missed = metric_for(rq, &later[1], "boardfs_meter_missed_total",
					  "Edges and steps that a meter is known to have lost.");
	struct metric faults = metric_for(rq, &later[2], "boardfs_meter_fault",
					  "Whether a meter's total cannot be read or saved.");
	struct board *const board = rq->board;

	meters_catch_up(board);
	for (unsigned i = 0; i < board->settings->meter_count; i++) {
		const struct meter_settings *const meter = &board->settings->meters[i];
		double total;
		const int rc = meter_read_total(board, i, &total);

		if (!rc && listing_may_show_meter(rq, i, "total"))
			add_real(&totals, meter, total);
		if (listing_may_show_meter(rq, i, "rate"))
			add_real(&rates, meter,
				 meter_rate(board->state, i, clock_now(&board->clock)));
		if (listing_may_show_meter(rq, i, "missed"))
			add_count(&missed, LABELS({ "meter", meter->name }),
				  meter_of(board->state, i)->missed);
		add_count(&faults, LABELS({ "meter", meter->name }),
			  rc || meter_save_error(board, i));
	}
	for (unsigned i = 0; i < ARRAY_SIZE(later); i++)
		append(out, &later[i]);
}

static void add_readings(const struct request *rq, struct text *out)
{
	int ports[MAX_PORTS] = { 0 };

	for (unsigned i = 0; i < rq->board->model->ports; i++)
		ports[i] = port_read(rq->board, i);
	add_digital(rq, ports, out);
	add_analog_lines(rq, out);
	add_channels(rq, out);
	add_totals(rq, out);
	add_meters(rq, out);
}

static void add_board(const struct request *rq, struct text *out)
{
	struct metric info = metric_for(rq, out, "boardfs_info",
					"The board's model and bus, and the daemon's version.");
	struct metric health =
		metric_for(rq, out, "boardfs_health", "Whether the board is in this state.");
	struct metric watchdog = metric_for(rq, out, "boardfs_watchdog_expired",
					    "Whether the watchdog has expired.");
	const struct board *const board = rq->board;
	const struct board_state *const state = board->state;

	add_count(&info,
		  LABELS({ "model", board->model->name },
			 { "bus", choice_name(bus_names, board->settings->bus) },
			 { "version", BOARDFS_VERSION }),
		  1);
	for (const struct choice *choice = health_names; choice->name && may_show(rq, "", "health");
	     choice++)
		add_count(&health, LABELS({ "state", choice->name }),
			  choice->value == (int)board_health(board));
	if (may_show(rq, "", "watchdog"))
		add_count(&watchdog, NO_LABELS, state->watchdog_period && !state->watchdog_due);
}

static void add_events(const struct request *rq, struct text *out)
{
	struct metric events =
		metric_for(rq, out, "boardfs_events_total", "Event records of a source.");
	struct metric missed =
		metric_for(rq, out, "boardfs_events_missed_total",
			   "Events that are known to have had no record of their own.");
	struct metric lost = metric_for(rq, out, "boardfs_events_lost_total",
					"Event records that readers have lost.");
	const struct board *const board = rq->board;
	struct listed_source source;

	for (unsigned cursor = 0; next_source(board->state, &cursor, &source);)
		if ((!source.line && !source.analog) || may_show(rq, "lines", source.name))
			add_count(&events, LABELS({ "source", source.name }),
				  event_log_count(&board->events, source.name));
	add_count(&events, LABELS({ "source", "watchdog" }),
		  event_log_count(&board->events, "watchdog"));
	add_count(&missed, NO_LABELS, board->events.pos.missed);
	add_count(&lost, NO_LABELS, board->events.pos.lost);
}

static void add_requests(const struct request *rq, struct text *out)
{
	struct metric requests = metric_for(rq, out, "boardfs_requests_total",
					    "Requests to a module, with their retries.");
	struct metric failures = metric_for(rq, out, "boardfs_request_failures_total",
					    "Requests to a module that failed in this way.");

	add_count(&requests, NO_LABELS, rq->board->bus.requests);
	for (unsigned i = 0; i < BUS_FAILURES; i++)
		add_count(&failures, LABELS({ "kind", bus_failure_names[i] }),
			  rq->board->bus.failures[i]);
}

static void add_capture(const struct request *rq, struct text *out)
{
	struct metric lost = metric_for(rq, out, "boardfs_samples_lost_total",
					"Empty cells in the running capture, or the last one.");

	capture_drain(rq->board);
	add_count(&lost, NO_LABELS, rq->board->samples_lost);
}

/*
 * A board that is gone is what monitoring is for, so that is no error: its readings are left out.
 */
static int show_metrics(const struct request *rq, struct text *out)
{
	struct board *const board = rq->board;

	if (!board_recheck(board))
		add_readings(rq, out);
	if (board_confirm(board))
		text_clear(out);
	irq_service_pending(board);
	add_board(rq, out);
	if (may_show(rq, "irq", "counts"))
		add_events(rq, out);
	if (board->model->pacer_hz && may_show(rq, "adc", "lost"))
		add_capture(rq, out);
	if (board->model->remote && may_show(rq, "", "info"))
		add_requests(rq, out);
	return 0;
}

const struct file metrics_files[] = {
	{ .name = "board.prom",
	  .show = show_metrics,
	  .flags = FILE_LARGE | FILE_SHOWS_BOARD | FILE_ALWAYS_READS },
	{ 0 },
};
