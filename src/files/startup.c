// SPDX-License-Identifier: MIT
/* Start-up writes and initial levels. */
#include <stdio.h>
#include <string.h>
#include <syslog.h>

#include "internal.h"

struct startup {
	struct tree *tree;
	struct board *board;
	struct diag *diag;
	unsigned earlier_errors;
	struct fingerprints applied;
	struct fingerprints wanted;
	unsigned wanted_count;
	bool changed;
	const struct node *node[MAX_STARTUP_WRITES]; /* NULL: nothing to do */
	bool failed[MAX_STARTUP_WRITES];
	bool line_due[MAX_PINS];
	bool pad_due[MAX_PINS];
};

/* Notes that @hash is wanted. Returns whether it has yet to be applied. */
static bool is_new(struct startup *startup, uint64_t hash)
{
	startup->wanted.hash[startup->wanted_count++] = hash;
	for (unsigned i = 0; i < ARRAY_SIZE(startup->applied.hash) && startup->applied.hash[i]; i++)
		if (startup->applied.hash[i] == hash)
			return false;
	startup->changed = true;
	return true;
}

/* The same value in other letter case or spacing is no change. */
static uint64_t write_fingerprint(const struct startup_write *write)
{
	char value[MAX_TEXT_LINE];
	size_t length = 0;

	for (const char *c = write->value; *c && length + 1 < sizeof(value); c++)
		if (*c != ' ' && *c != '\t')
			value[length++] = fold_case(*c);
	value[length] = '\0';
	return hash_string(hash_string(0, write->path), value);
}

static uint64_t line_fingerprint(const struct line_settings *line)
{
	char text[32];

	snprintf(text, sizeof(text), "pin %u initial %d", line->port * 8 + line->bit,
		 !!line_level(line, line->initial));
	return hash_string(0, text);
}

static bool has_pad(const struct line_settings *line)
{
	return line->pull >= 0 || line->drive >= 0;
}

static uint64_t pad_fingerprint(const struct line_settings *line)
{
	char text[48];

	snprintf(text, sizeof(text), "pin %u pull %d drive %d", line->port * 8 + line->bit,
		 line->pull, line->drive);
	return hash_string(0, text);
}

uint64_t startup_fingerprint(const struct board_settings *settings)
{
	uint64_t sum = 0;

	for (unsigned i = 0; i < settings->write_count; i++)
		sum += write_fingerprint(&settings->writes[i]);
	for (unsigned i = 0; i < settings->line_count; i++) {
		if (settings->lines[i].initial >= 0)
			sum += line_fingerprint(&settings->lines[i]);
		if (has_pad(&settings->lines[i]))
			sum += pad_fingerprint(&settings->lines[i]);
	}
	for_each_analog_line(line, settings)
		sum += analog_line_fingerprint(&settings->model, line);
	return sum;
}

static const struct node *find_target(struct startup *startup, const struct startup_write *write)
{
	const struct node *const node = tree_find(startup->tree, write->path);
	struct suggestion nearest = { .word = write->path };

	if (node && node->file && node->file->store && !(node->file->flags & FILE_EXPORTED))
		return node;
	tree_suggest(startup->tree, &nearest);
	for (const struct key *key = startup->board->model->keys; key->name; key++)
		suggest(&nearest, key->name);
	if (node)
		diag_error(startup->diag, write->source_line, "%s cannot be written", write->path);
	else if (!strncmp(write->path, "sim/", 4) && !startup->board->settings->simulated)
		diag_error(startup->diag, write->source_line, "%s exists only with bus = sim",
			   write->path);
	else if (!path_was_refused(startup->board->settings, write->path))
		diag_error(startup->diag, write->source_line, "unknown key '%s'%s", write->path,
			   suggestion_text(&nearest, "'"));
	return NULL;
}

/* A new mode stops a counter, so its unchanged count has to follow it. */
static bool restarts_counter(const struct node *changed, const struct node *other)
{
	return changed && other && changed->file->stage == STAGE_MODES &&
	       changed->parent == other->parent && other->file->stage != STAGE_JUMPERS;
}

/* Whether a write for the whole port is due, which a line's own pull and drive must follow. */
static bool sets_pads_of(const struct startup *startup, unsigned port)
{
	for (unsigned i = 0; i < startup->board->settings->write_count; i++) {
		const struct node *const node = startup->node[i];

		if (node && node->unit == port &&
		    (node->file == pad_files || node->file == pad_files + 1))
			return true;
	}
	return false;
}

static void plan(struct startup *startup)
{
	const struct board_settings *const settings = startup->board->settings;
	bool changed[MAX_STARTUP_WRITES] = { false };
	bool due[MAX_STARTUP_WRITES] = { false };

	for (unsigned i = 0; i < settings->write_count; i++) {
		startup->node[i] = find_target(startup, &settings->writes[i]);
		startup->failed[i] = !startup->node[i];
		changed[i] = startup->node[i] &&
			     is_new(startup, write_fingerprint(&settings->writes[i]));
	}
	for (unsigned i = 0; i < settings->write_count; i++)
		for (unsigned j = 0; j < settings->write_count && changed[i]; j++)
			due[j] |= i == j || restarts_counter(startup->node[i], startup->node[j]);
	for (unsigned i = 0; i < settings->write_count; i++)
		if (!due[i])
			startup->node[i] = NULL;
	for (unsigned i = 0; i < settings->line_count; i++) {
		const struct line_settings *const line = &settings->lines[i];

		startup->line_due[i] =
			line->initial >= 0 && is_new(startup, line_fingerprint(line));
		startup->pad_due[i] = has_pad(line) && (is_new(startup, pad_fingerprint(line)) ||
							sets_pads_of(startup, line->port));
	}
}

/* A real start stops at its first fault. A trial goes on, to list them all. */
static bool goes_on(const struct startup *startup)
{
	return startup->diag->errors == startup->earlier_errors ||
	       !board_has_state_file(startup->board);
}

/* Keeps the step that @draft has just taken if it is allowed, and otherwise undoes it. */
static int gather(struct startup *startup, struct draft *draft, int rc)
{
	if (!rc)
		rc = draft_complete(draft);
	if (rc)
		state_copy(draft->state, draft->before);
	board_advance_draft(startup->board, draft);
	return rc;
}

/* Whether the refusal of write @index may be only the result of a fault that has been reported. */
static bool follows_from_fault(const struct startup *startup, unsigned index, int rc)
{
	const struct board_settings *const settings = startup->board->settings;
	const char *const path = settings->writes[index].path;
	const size_t folder = strcspn(path, "/") + 1;

	if (!startup->diag->errors || rc == -ERANGE)
		return false;
	if (settings->lines_refused && (rc == -EPERM || !strcmp(path, "irq/enable")))
		return true;
	for (unsigned i = 0; i < settings->write_count; i++)
		if (startup->failed[i] && !strncmp(settings->writes[i].path, path, folder) &&
		    (startup->node[i]
			     ? startup->node[i]->file->stage != startup->node[index]->file->stage
			     : rc == -EPERM))
			return true;
	return false;
}

/* With a @draft the writes are gathered in it. Without, each is committed. */
static void apply_stage(struct startup *startup, enum stage stage, struct draft *draft)
{
	const struct board_settings *const settings = startup->board->settings;

	for (unsigned i = 0; i < settings->write_count && goes_on(startup); i++) {
		const struct startup_write *const write = &settings->writes[i];
		const struct file_write line = { .tree = startup->tree,
						 .node = startup->node[i],
						 .text = write->value,
						 .number = 0,
						 .action = &(struct post_action){ 0 } };
		int rc;

		if (!line.node || line.node->file->stage != stage)
			continue;
		rc = draft ? gather(startup, draft, write_decide(draft, &line))
			   : write_apply(&line);
		if (rc && !follows_from_fault(startup, i, rc))
			diag_error(startup->diag, write->source_line, "%s: %s", write->path,
				   startup->board->error.text);
		startup->failed[i] = rc;
	}
}

static uint8_t group_of(const struct board *board, const struct line_settings *line)
{
	const enum granularity granularity = board->model->port[line->port].granularity;

	if (granularity == PER_BIT)
		return (uint8_t)BIT(line->bit);
	return granularity != PER_NIBBLE ? 0xff : line->bit < 4 ? 0x0f : 0xf0;
}

/*
 * Lines that must change direction with a named one stay at the level that their pulls gave them.
 */
static void apply_initial(struct startup *startup, struct draft *draft,
			  const struct line_settings *line)
{
	struct board *const board = startup->board;
	const uint8_t bit = (uint8_t)BIT(line->bit);
	const uint8_t group = group_of(board, line);
	const uint8_t turning = group & (uint8_t)~draft->state->port[line->port].outputs;
	const uint8_t levels = merge_bits(board->state->port[line->port].pull.up, bit,
					  line_level(line, line->initial));

	if (gather(startup, draft,
		   port_set_direction(draft, line->port,
				      (struct direction){ .mask = group,
							  .outputs = 0xff,
							  .level_mask = turning | bit,
							  .levels = levels })) ||
	    port_check_write(draft, line->port, bit))
		diag_error(startup->diag, line->source_line, "%s cannot have an initial value: %s",
			   line->name, board->error.text);
	else if (turning & ~bit)
		diag_warning(
			startup->diag, line->source_line,
			"%s also sets %s of port%u to output; a bit without a value of its own is held at its pull level",
			line->name, bit_list((uint8_t)(turning & ~bit)).text, line->port);
}

static void apply_initials(struct startup *startup, struct draft *draft, bool only_outputs)
{
	const struct board_settings *const settings = startup->board->settings;

	for (unsigned i = 0; i < settings->line_count; i++) {
		const struct line_settings *const line = &settings->lines[i];

		if (startup->line_due[i] &&
		    (!only_outputs || (port_writable(draft->state, line->port) & BIT(line->bit))))
			apply_initial(startup, draft, line);
	}
}

/* The rules begin when the cold start is over. */
static void review_rules(struct startup *startup, const struct line_settings *line)
{
	const struct board_state *const state = startup->board->state;
	const struct pull pull = state->port[line->port].pull;

	if (!line_is_driven(state, line))
		diag_warning(
			startup->diag, line->source_line,
			"%s has rules, but start-up leaves it an input, which they cannot hold off; give it an initial value",
			line->name);
	/* Where software sets the pulls, nobody knows what they are at power-up. */
	else if (state->model->port[line->port].granularity != FIXED_OUTPUT &&
		 !state->model->sets_pads &&
		 ((line->active_low ? pull.down : pull.up) & BIT(line->bit)))
		diag_warning(
			startup->diag, line->source_line,
			"%s is on from power-up until the cold start, whatever its rules say: its resistor pulls it %s",
			line->name, line->active_low ? "down" : "up");
}

static void review_line(struct startup *startup, const struct draft *draft,
			const struct line_settings *line)
{
	const struct board *const board = startup->board;
	const bool output = board->state->port[line->port].outputs & BIT(line->bit);
	const bool ruled = board->settings->ruled_lines[line->port] & BIT(line->bit);

	if (line->edge != EDGE_NONE && (port_reserved(board->state, line->port) & BIT(line->bit)))
		diag_error(startup->diag, line->source_line,
			   "%s has an edge, but port%u/bit%u carries a handshake signal",
			   line->name, line->port, line->bit);
	if (line->edge != EDGE_NONE && line->debounce && output)
		diag_warning(startup->diag, line->source_line,
			     "%s has a debounce, which does nothing while it is an output",
			     line->name);
	if (ruled)
		review_rules(startup, line);
	if (line->safe >= 0 && !output)
		diag_warning(
			startup->diag, line->source_line,
			"%s has a safe value, which does nothing while it is an input; give it an initial value",
			line->name);
	if (draft->glitched[line->port] & BIT(line->bit))
		diag_warning(
			startup->diag, line->source_line,
			"%s will be %s for a few microseconds at a cold start%s: this board cannot load a level before it drives the line",
			line->name,
			line_value(line, board->state->port[line->port].level) ? "off" : "on",
			ruled ? ", whatever its rules say" : "");
}

/* Only the user may clear a latch, so it overrides every start-up value. */
static void hold_latched_lines(struct startup *startup, struct draft *draft)
{
	const struct board_settings *const settings = startup->board->settings;

	for (unsigned i = 0; i < settings->line_count; i++) {
		const struct line_settings *const line = &settings->lines[i];

		if (!line_is_latched(draft->state, line) || !line_is_on(draft->state, line))
			continue;
		line_switch(draft, line, false);
		gather(startup, draft, 0);
		log_line(startup->board->log, LOG_WARNING,
			 "%s: %s is latched, so it stays off in spite of its start-up value",
			 settings->name, line->name);
	}
}

/*
 * Gathered first, so that each chip gets one control word and outputs go straight to their level.
 */
static void gather_ports(struct startup *startup, struct draft *draft)
{
	apply_stage(startup, STAGE_DIRECTIONS, draft);
	apply_initials(startup, draft, false);
	apply_stage(startup, STAGE_LEVELS, draft);
	apply_initials(startup, draft, true);
	hold_latched_lines(startup, draft);
	draft->before = startup->board->state;
	draft->hw.configure = true;
}

/* With a @draft the result is only checked. */
static void apply_ports(struct startup *startup, struct draft *draft)
{
	struct board *const board = startup->board;
	struct draft own;
	int rc;

	if (draft) {
		gather_ports(startup, draft);
		rc = draft_complete(draft) || draft_check_rules(draft);
		board_advance_draft(board, draft);
	} else {
		own = board_draft(board);
		gather_ports(startup, &own);
		board_begin_write(board);
		rc = board_end_write(board, goes_on(startup) ? board_commit(board, &own) : 0);
	}
	if (rc)
		diag_error(startup->diag, board->settings->source_line, "%s", board->error.text);
	/* After a refused write, the lines are not as the file means them to be. */
	if (draft || board->start != START_COLD || startup->diag->errors != startup->earlier_errors)
		return;
	for (unsigned i = 0; i < board->settings->line_count; i++)
		review_line(startup, &own, &board->settings->lines[i]);
}

static int begin_analog_line(struct draft *draft, const void *line)
{
	return analog_line_begin(draft, line);
}

/* Before the ports, so that a drive has its speed by the time that a line enables it. */
static void apply_analog_lines(struct startup *startup, struct draft *draft)
{
	struct board *const board = startup->board;

	for_each_analog_line(line, board->settings)
		if (is_new(startup, analog_line_fingerprint(board->model, line)) &&
		    goes_on(startup) &&
		    (draft ? gather(startup, draft, analog_line_begin(draft, line))
			   : board_change(board, begin_analog_line, line)))
			diag_error(startup->diag, line->source_line, "%s: %s", line->name,
				   board->error.text);
}

static int set_pad(struct draft *draft, const void *context)
{
	const struct line_settings *const line = context;
	const uint8_t bit = (uint8_t)BIT(line->bit);
	int rc = 0;

	if (line->pull >= 0)
		rc = pad_set_pull(draft, line->port, bit, (enum pad_pull)line->pull);
	if (line->drive >= 0 && !rc)
		rc = pad_set_drive(draft, line->port, bit, (enum drive)line->drive);
	return rc;
}

static void apply_pads(struct startup *startup, struct draft *draft)
{
	struct board *const board = startup->board;

	for (unsigned i = 0; i < board->settings->line_count && goes_on(startup); i++) {
		const struct line_settings *const line = &board->settings->lines[i];
		int rc;

		if (!startup->pad_due[i])
			continue;
		if (draft) {
			rc = gather(startup, draft, set_pad(draft, line));
		} else {
			board_begin_write(board);
			rc = board_end_write(board, board_change(board, set_pad, line));
		}
		if (rc)
			diag_error(startup->diag, line->source_line, "%s: %s", line->name,
				   board->error.text);
	}
}

static int start_counter(struct draft *draft, const void *meter)
{
	return meter_start_counter(draft, meter);
}

/* Two samples must see each level of a pulse. An encoder has one level for each count. */
static void review_meter(struct startup *startup, const struct meter_settings *meter)
{
	const struct board_state *const state = startup->board->state;
	const double polls = 1e9 / (double)state->settings->poll_interval;

	if (meter->kind == METER_COUNTER && counter_clock(state, meter->counter) != CLOCK_EXTERNAL)
		diag_warning(
			startup->diag, meter->source_line,
			"%s counts the board's own clock; for pulses from outside, set counter%u/clock = external",
			meter->name, meter->counter);
	for (unsigned i = 0; i < 2 && meter->line[i]; i++) {
		const unsigned detection =
			source_detection(state, SOURCE_PORT + meter->line[i]->port);

		if (line_is_driven(state, meter->line[i]) ||
		    ((detection & DETECT_LINE) && !(detection & DETECT_SAMPLE)))
			continue;
		diag_warning(
			startup->diag, meter->source_line,
			"%s: %s is sampled, so the meter can follow at most %g %s a second, and misses faster ones unseen; see poll_interval",
			meter->name, meter->line[i]->name,
			meter->kind == METER_ENCODER ? polls : polls / 2,
			meter->kind == METER_ENCODER ? "counts" : "pulses");
		return;
	}
}

static void apply_meters(struct startup *startup, struct draft *draft)
{
	struct board *const board = startup->board;

	for (unsigned i = 0; i < board->settings->meter_count && goes_on(startup); i++) {
		const struct meter_settings *const meter = &board->settings->meters[i];

		if (meter->kind == METER_COUNTER &&
		    (draft ? gather(startup, draft, meter_start_counter(draft, meter))
			   : board_change(board, start_counter, meter)))
			diag_error(startup->diag, meter->source_line, "%s: %s", meter->name,
				   board->error.text);
		else if (!draft)
			review_meter(startup, meter);
	}
}

/* The order of the start-up writes. With a @draft they are only tried on it. */
static void apply_all(struct startup *startup, struct draft *draft)
{
	apply_stage(startup, STAGE_JUMPERS, draft);
	apply_pads(startup, draft);
	apply_analog_lines(startup, draft);
	apply_ports(startup, draft);
	apply_stage(startup, STAGE_MODES, draft);
	apply_stage(startup, STAGE_SETTINGS, draft);
	apply_meters(startup, draft);
	apply_stage(startup, STAGE_LAST, draft);
}

bool tree_dry_run(struct tree *tree, struct diag *diag)
{
	struct board *const board = tree->board;
	struct startup startup = {
		.tree = tree, .board = board, .diag = diag, .earlier_errors = diag->errors
	};
	struct draft draft = board_draft(board);

	fingerprints_load(board, &startup.applied);
	plan(&startup);
	apply_all(&startup, &draft);
	if (startup.changed && board->start == START_RESUMED &&
	    (board->state->health != HEALTH_OK || board_examine(board) != HEALTH_OK))
		diag_error(diag, board->settings->source_line,
			   "[%s] takes no new start-up settings until its health is ok",
			   board->settings->name);
	if (diag->errors == startup.earlier_errors)
		return true;
	diag_error(
		diag, board->settings->source_line,
		"the running board does not allow this change; 'boardfs mount --cold' starts it afresh");
	return false;
}

bool tree_start(struct tree *tree, struct diag *diag)
{
	struct board *const board = tree->board;
	struct startup startup = {
		.tree = tree, .board = board, .diag = diag, .earlier_errors = diag->errors
	};

	if (board_defer_start(board))
		return true;
	if (board->start != START_COLD)
		fingerprints_load(board, &startup.applied);
	plan(&startup);
	if (board_begin(board)) {
		diag_error(diag, board->settings->source_line, "%s", board->error.text);
		return false;
	}
	if (board->state->health != HEALTH_OK && board_defer_start(board))
		return true;
	apply_all(&startup, NULL);
	if (diag->errors != startup.earlier_errors)
		return false;
	fingerprints_save(board, &startup.wanted);
	if (board_run(board))
		diag_error(diag, board->settings->source_line, "%s", board->error.text);
	return diag->errors == startup.earlier_errors;
}
