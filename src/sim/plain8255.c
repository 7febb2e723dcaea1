// SPDX-License-Identifier: MIT
/* A simulated card of plain 8255s. */
#include "internal.h"

#define MAX_CHIPS 8

static unsigned count_chips(const struct sim *sim)
{
	return sim->model->ports / 3;
}

static bool is_timer(const struct sim *sim, unsigned offset)
{
	return sim->model->counters && offset - sim->model->timer_offset < 4;
}

static void plain_reset(struct sim *sim)
{
	struct sim_8255 *const ppi = sim_chips(sim);

	for (unsigned chip = 0; chip < MAX_CHIPS; chip++)
		sim_8255_reset(&ppi[chip]);
}

/* These are NMOS chips, whose control word cannot be read. */
static uint8_t plain_read(struct sim *sim, unsigned offset)
{
	struct sim_8255 *const ppi = sim_chips(sim);

	if (is_timer(sim, offset))
		return sim_timer_read(sim, offset - sim->model->timer_offset);
	if (offset / 4 >= count_chips(sim) || offset % 4 == 3)
		return 0xff;
	return sim_loaded(sim, offset / 4 * 3 + offset % 4,
			  sim_8255_read(&ppi[offset / 4], offset % 4));
}

static void plain_write(struct sim *sim, unsigned offset, uint8_t value)
{
	struct sim_8255 *const ppi = sim_chips(sim);

	if (is_timer(sim, offset))
		sim_8254_write(&sim->state.timer, offset - sim->model->timer_offset, value);
	else if (offset / 4 < count_chips(sim))
		sim_8255_write(&ppi[offset / 4], offset % 4, value);
}

static void plain_outputs(struct sim *sim, struct sim_drive *drives)
{
	const struct sim_8255 *const ppi = sim_chips(sim);

	for (unsigned chip = 0; chip < count_chips(sim); chip++) {
		const struct sim_drive drive = sim_8255_outputs(&ppi[chip]);
		const unsigned pin = sim_pin(3 * chip, 0);

		drives[pin / 64].mask |= drive.mask << pin % 64;
		drives[pin / 64].levels |= drive.levels << pin % 64;
	}
}

static void plain_sense(struct sim *sim, const uint64_t *changed)
{
	struct sim_8255 *const ppi = sim_chips(sim);

	(void)changed;
	for (unsigned chip = 0; chip < count_chips(sim); chip++) {
		const unsigned pin = sim_pin(3 * chip, 0);

		sim_8255_sense(&ppi[chip], sim->bank[pin / 64].levels >> pin % 64);
	}
}

static struct sim_route plain_route(struct sim *sim, unsigned counter)
{
	if (!sim->model->counters)
		return (struct sim_route){ .clock = CLOCK_EXTERNAL, .gate = -1 };
	return sim_jumpered_route(sim, counter, sim->model->counter[counter].hz);
}

const struct sim_board sim_plain8255 = {
	.size = MAX_CHIPS * sizeof(struct sim_8255),
	.reset = plain_reset,
	.read = plain_read,
	.write = plain_write,
	.outputs = plain_outputs,
	.sense = plain_sense,
	.route = plain_route,
};
