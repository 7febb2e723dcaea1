// SPDX-License-Identifier: MIT
/* The simulated Diamond ONYX-MM. */
#include "internal.h"

struct onyx {
	struct sim_8255 ppi[2];
	uint8_t clocks;
	uint8_t interrupts;
};

static void onyx_reset(struct sim *sim)
{
	struct onyx *const board = sim_chips(sim);

	sim_8255_reset(&board->ppi[0]);
	sim_8255_reset(&board->ppi[1]);
	if (sim_has(sim, QUIRK_UNRESET_REGISTERS))
		board->clocks = board->interrupts = 0xff;
}

static uint8_t onyx_read(struct sim *sim, unsigned offset)
{
	struct onyx *const board = sim_chips(sim);

	if (offset < 8) {
		struct sim_8255 *const ppi = &board->ppi[offset / 4];

		sim->touched |= offset % 4 < 2 && ppi->input_full[offset % 4];
		if (offset % 4 == 3)
			return sim_has(sim, QUIRK_UNREADABLE_CONTROL) ? 0xff
								      : sim_8255_read(ppi, 3);
		return sim_loaded(sim, offset / 4 * 3 + offset % 4, sim_8255_read(ppi, offset % 4));
	}
	return offset < 12 ? sim_timer_read(sim, offset - 8) : 0xff;
}

static void onyx_write(struct sim *sim, unsigned offset, uint8_t value)
{
	struct onyx *const board = sim_chips(sim);

	if (offset < 8)
		sim_8255_write(&board->ppi[offset / 4], offset % 4, value);
	else if (offset < 12)
		sim_8254_write(&sim->state.timer, offset - 8, value);
	else if (offset < 14)
		board->clocks = value;
	else if (offset < 16)
		board->interrupts = value;
}

static void onyx_outputs(struct sim *sim, struct sim_drive *drive)
{
	const struct onyx *const board = sim_chips(sim);
	const struct sim_drive first = sim_8255_outputs(&board->ppi[0]);
	const struct sim_drive second = sim_8255_outputs(&board->ppi[1]);

	*drive = (struct sim_drive){ .mask = first.mask | second.mask << 24,
				     .levels = first.levels | second.levels << 24 };
}

static unsigned enabled_counters(const struct onyx *board)
{
	return board->interrupts & board->interrupts >> 3 & 7;
}

/* The drivers only pull high, so one that does hides the others on its IRQ. */
static bool hidden(const struct sim *sim, unsigned line)
{
	for (unsigned other = 0; other < 3; other++)
		if (other != line && sim->jumpers->irq[other] == sim->jumpers->irq[line] &&
		    (sim->state.irq_levels & BIT(other)))
			return true;
	return false;
}

static void drive_irq(struct sim *sim, unsigned line, bool level)
{
	if (level && hidden(sim, line))
		sim->state.irq_levels |= (uint8_t)BIT(line);
	else
		sim_irq_level(sim, line, level);
}

/* A pin can fall again before the processor has taken its request. */
static void follow_pin(struct sim *sim, unsigned line, bool level, bool moved)
{
	if (sim_has(sim, QUIRK_PULSED_IRQ))
		sim_irq_edges(sim, line, level && moved);
	else if (!level || (moved && !hidden(sim, line)))
		sim_8259_request(sim, line, level);
	else
		drive_irq(sim, line, level);
}

/* Nothing is latched: an enabled line follows its source, or else pulses as that rises. */
static void onyx_sense(struct sim *sim, const uint64_t *changed)
{
	static const unsigned pins[] = { 16, 40, SIM_EXT };
	struct onyx *const board = sim_chips(sim);

	sim_8259_take(sim);
	sim_8255_sense(&board->ppi[0], sim->bank->levels);
	sim_8255_sense(&board->ppi[1], sim->bank->levels >> 24);
	for (unsigned line = 0; line < 3; line++) {
		const struct sim_counter *const counter = &sim->state.timer.counter[line];

		/* An edge that the counter has yet to report is left to onyx_edges(). */
		if (enabled_counters(board) & BIT(line))
			drive_irq(sim, line,
				  counter->out && !counter->rose &&
					  !sim_has(sim, QUIRK_PULSED_IRQ));
		else
			follow_pin(sim, line,
				   (board->interrupts & BIT(line)) && sim_level(sim, pins[line]),
				   *changed & BIT64(pins[line]));
	}
}

static void onyx_edges(struct sim *sim, const struct sim_edges *edges)
{
	for (unsigned line = 0; line < 3; line++) {
		const bool out = sim->state.timer.counter[line].out;
		const bool last_rose = out && edges->rose[line];

		if (!(enabled_counters(sim_chips(sim)) & BIT(line)))
			continue;
		if (sim_has(sim, QUIRK_PULSED_IRQ)) {
			sim_irq_edges(sim, line, edges->rose[line]);
			continue;
		}
		if (!hidden(sim, line))
			sim_irq_edges(sim, line, edges->rose[line] - last_rose);
		drive_irq(sim, line, out && !last_rose);
		drive_irq(sim, line, out);
	}
}

static bool onyx_listening(struct sim *sim, unsigned *counters)
{
	const struct onyx *const board = sim_chips(sim);

	*counters = enabled_counters(board);
	return board->interrupts & 7;
}

static struct sim_route onyx_route(struct sim *sim, unsigned counter)
{
	static const enum counter_clock inputs[] = { CLOCK_EXTERNAL, CLOCK_INTERNAL, CLOCK_CASCADE,
						     CLOCK_CASCADE };
	const struct onyx *const board = sim_chips(sim);
	const unsigned field =
		counter ? board->clocks >> (2 * counter - 1) & 3U : board->clocks & 1U;

	return (struct sim_route){ .clock = inputs[field],
				   .hz = 4000000,
				   .from = counter - 1,
				   .gate = (int)(SIM_GATE + counter) };
}

const struct sim_board sim_onyx = {
	.size = sizeof(struct onyx),
	.may_invert_clocks = true,
	.reset = onyx_reset,
	.read = onyx_read,
	.write = onyx_write,
	.outputs = onyx_outputs,
	.sense = onyx_sense,
	.route = onyx_route,
	.edges = onyx_edges,
	.listening = onyx_listening,
};
