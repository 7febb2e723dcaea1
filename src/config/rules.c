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
		    known->other == rule.other && known->value == rule.value)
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
	if (rule.kind != RULE_REQUIRES)
		return;
	board->required_lines[rule.other->port] |= (uint8_t)BIT(rule.other->bit);
	board->ruled_ports = MAX(board->ruled_ports, rule.other->port + 1);
}

static const struct line_settings *find(const struct board_settings *board,
					const struct line_rule *rule, const char *name,
					struct diag *diag)
{
	const char *const kind = choice_name(rule_names, (int)rule->kind);
	const struct line_settings *const line = rule->line;
	struct suggestion nearest = { .word = name };

	if (parse_is(name, line->name)) {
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
	if (!board->lines_refused)
		diag_error(diag, line->source_line,
			   "%s %s '%.40s', which is not a digital line of this board%s", line->name,
			   kind, name, suggestion_text(&nearest, "'"));
	return NULL;
}

static void add_list(struct board_settings *board, struct line_rule rule, const char *names,
		     struct diag *diag)
{
	char buffer[256];
	char *rest = buffer;
	const char *name;

	snprintf(buffer, sizeof(buffer), "%s", names);
	while ((name = strsep(&rest, " \t,"))) {
		const bool negated = rule.kind == RULE_REQUIRES && *name == '!';

		rule.other = *name ? find(board, &rule, name + negated, diag) : NULL;
		rule.value = !negated;
		if (!rule.other)
			continue;
		if (rule.kind == RULE_EXCLUDES) {
			rule.time = MAX(rule.line->dead_time, rule.other->dead_time);
			add(board,
			    (struct line_rule){ .kind = rule.kind,
						.line = rule.other,
						.other = rule.line,
						.value = rule.value,
						.time = rule.time },
			    diag);
		}
		add(board, rule, diag);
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

	for_each_rule(known, board)
		if (known < rule && known->kind == RULE_REQUIRES && known->line == rule->line &&
		    known->other == input)
			return "both on and off";
	if (input->initial >= 0 || (board->ruled_lines[input->port] & BIT(input->bit)) ||
	    board->model.port[input->port].granularity == FIXED_OUTPUT)
		return "which is an output; only an input can be required";
	if (turn_together(board, rule))
		return "but on this board the two can only be inputs or outputs together";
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
	const char *fault;

	if (rule->kind == RULE_MAX_ON) {
		if (line->safe > 0)
			diag_error(
				diag, line->source_line,
				"%s has a max_on, so it cannot have safe = on: a safe value must last",
				line->name);
		return;
	}
	fault = rule->kind == RULE_REQUIRES ? requires_fault(board, rule) : excludes_fault(rule);
	if (fault)
		diag_error(diag, line->source_line, "%s %s %s, %s", line->name,
			   choice_name(rule_names, (int)rule->kind), rule->other->name, fault);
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
	if ((board->ruled_lines[line->port] & BIT(line->bit)) &&
	    board->model.port[line->port].granularity == FIXED_INPUT)
		diag_error(diag, line->source_line,
			   "%s has a rule for an output, but port%u is always an input", line->name,
			   line->port);
}

void config_link_rules(struct board_settings *board, struct diag *diag)
{
	for (unsigned i = 0; i < board->line_count; i++) {
		const struct line_settings *const line = &board->lines[i];

		if (line->excluded)
			add_list(board, (struct line_rule){ .kind = RULE_EXCLUDES, .line = line },
				 line->excluded, diag);
		if (line->required)
			add_list(board, (struct line_rule){ .kind = RULE_REQUIRES, .line = line },
				 line->required, diag);
		if (line->max_on)
			add(board,
			    (struct line_rule){
				    .kind = RULE_MAX_ON, .line = line, .time = line->max_on },
			    diag);
	}
	for_each_rule(rule, board)
		check_rule(board, rule, diag);
	for (unsigned i = 0; i < board->line_count; i++)
		check_line(board, &board->lines[i], diag);
}
