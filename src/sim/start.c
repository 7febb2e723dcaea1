// SPDX-License-Identifier: MIT
/* Opening and closing a simulator, and its quirks. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

static void power_up(struct sim *sim)
{
	struct sim_state *const state = &sim->state;

	state->now = clock_now(sim->clock);
	/* Clock and gate pins are pulled up. Interrupt pins rest low, ready for a rising edge. */
	sim->bank->pull_up = BIT64(SIM_EXT) - BIT64(SIM_CLK);
	sim->bank->pull_down = BIT64(SIM_SIGNALS) - BIT64(SIM_EXT);
	for (unsigned port = 0; port < sim->model->ports; port++)
		sim_fit_pull(sim, port, sim->jumpers->pull[port]);
	for (struct sim_bank *bank = sim->bank; bank < sim->bank + sim->banks; bank++)
		bank->levels = (SIM_PORT_PINS | bank->pull_up) & ~bank->pull_down;
	for (unsigned counter = 0; counter < COUNTERS; counter++)
		state->clock_jumper[counter] = (uint8_t)sim->jumpers->clock[counter];
	state->gate_jumper = (uint8_t)sim->jumpers->gate_cascade;
	sim_reset_chips(sim);
}

/* The wires that the configuration declares, fitted anew whenever the declaration changes. */
static void fit_counter_wiring(struct sim *sim)
{
	if (sim->state.counter_wiring == sim->jumpers->counter_wiring)
		return;
	sim->state.counter_wiring = (uint8_t)sim->jumpers->counter_wiring;
	sim_cut_wires(sim);
	if (sim->state.counter_wiring) {
		sim_add_wire(sim,
			     (struct sim_wire){ .from = SIM_OUT + 1, .to = SIM_GATE, .width = 1 });
		sim_add_wire(sim, (struct sim_wire){
					  .from = SIM_OUT + 1, .to = SIM_CLK + 2, .width = 1 });
	}
}

int sim_open(struct sim **result, const struct board_settings *settings, struct clock *clock,
	     const char *path, const struct state_file_id *id, bool power_cycle, struct error *err)
{
	const struct sim_board *const board = settings->sim->board;
	struct sim *const sim = calloc(1, sizeof(*sim) + board->size + 8);
	int rc;

	if (!sim)
		return error_set(err, ENOMEM, "out of memory");
	*sim = (struct sim){ .chips = sim + 1,
			     .banks = (MAX(settings->model.ports, 1U) + SIM_BANK_PORTS - 1) /
				      SIM_BANK_PORTS,
			     .board = board,
			     .model = &settings->model,
			     .jumpers = settings->jumpers,
			     .options = *settings->sim,
			     .clock = clock };
	pthread_mutex_init(&sim->lock, NULL);
	timer_init(&sim->wake, sim_wake, sim);
	rc = sim_state_open(sim, path, id, power_cycle, err);
	if (!rc)
		power_up(sim);
	if (rc >= 0) {
		sim_settle(sim);
		fit_counter_wiring(sim);
		sim_state_save(sim);
		rc = 0;
	}
	if (rc)
		sim_close(sim);
	else
		*result = sim;
	return rc;
}

void sim_close(struct sim *sim)
{
	timer_stop(sim->clock, &sim->wake);
	state_file_close(&sim->file);
	pthread_mutex_destroy(&sim->lock);
	free(sim);
}

#define ALL (BIT64(QUIRK_HEAVY_LOAD) - 1)

_Static_assert(QUIRKS <= 64, "the quirks are bits of one word");

static const struct choice quirk_names[] = {
	{ "intel-odd-counts", QUIRK_INTEL_ODD_COUNTS },
	{ "late-out", QUIRK_LATE_OUT },
	{ "rising-clock", QUIRK_RISING_CLOCK },
	{ "strict-latch", QUIRK_STRICT_LATCH },
	{ "status-ff", QUIRK_STATUS_FF },
	{ "freezing-mask", QUIRK_FREEZING_MASK },
	{ "stale-levels", QUIRK_STALE_LEVELS },
	{ "ungated-status", QUIRK_UNGATED_STATUS },
	{ "floating-bits", QUIRK_FLOATING_BITS },
	{ "brief-match", QUIRK_BRIEF_MATCH },
	{ "phantom-irq", QUIRK_PHANTOM_IRQ },
	{ "pulsed-irq", QUIRK_PULSED_IRQ },
	{ "unreset-registers", QUIRK_UNRESET_REGISTERS },
	{ "readable-control", QUIRK_READABLE_CONTROL },
	{ "late-channel", QUIRK_LATE_CHANNEL },
	{ "slow-conversion", QUIRK_SLOW_CONVERSION },
	{ "heavy-load", QUIRK_HEAVY_LOAD },
	{ "half-unipolar", QUIRK_HALF_UNIPOLAR },
	{ "dead-latch", QUIRK_DEAD_LATCH },
	{ "status-bit-3", QUIRK_STATUS_BIT_3 },
	{ "other-edge", QUIRK_OTHER_EDGE },
	{ "falling-strobe", QUIRK_FALLING_STROBE },
	{ "open-buffers", QUIRK_OPEN_BUFFERS },
	{ "slow-expander", QUIRK_SLOW_EXPANDER },
	{ "turning-buffers", QUIRK_TURNING_BUFFERS },
	{ "no-readback", QUIRK_NO_READBACK },
	{ "line-by-line", QUIRK_LINE_BY_LINE },
	{ "inverted-direction", QUIRK_INVERTED_DIRECTION },
	{ "inverted-enable", QUIRK_INVERTED_ENABLE },
	{ "inverted-clock-select", QUIRK_INVERTED_CLOCK_SELECT },
	{ "forgotten-latch", QUIRK_FORGOTTEN_LATCH },
	{ "dropped-requests", QUIRK_DROPPED_REQUESTS },
	{ "unreadable-control", QUIRK_UNREADABLE_CONTROL },
	{ "closed-buffers", QUIRK_CLOSED_BUFFERS },
	{ "start-only-gate", QUIRK_START_ONLY_GATE },
	{ "wide-scan", QUIRK_WIDE_SCAN },
	{ "triggered-dma", QUIRK_TRIGGERED_DMA },
	{ "dma-needs-inte", QUIRK_DMA_NEEDS_INTE },
	{ "high-byte-first", QUIRK_HIGH_BYTE_FIRST },
	{ "disabled-inputs", QUIRK_DISABLED_INPUTS },
	{ "muxed-irq", QUIRK_MUXED_IRQ },
	{ "forgotten-flags", QUIRK_FORGOTTEN_FLAGS },
	{ "expander", QUIRK_EXPANDER },
	{ "silent-writes", QUIRK_SILENT_WRITES },
	{ "silent-reads", QUIRK_SILENT_READS },
	{ "register-cache", QUIRK_REGISTER_CACHE },
	{ "read-clears-irq", QUIRK_READ_CLEARS_IRQ },
	{ "wrong-direction", QUIRK_WRONG_DIRECTION },
	{ "output-only", QUIRK_OUTPUT_ONLY },
	{ "late-level", QUIRK_LATE_LEVEL },
	{ 0 },
};

static int add_quirk(const char *name, uint64_t *quirks, struct error *err)
{
	const int quirk = parse_choice(name, quirk_names, err);

	/* All the names would not fit in a message. */
	if (quirk < 0)
		return error_set(
			err, EINVAL,
			"'%.40s' is not one of: none, all, the quirks in mountpoints.ini(5)", name);
	*quirks |= BIT64(quirk);
	return 0;
}

int quirks_parse(const char *names, uint64_t *quirks, struct error *err)
{
	char copy[256];
	char *rest = copy;
	int rc = 0;

	snprintf(copy, sizeof(copy), "%s", names);
	*quirks = 0;
	while (rest && !rc) {
		const char *const name = strsep(&rest, " ,");

		if (parse_is(name, "all"))
			*quirks |= ALL;
		else if (*name && !parse_is(name, "none"))
			rc = add_quirk(name, quirks, err);
	}
	return rc;
}

/* Spelt out, "all" would be too long for a line of the configuration. */
void quirks_describe(uint64_t quirks, struct text *out)
{
	const char *gap = "";

	if ((quirks & ALL) == ALL) {
		text_puts(out, "all");
		quirks &= ~ALL;
		gap = " ";
	}
	for (; quirks; quirks &= quirks - 1, gap = " ")
		text_printf(out, "%s%s", gap, choice_name(quirk_names, __builtin_ctzll(quirks)));
}

const struct key *sim_keys(const struct sim_board *board)
{
	return board->keys;
}
