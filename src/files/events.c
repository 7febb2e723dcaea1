// SPDX-License-Identifier: MIT
/* irq/. */
#include <inttypes.h>
#include <string.h>

#include "internal.h"

bool next_source(const struct board_state *state, unsigned *cursor, struct listed_source *listed)
{
	const unsigned first_analog = SOURCES + state->settings->line_count;

	for (; *cursor < SOURCES; ++*cursor) {
		if (!source_exists(state, *cursor))
			continue;
		*listed = (struct listed_source){ .source = *cursor };
		source_name(state->model, *cursor, listed->name);
		return ++*cursor;
	}
	for (; *cursor < first_analog; ++*cursor) {
		const struct line_settings *const line = &state->settings->lines[*cursor - SOURCES];

		if (line->edge == EDGE_NONE)
			continue;
		*listed =
			(struct listed_source){ .source = SOURCE_PORT + line->port, .line = line };
		memcpy(listed->name, line->name, sizeof(listed->name));
		return ++*cursor;
	}
	for (; *cursor < first_analog + state->settings->analog_line_count; ++*cursor) {
		const struct analog_line *const line =
			&state->settings->analog_lines[*cursor - first_analog];

		if (line->output || !(state->settings->threshold_lines & BIT(line->channel)))
			continue;
		*listed = (struct listed_source){ .source = SOURCE_AIN + line->channel,
						  .analog = line };
		memcpy(listed->name, line->name, sizeof(listed->name));
		return ++*cursor;
	}
	return false;
}

static bool is_enabled(const struct board_state *state, const struct listed_source *source)
{
	if (source->analog)
		return analog_line_is_watched(state, source->analog->channel);
	if (source->line)
		return port_source_lines(state, source->source) & BIT(source->line->bit);
	return irq_enabled(state, source->source);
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
	struct listed_source source;

	for (unsigned cursor = 0; next_source(rq->board->state, &cursor, &source);) {
		const unsigned detection = source_detection(rq->board->state, source.source);

		text_printf(out, "%s %s", source.name, explain(detection));
		if (!detection)
			text_printf(out, " (%s)", rq->board->model->ext_hint);
		else if ((detection & DETECT_SAMPLE) && source.source >= SOURCE_COUNTER &&
			 source.source < SOURCE_EXT)
			text_puts(
				out,
				" (from the count; on an external clock, whole periods between two polls are not seen)");
		else if (source.analog && source.analog->average)
			text_puts(out, " (from the average)");
		else if (detection == DETECT_SAMPLE)
			text_puts(out, " (a pulse shorter than poll_interval can be missed)");
		else if (detection & DETECT_SAMPLE)
			text_puts(
				out,
				" (one line's rising edges are caught; other pulses shorter than poll_interval can be missed)");
		text_puts(out, "\n");
	}
	return 0;
}

static int show_enable(const struct request *rq, struct text *out)
{
	const struct board_state *const state = rq->board->state;
	struct listed_source source;

	for (unsigned cursor = 0; next_source(state, &cursor, &source);)
		if (is_enabled(state, &source))
			text_printf(out, "%s%s", out->length ? " " : "", source.name);
	return show_word(out, out->length ? "" : "none");
}

static int choose(const struct edit *edit, const char *name, bool on, struct source_choice *choice,
		  unsigned *analog)
{
	const struct board_settings *const settings = edit->draft->state->settings;
	struct suggestion nearest = { .word = name };
	struct listed_source source;

	if (parse_is(name, "none"))
		return 0;
	for (unsigned cursor = 0; next_source(edit->draft->state, &cursor, &source);) {
		uint8_t *const lines = &choice->lines[source.source % MAX_PORTS];

		suggest(&nearest, source.name);
		if (!parse_is(name, source.name))
			continue;
		if (source.analog && on)
			*analog |= BIT(source.analog->channel);
		else if (source.analog)
			*analog &= ~BIT(source.analog->channel);
		else if (source.line)
			*lines = merge_bits(*lines, BIT(source.line->bit), on ? 0xff : 0);
		else
			sources_put(&choice->fixed, source.source, on);
		return 0;
	}
	for (unsigned i = 0; i < settings->line_count; i++)
		if (parse_is(name, settings->lines[i].name))
			return error_set(
				edit->err, EINVAL,
				"%s has no edge; give it one in the configuration to make it a source",
				settings->lines[i].name);
	return error_set(edit->err, EINVAL, "'%.40s' is not in irq/sources%s", name,
			 suggestion_text(&nearest, ""));
}

static int store_enable(const struct edit *edit, char *line)
{
	const bool edits = *line == '+' || *line == '-';
	struct source_choice choice = irq_sources(edit->draft->state);
	unsigned analog =
		edits || edit->draft->at_start ? analog_lines_watched(edit->draft->state) : 0;
	const char *word;
	int rc;

	for (char *comma = strchr(line, ','); comma; comma = strchr(comma, ','))
		*comma = ' ';
	/* At start-up, named lines and thresholds are enabled by their own keys. */
	for (unsigned source = 0; source < SOURCE_AIN && !edits; source++)
		sources_put(&choice.fixed, source, false);
	if (!edits && !edit->draft->at_start)
		choice = (struct source_choice){ 0 };
	while ((word = parse_word(&line))) {
		if (edits != (*word == '+' || *word == '-'))
			return error_set(
				edit->err, EINVAL,
				"give either a list of sources, or only edits such as +port0 -port2");
		if (choose(edit, word + edits, *word != '-', &choice, &analog))
			return -EINVAL;
	}
	rc = irq_set_sources(edit->draft, &choice);
	return rc ? rc : analog_lines_watch(edit->draft, analog);
}

static int show_counts(const struct request *rq, struct text *out)
{
	const struct event_log *const log = &rq->board->events;
	struct listed_source source;

	for (unsigned cursor = 0; next_source(rq->board->state, &cursor, &source);)
		text_printf(out, "%s=%" PRIu64 "\n", source.name,
			    event_log_count(log, source.name));
	text_printf(out, "watchdog=%" PRIu64 "\nmissed=%" PRIu64 "\nlost=%" PRIu64 "\n",
		    event_log_count(log, "watchdog"), log->pos.missed, log->pos.lost);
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

static const struct stream_ops event_stream = { .open = events_open,
						.fill = events_fill,
						.served = events_served,
						.ready = events_ready,
						.close = events_close };

const struct file irq_files[] = {
	{ .name = "events", .flags = FILE_EVENTS | FILE_ALWAYS_READS, .stream = &event_stream },
	{ .name = "history",
	  .flags = FILE_EVENTS | FILE_HISTORY | FILE_ALWAYS_READS,
	  .stream = &event_stream },
	{ .name = "sources", .show = show_sources, .flags = FILE_LARGE },
	{ .name = "enable",
	  .show = show_enable,
	  .store = store_enable,
	  .flags = FILE_WRITES_BOARD | FILE_LONG | FILE_LOGGED,
	  .stage = STAGE_LAST },
	{ .name = "counts", .show = show_counts, .flags = FILE_LONG },
	{ 0 },
};
