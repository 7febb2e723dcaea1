// SPDX-License-Identifier: MIT
/* sim/pins.vcd: the recent history of the pins, as a Value Change Dump. */
#include <inttypes.h>
#include <stdlib.h>

#include "boardfs/files.h"
#include "boardfs/sim.h"

/* Single bits throughout, since sigrok skips vectors. */
static uint64_t recorded_signals(const struct model *model)
{
	return (BIT64(8 * model->ports) - 1) | (BIT64(model->exts) - 1) << SIM_EXT;
}

static char identifier(unsigned signal)
{
	return (char)('A' + signal);
}

static void declare(const struct board *board, unsigned signal, struct text *out)
{
	char ext[16];

	text_printf(out, "$var wire 1 %c ", identifier(signal));
	if (signal >= MAX_PINS) {
		source_name(board, SOURCE_EXT + signal - SIM_EXT, ext);
		text_puts(out, ext);
	} else {
		text_printf(out, "port%u_bit%u", signal / 8, signal % 8);
		if (board->irq.line[signal].settings)
			text_printf(out, "_%s", board->irq.line[signal].settings->name);
	}
	text_puts(out, " $end\n");
}

static void add_values(uint64_t signals, uint64_t levels, struct text *out)
{
	for (; signals; signals &= signals - 1) {
		const unsigned signal = (unsigned)__builtin_ctzll(signals);
		const char value[] = { levels >> signal & 1 ? '1' : '0', identifier(signal), '\n' };

		text_add(out, value, sizeof(value));
	}
}

int show_vcd(const struct request *rq, struct text *out)
{
	const uint64_t signals = recorded_signals(rq->board->model);
	struct sim_moment *const moments = calloc(SIM_HISTORY, sizeof(*moments));
	int64_t stamp = -1;
	unsigned count;

	if (!moments)
		return error_set(&rq->board->error, ENOMEM, "out of memory");
	count = sim_history(rq->board->sim, moments);
	text_printf(out, "$version boardfs $end\n$timescale 1us $end\n$scope module %s $end\n",
		    rq->board->settings->entry->name);
	for (unsigned signal = 0; signal < SIM_SIGNALS; signal++)
		if (signals & BIT64(signal))
			declare(rq->board, signal, out);
	text_puts(out, "$upscope $end\n$enddefinitions $end\n");
	for (unsigned i = 0; i < count; i++) {
		/* Each change gets a bus cycle of its own, so that a glitch shows under a manual
		 * clock. */
		stamp = MAX(stamp + 1, (moments[i].time - moments[0].time) / USEC);
		text_printf(out, "#%" PRId64 "\n", stamp);
		add_values(i ? signals & (moments[i].levels ^ moments[i - 1].levels) : signals,
			   moments[i].levels, out);
	}
	text_printf(out, "#%" PRId64 "\n",
		    MAX(stamp + 1, (clock_now(&rq->board->clock) - moments[0].time) / USEC));
	free(moments);
	return 0;
}
