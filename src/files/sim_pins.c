// SPDX-License-Identifier: MIT
/* sim/wires and sim/pins.vcd. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

/* One end of a wire: @width signals from @signal on, or an analog channel if @width is 0. */
struct end {
	unsigned signal;
	unsigned width;
	bool gives;
	bool takes;
};

struct link {
	struct end from;
	struct end to;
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

int show_wires(const struct request *rq, struct text *out)
{
	const struct sim *const sim = rq->tree->sim;
	const struct sim_wire *wire;

	for (unsigned i = 0; (wire = sim_wire(sim, i)); i++) {
		name_signal(sim, wire->from, wire->width, out);
		text_puts(out, " ");
		name_signal(sim, wire->to, wire->width, out);
		text_puts(out, "\n");
	}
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
static struct end find_end(const struct sim *sim, char *name)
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

static int parse_link(const struct sim *sim, char *text, struct link *link, struct error *err)
{
	char *const from = parse_word(&text);
	char *const to = parse_word(&text);

	if (to && !*text) {
		link->from = find_end(sim, from);
		link->to = find_end(sim, to);
		if (link->from.gives && link->to.takes && link->from.width == link->to.width &&
		    (!link->to.width || link->from.signal != link->to.signal))
			return 0;
	}
	return error_set(
		err, EINVAL,
		"a wire goes from an output to an input of the same width, such as port1 port0, port1/bit0 counter0/gate, counter1 port0/bit0 or aout0 ain3");
}

static int connect_wires(const struct request *rq, const struct post_action *action)
{
	struct sim *const sim = rq->tree->sim;
	char copy[MAX_TEXT_LINE + 1];
	char *line = copy;
	struct link link = { 0 };

	snprintf(copy, sizeof(copy), "%s", action->line);
	if (parse_is(line, "none"))
		sim_cut_wires(sim);
	while (line && !parse_link(sim, strsep(&line, ","), &link, &(struct error){ 0 })) {
		if (link.to.width)
			sim_add_wire(sim, (struct sim_wire){ .from = (uint16_t)link.from.signal,
							     .to = (uint16_t)link.to.signal,
							     .width = link.to.width });
		else
			sim_wire_analog(sim, link.from.signal, link.to.signal);
	}
	return 0;
}

/* A line adds wires, separated by commas; "none" takes them all away. */
int store_wires(const struct edit *edit, char *line)
{
	int64_t *const added = &edit->action->number[0]; /* by this write so far */
	struct link link;

	edit->action->run = connect_wires;
	if (parse_is(line, "none"))
		return 0;
	while (line) {
		if (++*added + edit->sim->state.wire_count > SIM_MAX_WIRES)
			return error_set(edit->err, ERANGE,
					 "there is room for %d wires; write none to start again",
					 SIM_MAX_WIRES);
		if (parse_link(edit->sim, strsep(&line, ","), &link, edit->err))
			return -EINVAL;
	}
	return 0;
}

/* Single bits throughout, since sigrok skips vectors. */
static uint64_t recorded_signals(const struct sim *sim, unsigned bank)
{
	const unsigned ports = MIN(sim->model->ports - bank * SIM_BANK_PORTS, SIM_BANK_PORTS);

	return (BIT64(8 * ports) - 1) | (bank ? 0 : (BIT64(sim->model->exts) - 1) << SIM_EXT);
}

static void identify(unsigned signal, struct text *out)
{
	const char letters[] = { (char)('A' + signal % 64), (char)('A' + signal / 64) };

	text_add(out, letters, signal < 64 ? 1 : 2);
}

static void declare(const struct board_settings *settings, unsigned signal, struct text *out)
{
	const unsigned port = sim_port_of(signal);
	char ext[16];

	text_puts(out, "$var wire 1 ");
	identify(signal, out);
	if (signal % 64 >= SIM_EXT) {
		source_name(&settings->model, SOURCE_EXT + signal - SIM_EXT, ext);
		text_printf(out, " %s", ext);
	} else {
		const struct line_settings *const line = line_at(settings, port, signal % 8);

		text_printf(out, " port%u_bit%u%s%s", port, signal % 8, line ? "_" : "",
			    line ? line->name : "");
	}
	text_puts(out, " $end\n");
}

static void add_values(unsigned bank, uint64_t signals, uint64_t levels, struct text *out)
{
	for (; signals; signals &= signals - 1) {
		const unsigned bit = (unsigned)__builtin_ctzll(signals);

		text_puts(out, levels >> bit & 1 ? "1" : "0");
		identify(64 * bank + bit, out);
		text_puts(out, "\n");
	}
}

/* Every signal begins as unknown, so that nobody takes the file for the whole history. */
static void add_unknown(const struct sim *sim, struct text *out)
{
	text_puts(out, "#0\n");
	for (unsigned signal = 0; signal < 64 * sim->banks; signal++) {
		if (!(recorded_signals(sim, signal / 64) & BIT64(signal % 64)))
			continue;
		text_puts(out, "x");
		identify(signal, out);
		text_puts(out, "\n");
	}
}

/* The first one comes after @stamp. */
static void add_moments(const struct sim *sim, const struct sim_moment *moments, unsigned count,
			int64_t stamp, struct text *out)
{
	const struct sim_moment *last[SIM_BANKS] = { 0 };

	for (const struct sim_moment *moment = moments; moment < moments + count; moment++) {
		const unsigned bank = MIN(sim_moment_bank(moment), sim->banks - 1);
		const uint64_t changed =
			last[bank] ? moment->levels ^ last[bank]->levels : UINT64_MAX;

		/* Each change gets a bus cycle, so that a glitch shows under a manual clock. */
		stamp = MAX(stamp + 1, (moment->time - moments->time) / USEC);
		text_printf(out, "#%" PRId64 "\n", stamp);
		add_values(bank, recorded_signals(sim, bank) & changed, moment->levels, out);
		last[bank] = moment;
	}
	text_printf(out, "#%" PRId64 "\n",
		    MAX(stamp + 1, (clock_now(sim->clock) - moments->time) / USEC));
}

int show_vcd(const struct request *rq, struct text *out)
{
	struct sim_moment *const moments = calloc(SIM_HISTORY, sizeof(*moments));
	struct sim *const sim = rq->tree->sim;
	uint64_t dropped;
	unsigned count;

	if (!moments)
		return error_set(&rq->board->error, ENOMEM, "out of memory");
	count = sim_history(sim, moments);
	dropped = sim_history_dropped(sim);
	if (dropped)
		text_printf(out, "$comment lost=%" PRIu64 " earlier changes $end\n", dropped);
	text_printf(out, "$version boardfs $end\n$timescale 1us $end\n$scope module %s $end\n",
		    sim->model->name);
	for (unsigned signal = 0; signal < 64 * sim->banks; signal++)
		if (recorded_signals(sim, signal / 64) & BIT64(signal % 64))
			declare(rq->board->settings, signal, out);
	text_puts(out, "$upscope $end\n$enddefinitions $end\n");
	if (dropped)
		add_unknown(sim, out);
	add_moments(sim, moments, count, dropped ? 0 : -1, out);
	free(moments);
	return 0;
}
