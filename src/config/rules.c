// SPDX-License-Identifier: MIT
/* From the names in excludes and requires to a board's rules, and whether all can hold. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

/* Each write is checked against every rule, so their number bounds its cost. */
#define MAX_LINE_RULES 512

static void add(struct board_settings *board, struct line_rule rule, struct diag *diag)
{
	struct line_rule *rules;

	for_each_rule(known, board)
		if (known->kind == rule.kind && known->line == rule.line &&
		    known->other == rule.other && known->value == rule.value && !rule.analog)
			return;
	if (board->line_rule_count == MAX_LINE_RULES) {
		diag_error(diag, rule.line->source_line, "too many rules on lines: the limit is %d",
			   MAX_LINE_RULES);
		return;
	}
	rules = realloc(board->line_rules, (board->line_rule_count + 1) * sizeof(*rules));
	if (!rules) {
		diag_error(diag, rule.line->source_line, "out of memory");
		return;
	}
	board->line_rules = rules;
	rules[board->line_rule_count++] = rule;
	board->ruled_lines[rule.line->port] |= (uint8_t)BIT(rule.line->bit);
	board->ruled_ports = MAX(board->ruled_ports, rule.line->port + 1);
	board->has_conditions |= rule.source != NULL;
}

/* Makes @source watch what the rule requires of it. */
static void require(struct board_settings *source, const struct line_rule *rule)
{
	source->is_required |= rule->source != NULL;
	if (rule->analog)
		source->required_ains |= BIT(rule->analog->channel);
	if (!rule->other)
		return;
	source->required_lines[rule->other->port] |= (uint8_t)BIT(rule->other->bit);
	source->ruled_ports = MAX(source->ruled_ports, rule->other->port + 1);
}

static const struct analog_line *find_analog(const struct board_settings *board, const char *name)
{
	for_each_analog_line(line, board)
		if (parse_is(name, line->name))
			return line;
	return NULL;
}

/* Looks on @board, which is the rule's own unless the rule has a source. */
static const struct line_settings *find(const struct board_settings *board,
					const struct line_rule *rule, const char *name,
					struct diag *diag)
{
	const char *const kind = choice_name(rule_names, (int)rule->kind);
	const struct line_settings *const line = rule->line;
	struct suggestion nearest = { .word = name };

	if (!rule->source && parse_is(name, line->name)) {
		diag_error(diag, line->source_line, "%s %s itself", line->name, kind);
		return NULL;
	}
	for (const struct line_settings *other = board->lines;
	     other < board->lines + board->line_count; other++) {
		if (parse_is(name, other->name))
			return other;
		if (other != line)
			suggest(&nearest, other->name);
	}
	if (rule->kind == RULE_REQUIRES && find_analog(board, name))
		diag_error(diag, line->source_line,
			   "%s requires %s, which is analog; compare it, as in %s<90", line->name,
			   name, name);
	else if (!board->lines_refused)
		diag_error(diag, line->source_line,
			   "%s %s '%.40s', which is not a digital line of %s%s", line->name, kind,
			   name, rule->source ? "that board" : "this board",
			   suggestion_text(&nearest, "'"));
	return NULL;
}

static void add_excluded(struct board_settings *board, const struct line_settings *line,
			 const char *name, struct diag *diag)
{
	struct line_rule rule = { .kind = RULE_EXCLUDES, .line = line, .value = true };
	struct line_rule reverse;

	rule.other = find(board, &rule, name, diag);
	if (!rule.other)
		return;
	rule.time = MAX(line->dead_time, rule.other->dead_time);
	reverse = rule;
	reverse.line = rule.other;
	reverse.other = line;
	add(board, reverse, diag);
	add(board, rule, diag);
}

/* @text is like temp<90. */
static int read_comparison(const struct board_settings *source, struct line_rule *rule, char *text,
			   struct error *err)
{
	char *const sign = text + strcspn(text, "<>=");
	const size_t length = strspn(sign, "<>=");
	char operator[4];
	int comparison;

	snprintf(operator, sizeof(operator), "%.*s", (int)MIN(length, 3), sign);
	*sign = '\0';
	comparison = parse_choice(operator, comparison_names, err);
	if (comparison < 0 || !rule->value)
		return error_set(
			err, EINVAL,
			"compare an analog input with <, <=, > or >=, and put ! only before a digital line");
	rule->comparison = (enum comparison)comparison;
	rule->analog = find_analog(source, text);
	if (!rule->analog || rule->analog->output)
		return error_set(err, rule->analog || !source->lines_refused ? EINVAL : ENOENT,
				 "'%.40s' is not an analog input of [%s]", text, source->name);
	return parse_number(sign + length, &rule->limit, err);
}

/* Cuts "io." off *@text. Gives NULL if there is no such board, or if it has faults. */
static struct board_settings *source_of(struct config *config, struct board_settings *board,
					const struct line_settings *line, char **text,
					struct diag *diag)
{
	const size_t length = strcspn(*text, ".<>=");
	const char *const name = *text;

	if (name[length] != '.')
		return board;
	(*text)[length] = '\0';
	*text += length + 1;
	for (unsigned i = 0; i < config->count; i++)
		if (parse_is(name, config->boards[i].name))
			return config->boards[i].entry ? &config->boards[i] : NULL;
	diag_error(diag, line->source_line,
		   "%s requires a line of [%.40s], but this file has no such board", line->name,
		   name);
	return NULL;
}

static void add_required(struct config *config, struct board_settings *board,
			 const struct line_settings *line, char *text, struct diag *diag)
{
	struct line_rule rule = { .kind = RULE_REQUIRES, .line = line, .value = *text != '!' };
	struct board_settings *source;
	struct error err;

	text += !rule.value;
	source = source_of(config, board, line, &text, diag);
	if (!source)
		return;
	if (source != board || strpbrk(text, "<>="))
		rule.source = source;
	if (strpbrk(text, "<>=")) {
		const int rc = read_comparison(source, &rule, text, &err);

		if (rc && rc != -ENOENT)
			diag_error(diag, line->source_line, "%s: requires: %s", line->name,
				   err.text);
		if (rc)
			return;
	} else {
		rule.other = find(source, &rule, text, diag);
		if (!rule.other)
			return;
	}
	require(source, &rule);
	add(board, rule, diag);
}

static void add_list(struct config *config, struct board_settings *board,
		     const struct line_settings *line, enum rule_kind kind, struct diag *diag)
{
	const char *const names = kind == RULE_EXCLUDES ? line->excluded : line->required;
	char buffer[MAX_INI_LINE + 1];

	snprintf(buffer, sizeof(buffer), "%s", names ? names : "");
	parse_join(buffer, "<>=");
	for (char *rest = buffer, *name; (name = strsep(&rest, " \t,"));) {
		if (*name && kind == RULE_EXCLUDES)
			add_excluded(board, line, name, diag);
		else if (*name)
			add_required(config, board, line, name, diag);
	}
}

static bool turn_together(const struct board_settings *board, const struct line_rule *rule)
{
	const enum granularity granularity = board->model.port[rule->line->port].granularity;

	return rule->line->port == rule->other->port &&
	       (granularity == PER_BYTE ||
		(granularity == PER_NIBBLE && rule->line->bit / 4 == rule->other->bit / 4));
}

/* Each of these gives the reason why the rule cannot hold, or NULL. */
static const char *requires_fault(const struct board_settings *board, const struct line_rule *rule)
{
	const struct line_settings *const input = rule->other;

	for_each_rule(known, board) {
		if (!input || known->line != rule->line || known->other != input)
			continue;
		if (known < rule && known->kind == RULE_REQUIRES)
			return "both on and off";
		if (known->kind == RULE_EXCLUDES && rule->value)
			return "and excludes it too, so it could never be on";
	}
	if (input && !rule->source && !line_is_output(board, input) && turn_together(board, rule))
		return "but on this board the two can only be inputs or outputs together; if it is an output, give it an initial value";
	if (rule->line->initial > 0)
		return "so it cannot have initial = on: no input is read before start-up is over";
	return rule->line->safe > 0 ? "so it cannot have safe = on: going safe waits for no input"
				    : NULL;
}

static const char *excludes_fault(const struct line_rule *rule)
{
	if (rule->line->initial > 0 && rule->other->initial > 0 && rule->line < rule->other)
		return "but both have initial = on";
	if (rule->line->safe > 0 && rule->other->safe)
		return "so it can have safe = on only if that line has safe = off";
	if (rule->line->safe > 0 && rule->time)
		return "so it cannot have safe = on: going safe waits for no dead_time";
	return NULL;
}

static void check_rule(const struct board_settings *board, const struct line_rule *rule,
		       struct diag *diag)
{
	const struct line_settings *const line = rule->line;
	const char *const kind = choice_name(rule_names, (int)rule->kind);
	char other[RULE_TEXT_SIZE];
	const char *fault;

	if (!rule->other && !rule->analog) {
		if (line->safe > 0)
			diag_error(diag, line->source_line,
				   "%s has a %s, so it cannot have safe = on: %s", line->name, kind,
				   rule->kind == RULE_MAX_ON ? "a safe value must last"
							     : "going safe waits for nothing");
		return;
	}
	fault = rule->other && rule->kind == RULE_EXCLUDES ? excludes_fault(rule)
							   : requires_fault(board, rule);
	rule_input_name(board, rule, other);
	if (fault)
		diag_error(diag, line->source_line, "%s %s %s, %s", line->name, kind, other, fault);
}

static void check_line(const struct board_settings *board, const struct line_settings *line,
		       struct diag *diag)
{
	bool excludes = line->excluded;

	for_each_rule(rule, board)
		excludes |= rule->kind == RULE_EXCLUDES && rule->line == line;
	if (line->dead_time && !excludes)
		diag_error(diag, line->source_line, "%s has a dead_time, but excludes no line",
			   line->name);
	if (line->trip_delay && !line->required)
		diag_error(diag, line->source_line, "%s has a trip_delay, but requires nothing",
			   line->name);
	if ((board->ruled_lines[line->port] & BIT(line->bit)) &&
	    board->model.port[line->port].granularity == FIXED_INPUT)
		diag_error(diag, line->source_line,
			   "%s has a rule for an output, but port%u is always an input", line->name,
			   line->port);
}

static void add_rules(struct config *config, struct board_settings *board,
		      const struct line_settings *line, struct diag *diag)
{
	if (line->latch)
		add(board, (struct line_rule){ .kind = RULE_LATCH, .line = line }, diag);
	add_list(config, board, line, RULE_EXCLUDES, diag);
	add_list(config, board, line, RULE_REQUIRES, diag);
	if (line->max_on)
		add(board,
		    (struct line_rule){ .kind = RULE_MAX_ON, .line = line, .time = line->max_on },
		    diag);
	if (line->min_off)
		add(board,
		    (struct line_rule){ .kind = RULE_MIN_OFF, .line = line, .time = line->min_off },
		    diag);
}

enum visit {
	UNVISITED,
	ON_PATH,
	VISITED
};

/* A line on the path of the search for circles, and the next of its board's rules to follow. */
struct step {
	const struct board_settings *board;
	const struct line_settings *line;
	unsigned next_rule;
};

struct search {
	uint8_t visit[MAX_BOARDS][MAX_PINS];
	struct step path[];
};

static uint8_t *visit_of(struct search *search, const struct config *config, struct step step)
{
	return &search->visit[step.board - config->boards][step.line - step.board->lines];
}

static void follow_requirements(struct search *search, const struct config *config,
				struct step first, struct diag *diag)
{
	unsigned depth = *visit_of(search, config, first) == UNVISITED;

	search->path[0] = first;
	while (depth) {
		struct step *const step = &search->path[depth - 1];
		const struct line_rule *rule;
		struct step next;

		*visit_of(search, config, *step) = ON_PATH;
		if (!step->line->required || step->next_rule == step->board->line_rule_count) {
			*visit_of(search, config, search->path[--depth]) = VISITED;
			continue;
		}
		rule = &step->board->line_rules[step->next_rule++];
		if (rule->line != step->line || rule->kind != RULE_REQUIRES || !rule->other)
			continue;
		next = (struct step){ .board = rule->source ? rule->source : step->board,
				      .line = rule->other };
		if (*visit_of(search, config, next) == UNVISITED)
			search->path[depth++] = next;
		else if (*visit_of(search, config, next) == ON_PATH)
			diag_error(
				diag, step->line->source_line,
				"%s requires %s, which leads back to it in a circle; for lines that must not be on together, use excludes",
				step->line->name, next.line->name);
	}
}

static void check_circles(const struct config *config, struct diag *diag)
{
	struct search *search;
	unsigned rules = 0;

	for (unsigned i = 0; i < config->count; i++)
		rules += config->boards[i].line_rule_count;
	if (!rules)
		return;
	search = calloc(1, sizeof(*search) + (rules + 1) * sizeof(struct step));
	if (!search)
		diag_error(diag, 0, "out of memory");
	for (const struct board_settings *board = config->boards;
	     search && board < config->boards + config->count; board++)
		for (unsigned i = 0; i < board->line_count; i++)
			follow_requirements(
				search, config,
				(struct step){ .board = board, .line = &board->lines[i] }, diag);
	free(search);
}

void config_link_rules(struct config *config, struct diag *diag)
{
	struct board_settings *const end = config->boards + config->count;

	for (struct board_settings *board = config->boards; board < end; board++)
		for (unsigned i = 0; i < board->line_count; i++)
			add_rules(config, board, &board->lines[i], diag);
	for (const struct board_settings *board = config->boards; board < end; board++) {
		for_each_rule(rule, board)
			check_rule(board, rule, diag);
		for (unsigned i = 0; i < board->line_count; i++)
			check_line(board, &board->lines[i], diag);
	}
	check_circles(config, diag);
}
