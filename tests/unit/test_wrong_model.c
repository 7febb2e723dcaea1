// SPDX-License-Identifier: MIT
/* Every driver's probe against every model, at power-up and in states that programs leave. */
#include <stdio.h>
#include <string.h>

#include "config/internal.h"
#include "rig.h"
#include "sim/internal.h"

#define STATES 40

static const struct {
	const char *model;
	const char *keys;
	const char *family; /* the same registers */
} boards[] = {
	{ "dio4806", "", "dio4806" },
	{ "dm5806", "", "dm5806" },
	{ "dm6806", "port0/pull = up\nport2/pull = up", "dm5806" },
	{ "onyx-mm", "", "onyx" },
	{ "104-dio-48s", "counters = yes", "acces" },
	{ "104-dio-24s", "", "acces" },
	{ "diamond-mm", "ain_range = +-5V", "diamond" },
	{ "diamond-mm-na", "ain_range = 0-10V\nain_mode = differential", "diamond" },
};

static const char *const quirks[] = { "none", "all" };

static struct rig *open_board(unsigned index, unsigned state)
{
	char keys[160];

	snprintf(keys, sizeof(keys), "%s\nsim_quirks = %s", boards[index].keys, quirks[state % 2]);
	return rig_open(boards[index].model, keys);
}

/* Power-up for the first two states; after that, random bytes in random registers. */
static void scramble(struct rig *rig, unsigned state)
{
	struct sim *const sim = rig->instance.sim;
	uint32_t seed = (state + 1) * 2654435761U;

	sim_set_fault(sim, SIM_FAULT_RESET);
	if (state < 2)
		return;
	for (unsigned i = 0; i < 4 * state; i++) {
		const unsigned offset = (next_random(&seed) >> 8) % rig->instance.board.model->size;

		sim_write(sim, offset, (uint8_t)(next_random(&seed) >> 8));
	}
	sim_drive(sim, 0, 0xff, next_random(&seed));
}

/* What a first mount with @driver's configuration would make of the board in @fitted. */
static int probe(struct rig *driver, struct rig *fitted)
{
	int rc;

	driver->instance.board.bus.context = fitted->instance.sim;
	driver->instance.board.state->started = false;
	rc = board_probe(&driver->instance.board);
	driver->instance.board.bus.context = driver->instance.sim;
	return rc;
}

static void try_pair(unsigned configured, unsigned real, unsigned state)
{
	static struct sim_moment history[SIM_HISTORY];
	const char *const wanted = boards[configured].family;
	const char *const found = boards[real].family;
	struct rig *const driver = open_board(configured, 0);
	struct rig *const fitted = open_board(real, state);
	struct sim *const sim = fitted->instance.sim;
	const bool analog = fitted->instance.board.model->aouts;
	unsigned moments;
	uint64_t levels;
	int32_t volts;
	int rc;

	scramble(fitted, state);
	moments = sim_history(sim, history);
	levels = sim_levels(sim, 0);
	volts = analog ? sim_aout(sim, 0) + 3 * sim_aout(sim, 1) : 0;
	rc = probe(driver, fitted);

#define PAIR "%s on a %s in state %u", boards[configured].model, boards[real].model, state
	ck_assert_msg(sim_levels(sim, 0) == levels && sim_history(sim, history) == moments,
		      "a pin moved: " PAIR);
	ck_assert_msg(!analog || sim_aout(sim, 0) + 3 * sim_aout(sim, 1) == volts,
		      "an analog output moved: " PAIR);
	/* The ONYX-MM has all that a DM5806 is documented to show. */
	if (configured == real || (!strcmp(wanted, "dm5806") && !strcmp(found, "onyx")))
		ck_assert_msg(!rc, "refused: " PAIR);
	else if (strcmp(wanted, found) != 0)
		ck_assert_msg(rc == -ENODEV, "accepted: " PAIR);
	rig_close(fitted);
	rig_close(driver);
}

START_TEST(a_probe_refuses_other_models_and_moves_no_pin)
{
	for (unsigned real = 0; real < ARRAY_SIZE(boards); real++)
		for (unsigned state = 0; state < STATES; state++)
			try_pair(_i, real, state);
}
END_TEST

START_TEST(a_probe_leaves_a_running_counter_running)
{
	struct rig *const rig = rig_open("onyx-mm", "counter2/mode = 2\ncounter2/count = 0xb4b5");

	/* The count now equals the status in its high byte alone. */
	assert_written(rig, "sim/advance", "1us");
	ck_assert_int_eq(probe(rig, rig), 0);
	assert_written(rig, "sim/advance", "1us");
	assert_reads(rig, "counter2/count", "46254");
	rig_close(rig);
}
END_TEST

/* A GPIO chip has no address to get wrong, and a plain 8255 has no register that tells it. */
START_TEST(every_model_is_tried)
{
	for (unsigned i = 0; models[i].name; i++)
		ck_assert(i < ARRAY_SIZE(boards)
				  ? model_find(boards[i].model) == &models[i]
				  : !models[i].model->size ||
					    models[i].sim == model_find("8255")->sim);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_probe_refuses_other_models_and_moves_no_pin, 0,
			    ARRAY_SIZE(boards));
	tcase_add_test(tests, a_probe_leaves_a_running_counter_running);
	tcase_add_test(tests, every_model_is_tried);
}
