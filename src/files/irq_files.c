// SPDX-License-Identifier: MIT
/* irq/. */
#include <inttypes.h>
#include <string.h>

#include "boardfs/handle.h"
#include "boardfs/port.h"

/* A source as irq/ lists them: the board's own, then the named lines. */
struct listed {
	char name[MAX_NAME + 1];
	struct source_set set;
	unsigned detection;
	uint64_t events;
};

/* Steps through the sources from *@cursor, which begins at 0. */
static bool next_source(const struct board *board, unsigned *cursor, struct listed *listed)
{
	for (; *cursor < SOURCES + board->settings->line_count; ++*cursor) {
		const unsigned source = *cursor;
		const struct line_settings *line;

		if (source < SOURCES && !source_exists(board, source))
			continue;
		if (source < SOURCES) {
			*listed = (struct listed){ "",
						   { BIT(source), 0 },
						   source_detection(board, source),
						   board->irq.events[source] };
			source_name(board, source, listed->name);
			return ++*cursor;
		}
		line = &board->settings->lines[source - SOURCES];
		if (line->edge == EDGE_NONE)
			continue;
		*listed = (struct listed){ "",
					   { 0, BIT64(line_pin(line)) },
					   source_detection(board, SOURCE_PORT + line->port),
					   board->irq.line[line_pin(line)].events };
		memcpy(listed->name, line->name, sizeof(listed->name));
		return ++*cursor;
	}
	return false;
}

static const char *explain(unsigned detection)
{
	if (!detection)
		return "unavailable";
	if (detection & DETECT_HANDSHAKE)
		return "latched";
	if (detection == DETECT_SAMPLE)
		return "sampled";
	if (detection & DETECT_SAMPLE)
		return detection & DETECT_LATCH ? "sampled+latched" : "sampled+irq";
	return detection & DETECT_LATCH ? "latched" : "irq";
}

static int show_sources(const struct request *rq, struct text *out)
{
	struct listed source;

	for (unsigned cursor = 0; next_source(rq->board, &cursor, &source);) {
		text_printf(out, "%s %s", source.name, explain(source.detection));
		if (!source.detection)
			text_printf(out, " (%s)", rq->board->model->ext_hint);
		else if ((source.detection & DETECT_SAMPLE) &&
			 source.set.fixed >> SOURCE_COUNTER & 7)
			text_puts(
				out,
				" (from the count; on an external clock, whole periods between two polls are not seen)");
		else if (source.detection == DETECT_SAMPLE)
			text_puts(out, " (a pulse shorter than poll_interval can be missed)");
		else if (source.detection & DETECT_SAMPLE)
			text_puts(
				out,
				" (one line's rising edges are caught; other pulses shorter than poll_interval can be missed)");
		text_puts(out, "\n");
	}
	return 0;
}

static int show_enable(const struct request *rq, struct text *out)
{
	const struct source_set enabled = irq_sources(rq->board);
	struct listed source;

	for (unsigned cursor = 0; next_source(rq->board, &cursor, &source);)
		if ((source.set.fixed & enabled.fixed) || (source.set.lines & enabled.lines))
			text_printf(out, "%s%s", out->length ? " " : "", source.name);
	return show_word(out, out->length ? "" : "none");
}

static int find_source(struct board *board, const char *name, struct source_set *set)
{
	struct suggestion nearest = { .word = name };
	struct listed source;

	*set = (struct source_set){ 0 };
	if (parse_is(name, "none"))
		return 0;
	for (unsigned cursor = 0; next_source(board, &cursor, &source);) {
		*set = source.set;
		if (parse_is(name, source.name))
			return 0;
		suggest(&nearest, source.name);
	}
	return error_set(&board->error, EINVAL, "'%.40s' is not in irq/sources; did you mean %s?",
			 name, nearest.best);
}

static int store_enable(const struct request *rq, char *line)
{
	struct board *const board = rq->board;
	const bool edits = *line == '+' || *line == '-';
	struct source_set set = irq_sources(board);
	const char *word;

	for (char *comma = strchr(line, ','); comma; comma = strchr(comma, ','))
		*comma = ' ';
	/* At start-up, lines with an edge and channels with a threshold are enabled by their own
	 * keys. */
	if (!edits)
		set = board->starting
			      ? (struct source_set){ set.fixed & ~(BIT(SOURCE_AIN) - 1), set.lines }
			      : (struct source_set){ 0 };
	while ((word = parse_word(&line))) {
		struct source_set named;
		int rc;

		if (edits != (*word == '+' || *word == '-'))
			return error_set(
				&board->error, EINVAL,
				"give either a list of sources, or only edits such as +port0 -port2");
		rc = find_source(board, word + edits, &named);
		if (rc)
			return rc;
		set.fixed = *word == '-' ? set.fixed & ~named.fixed : set.fixed | named.fixed;
		set.lines = *word == '-' ? set.lines & ~named.lines : set.lines | named.lines;
	}
	return irq_set_sources(board, set);
}

static int show_counts(const struct request *rq, struct text *out)
{
	const struct board *const board = rq->board;
	struct listed source;

	for (unsigned cursor = 0; next_source(board, &cursor, &source);)
		text_printf(out, "%s=%" PRIu64 "\n", source.name, source.events);
	text_printf(out, "watchdog=%" PRIu64 "\nmissed=%" PRIu64 "\nlost=%" PRIu64 "\n",
		    board->watchdog_events, board->irq.missed, board->events.lost);
	return 0;
}

static struct event_log *log_of(const struct handle *handle)
{
	return &handle->tree->board->events;
}

static int events_open(struct handle *handle)
{
	event_reader_open(&handle->reader, log_of(handle));
	return 0;
}

static int events_fill(struct handle *handle, size_t size, struct text *out)
{
	if (!event_reader_ready(&handle->reader, log_of(handle)))
		return -EAGAIN;
	event_reader_fill(&handle->reader, log_of(handle), size, out);
	return 0;
}

static void events_served(struct handle *handle)
{
	event_log_delivered(log_of(handle), handle->reader.next);
}

static bool events_ready(const struct handle *handle)
{
	if (handle->following)
		return handle->follower.offset <
		       event_follower_size(&handle->follower, log_of(handle));
	return event_reader_ready(&handle->reader, log_of(handle));
}

static void events_close(struct handle *handle)
{
	if (handle->following)
		event_follower_close(&handle->follower);
}

static const struct stream_ops event_stream = { events_open, events_fill, events_served,
						events_ready, events_close };

const struct file irq_files[] = {
	{ .name = "events", .flags = FILE_EVENTS, .stream = &event_stream },
	{ "sources", show_sources, .flags = FILE_LARGE },
	{ "enable", show_enable, store_enable, .flags = FILE_WRITES_BOARD, .stage = STAGE_LAST },
	{ .name = "counts", .show = show_counts },
	{ 0 },
};
