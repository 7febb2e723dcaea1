// SPDX-License-Identifier: MIT
/* sim/pins.vcd. */
#include <inttypes.h>
#include <stdlib.h>

#include "internal.h"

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

static void add_moments(const struct sim *sim, const struct sim_moment *moments, unsigned count,
			struct text *out)
{
	const struct sim_moment *last[SIM_BANKS] = { 0 };
	int64_t stamp = -1;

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
	add_moments(sim, moments, count, out);
	free(moments);
	return 0;
}
