// SPDX-License-Identifier: MIT
/* sim/wires: loop-backs between the simulated connectors. */
#include <string.h>

#include "boardfs/analog.h"
#include "boardfs/files.h"
#include "boardfs/sim.h"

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

static void name_signal(const struct board *board, unsigned signal, unsigned width,
			struct text *out)
{
	char ext[16];

	if (signal < SIM_OUT) {
		text_printf(out, width == 8 ? "port%u" : "port%u/bit%u", signal / 8, signal % 8);
	} else if (signal < SIM_EXT) {
		text_printf(out, "counter%u%s", (signal - SIM_OUT) % COUNTERS,
			    signal < SIM_CLK	? ""
			    : signal < SIM_GATE ? "/input"
						: "/gate");
	} else {
		source_name(board, SOURCE_EXT + signal - SIM_EXT, ext);
		text_puts(out, ext);
	}
}

int show_wires(const struct request *rq, struct text *out)
{
	const struct sim *const sim = rq->board->sim;
	const struct sim_wire *wire;

	for (unsigned i = 0; (wire = sim_wire(sim, i)); i++) {
		name_signal(rq->board, wire->from, wire->width, out);
		text_puts(out, " ");
		name_signal(rq->board, wire->to, wire->width, out);
		text_puts(out, "\n");
	}
	for (unsigned ain = 0; ain < MAX_AINS; ain++)
		if (sim_analog_wire(sim, ain) >= 0)
			text_printf(out, "aout%d ain%u\n", sim_analog_wire(sim, ain), ain);
	return out->length ? 0 : show_word(out, "none");
}

static struct end counter_end(const struct board *board, unsigned counter, const char *pin)
{
	if (!pin || parse_is(pin, "output"))
		return (struct end){ SIM_OUT + counter, 1, true, false };
	if (parse_is(pin, "input") || parse_is(pin, "clock"))
		return (struct end){ SIM_CLK + counter, 1, false, true };
	return (struct end){ sim_gate_signal(board->sim, counter), 1, false,
			     parse_is(pin, "gate") };
}

/* An end that neither gives nor takes does not exist. */
static struct end find_end(const struct board *board, char *name)
{
	char *pin = strchr(name, '/');
	int unit;

	if (pin)
		*pin++ = '\0';
	unit = parse_indexed(name, "port", board->model->ports);
	if (unit >= 0) {
		const int bit = pin ? parse_indexed(pin, "bit", 8) : 0;

		return (struct end){ (unsigned)(unit * 8 + bit), pin ? 1 : 8, bit >= 0, bit >= 0 };
	}
	unit = parse_indexed(name, "counter", counters_fitted(board) ? COUNTERS : 0);
	if (unit >= 0)
		return counter_end(board, (unsigned)unit, pin);
	for (unsigned i = 0; i < board->model->exts && !pin; i++) {
		char ext[16];

		source_name(board, SOURCE_EXT + i, ext);
		if (parse_is(name, ext))
			return (struct end){ SIM_EXT + i, 1, false, true };
	}
	unit = parse_indexed(name, "aout", board->model->aouts);
	if (unit >= 0)
		return (struct end){ (unsigned)unit, 0, !pin, false };
	unit = parse_indexed(name, "ain", ain_count(board));
	return (struct end){ (unsigned)unit, 0, false, unit >= 0 && !pin };
}

static int parse_link(struct board *board, char *text, struct link *link)
{
	char *const from = parse_word(&text);
	char *const to = parse_word(&text);

	if (to && !*text) {
		link->from = find_end(board, from);
		link->to = find_end(board, to);
		if (link->from.gives && link->to.takes && link->from.width == link->to.width &&
		    (!link->to.width || link->from.signal != link->to.signal))
			return 0;
	}
	return error_set(
		&board->error, EINVAL,
		"a wire goes from an output to an input of the same width, such as port1 port0, port1/bit0 counter0/gate, counter1 port0/bit0 or aout0 ain3");
}

/* A line adds wires, separated by commas; "none" takes them all away. */
int store_wires(const struct request *rq, char *line)
{
	struct board *const board = rq->board;
	struct link links[SIM_MAX_WIRES] = { 0 };
	unsigned count = 0;

	if (parse_is(line, "none")) {
		if (!board->rehearsal)
			sim_cut_wires(board->sim);
		return 0;
	}
	for (char *text = strsep(&line, ","); text; text = strsep(&line, ",")) {
		const unsigned earlier = board->rehearsal ? board->rehearsed_wires++ : count;

		if (earlier >= SIM_MAX_WIRES || sim_wire(board->sim, SIM_MAX_WIRES - 1 - earlier))
			return error_set(&board->error, ERANGE,
					 "there is room for %d wires; write none to start again",
					 SIM_MAX_WIRES);
		if (parse_link(board, text, &links[count++]))
			return -EINVAL;
	}
	for (const struct link *link = links; link < links + count && !board->rehearsal; link++) {
		if (link->to.width)
			sim_add_wire(board->sim, (struct sim_wire){ (uint8_t)link->from.signal,
								    (uint8_t)link->to.signal,
								    (uint8_t)link->to.width, 0 });
		else
			sim_wire_analog(board->sim, link->from.signal, link->to.signal);
	}
	return 0;
}
