// SPDX-License-Identifier: MIT
/* sim/wires. */
#include <stdio.h>
#include <string.h>

#include "internal.h"

/* One end of a wire: @width signals from @signal on, or an analog channel if @width is 0. */
struct end {
	unsigned signal;
	unsigned width;
	bool gives;
	bool takes;
	bool negated;			  /* it was written with a ! */
	const struct line_settings *line; /* if it was given by that name */
};

static void name_signal(const struct sim *sim, unsigned signal, unsigned width, struct text *out)
{
	char ext[16];

	if (signal % 64 < SIM_OUT) {
		text_printf(out, width == 8 ? "port%u" : "port%u/bit%u", sim_port_of(signal),
			    signal % 8);
	} else if (signal < SIM_EXT) {
		text_printf(out, "counter%u%s", (signal - SIM_OUT) % COUNTERS,
			    signal < SIM_CLK	? ""
			    : signal < SIM_GATE ? "/input"
						: "/gate");
	} else {
		source_name(sim->model, SOURCE_EXT + signal - SIM_EXT, ext);
		text_puts(out, ext);
	}
}

/* A wire between two names carries the logical value. Any other carries the level. */
static bool polarities_differ(const struct line_settings *from, const struct line_settings *to)
{
	return from && to && from->active_low != to->active_low;
}

/* A wire stays on its pins when a reload changes the names, so this can be NULL for a @named end.
 */
static const struct line_settings *line_of_end(const struct request *rq, unsigned signal,
					       bool named)
{
	return named ? line_at(rq->board->settings, sim_port_of(signal), signal % 8) : NULL;
}

static void show_delay(uint32_t microseconds, struct text *out)
{
	const bool seconds = microseconds >= SEC / USEC;

	text_puts(out, " after ");
	text_decimal(out, microseconds, seconds ? 6 : 3);
	text_puts(out, seconds ? "s" : "ms");
}

static void show_wire(const struct request *rq, const struct sim_wire *wire, struct text *out)
{
	const struct line_settings *const from =
		line_of_end(rq, wire->from, wire->flags & SIM_WIRE_NAMED_FROM);
	const struct line_settings *const to =
		line_of_end(rq, wire->to, wire->flags & SIM_WIRE_NAMED_TO);
	const bool inverts = wire->flags & SIM_WIRE_INVERTS;

	if (from)
		text_puts(out, from->name);
	else
		name_signal(rq->tree->sim, wire->from, wire->width, out);
	text_puts(out, inverts != polarities_differ(from, to) ? " !" : " ");
	if (to)
		text_puts(out, to->name);
	else
		name_signal(rq->tree->sim, wire->to, wire->width, out);
	if (wire->delay_us)
		show_delay(wire->delay_us, out);
	text_puts(out, "\n");
}

int show_wires(const struct request *rq, struct text *out)
{
	const struct sim *const sim = rq->tree->sim;
	const struct sim_wire *wire;

	for (unsigned i = 0; (wire = sim_wire(sim, i)); i++)
		show_wire(rq, wire, out);
	for (unsigned ain = 0; ain < SIM_AINS; ain++)
		if (sim_analog_wire(sim, ain) >= 0)
			text_printf(out, "aout%d ain%u\n", sim_analog_wire(sim, ain), ain);
	return out->length ? 0 : show_word(out, "none");
}

static struct end counter_end(const struct sim *sim, unsigned counter, const char *pin)
{
	if (!pin || parse_is(pin, "output"))
		return (struct end){
			.signal = SIM_OUT + counter, .width = 1, .gives = true, .takes = false
		};
	if (parse_is(pin, "input") || parse_is(pin, "clock"))
		return (struct end){
			.signal = SIM_CLK + counter, .width = 1, .gives = false, .takes = true
		};
	return (struct end){ .signal = sim_gate_signal(sim, counter),
			     .width = 1,
			     .gives = false,
			     .takes = parse_is(pin, "gate") };
}

/* An end that neither gives nor takes does not exist. */
static struct end numbered_end(const struct sim *sim, char *name)
{
	char *pin = strchr(name, '/');
	int unit;

	if (pin)
		*pin++ = '\0';
	unit = parse_indexed(name, "port", sim->model->ports);
	if (unit >= 0) {
		const int bit = pin ? parse_indexed(pin, "bit", 8) : 0;

		return (struct end){ .signal = sim_pin((unsigned)unit, (unsigned)MAX(bit, 0)),
				     .width = pin ? 1 : 8,
				     .gives = bit >= 0,
				     .takes = bit >= 0 };
	}
	unit = parse_indexed(name, "counter", sim->model->counters);
	if (unit >= 0)
		return counter_end(sim, (unsigned)unit, pin);
	for (unsigned i = 0; i < sim->model->exts && !pin; i++) {
		char ext[16];

		source_name(sim->model, SOURCE_EXT + i, ext);
		if (parse_is(name, ext))
			return (struct end){
				.signal = SIM_EXT + i, .width = 1, .gives = false, .takes = true
			};
	}
	unit = parse_indexed(name, "aout", sim->model->aouts);
	if (unit >= 0)
		return (struct end){
			.signal = (unsigned)unit, .width = 0, .gives = !pin, .takes = false
		};
	unit = parse_indexed(name, "ain", sim->model->ains);
	return (struct end){
		.signal = (unsigned)unit, .width = 0, .gives = false, .takes = unit >= 0 && !pin
	};
}

static struct end named_end(const struct board_settings *settings, const char *name)
{
	for (const struct line_settings *line = settings->lines;
	     line < settings->lines + settings->line_count; line++)
		if (!strcmp(line->name, name))
			return (struct end){ .signal = sim_pin(line->port, line->bit),
					     .width = 1,
					     .gives = true,
					     .takes = true,
					     .line = line };
	for_each_analog_line(line, settings)
		if (!strcmp(line->name, name))
			return (struct end){ .signal = line->channel,
					     .gives = line->output,
					     .takes = !line->output };
	return (struct end){ 0 };
}

static struct end find_end(const struct sim *sim, const struct board_settings *settings,
			   const char *word)
{
	const char *const name = word + (*word == '!');
	char copy[MAX_NAME + 1];
	struct end end;

	snprintf(copy, sizeof(copy), "%s", name);
	end = numbered_end(sim, copy);
	if (!end.gives && !end.takes)
		end = named_end(settings, name);
	end.negated = *word == '!';
	return end;
}

/* The message begins with @word and @note, which may be empty. */
static int refuse_wire(struct error *err, const char *word, const char *note)
{
	return error_set(
		err, EINVAL,
		"%.40s%sa wire goes from an output to an input of the same width, such as port1 port0, port1/bit0 counter0/gate, counter1 port0/bit0, aout0 ain3 or power !fault after 50ms",
		word, note);
}

/* @text is empty, or like "after 50ms". */
static int parse_delay(char *text, int64_t *delay, struct error *err)
{
	const char *const word = parse_word(&text);

	*delay = 0;
	if (!word)
		return 0;
	if (!parse_is(word, "after") || !*text)
		return refuse_wire(err, "", "");
	return parse_time(parse_trim(text), SIM_MIN_DELAY, SIM_MAX_DELAY, delay, err);
}

static uint8_t flags_of(const struct end *from, const struct end *to, int64_t delay)
{
	const bool negated = from->negated != to->negated;
	const unsigned flags =
		(negated != polarities_differ(from->line, to->line) ? SIM_WIRE_INVERTS : 0) |
		(from->line ? SIM_WIRE_NAMED_FROM : 0) | (to->line ? SIM_WIRE_NAMED_TO : 0);

	return (uint8_t)(flags || delay ? flags | SIM_WIRE_ONE_WAY : 0);
}

/* An analog wire has a width of 0, and channels in place of signals. */
static int parse_wire(const struct sim *sim, const struct board_settings *settings, char *text,
		      struct sim_wire *wire, struct error *err)
{
	const char *const first = parse_word(&text);
	const char *const second = parse_word(&text);
	struct end from;
	struct end to;
	int64_t delay;
	const int rc = parse_delay(text, &delay, err);

	if (rc || !second)
		return rc ? rc : refuse_wire(err, "", "");
	from = find_end(sim, settings, first);
	to = find_end(sim, settings, second);
	if (!from.gives)
		return refuse_wire(err, first, " is not a line or an output of this board; ");
	if (!to.takes)
		return refuse_wire(err, second, " is not a line or an input of this board; ");
	if (from.width != to.width || (to.width && from.signal == to.signal && !delay))
		return refuse_wire(err, "", "");
	if (!to.width && (from.negated || to.negated || delay))
		return error_set(err, EINVAL, "an analog wire cannot invert or be late");
	*wire = (struct sim_wire){ .from = (uint16_t)from.signal,
				   .to = (uint16_t)to.signal,
				   .width = to.width,
				   .delay_us = (uint32_t)((delay + USEC / 2) / USEC),
				   .flags = flags_of(&from, &to, delay) };
	return 0;
}

static int connect_wires(const struct request *rq, const struct post_action *action)
{
	struct sim *const sim = rq->tree->sim;
	char copy[MAX_TEXT_LINE + 1];
	char *line = copy;
	struct sim_wire wire = { 0 };

	snprintf(copy, sizeof(copy), "%s", action->line);
	if (parse_is(line, "none"))
		sim_cut_wires(sim);
	while (line && !parse_wire(sim, rq->board->settings, strsep(&line, ","), &wire,
				   &(struct error){ 0 })) {
		if (wire.width)
			sim_add_wire(sim, wire);
		else
			sim_wire_analog(sim, wire.from, wire.to);
	}
	return 0;
}

/* A line adds wires, separated by commas; "none" takes them all away. */
int store_wires(const struct edit *edit, char *line)
{
	/* What the earlier lines of this write will have done. */
	int64_t *const added = &edit->action->number[0];
	int64_t *const cut = &edit->action->number[1];
	const unsigned kept = *cut ? 0 : edit->sim->state.wire_count;

	edit->action->run = connect_wires;
	if (parse_is(line, "none")) {
		*added = 0;
		*cut = true;
		return 0;
	}
	while (line) {
		struct sim_wire wire = { 0 };
		const int rc = parse_wire(edit->sim, edit->draft->state->settings,
					  strsep(&line, ","), &wire, edit->err);

		if (rc)
			return rc;
		*added += wire.width && sim_wire_place(edit->sim, &wire) >= kept;
		if (*added + kept > SIM_MAX_WIRES)
			return error_set(edit->err, ERANGE,
					 "there is room for %d wires; write none to start again",
					 SIM_MAX_WIRES);
	}
	return 0;
}
