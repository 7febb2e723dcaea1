// SPDX-License-Identifier: MIT
/*
 * Random writes, valid or not, on every model. After each one the pins are what the files say, and
 * nothing else has moved but for the documented dip. rig_close() fails on a forbidden register.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/internal.h"
#include "rig.h"

#define SEEDS 12
#define STEPS 250

enum dip {
	DIP_NEVER,
	DIP_LOW,
	DIP_LOW_OR_PULL
};

static const struct {
	const char *model;
	const char *keys;
	enum dip dip;
} boards[] = {
	{ "dio4806", "", DIP_NEVER },
	{ "dm5806", "", DIP_LOW },
	{ "dm6806", "buffer_bypass = yes\nirq_source = pc0\nport2/pull = up", DIP_LOW },
	{ "onyx-mm", "", DIP_LOW },
	{ "104-dio-48s", "counters = yes", DIP_LOW_OR_PULL },
	{ "104-dio-24s", "port0/pull = down", DIP_LOW_OR_PULL },
	{ "diamond-mm", "ain_range = +-5V", DIP_NEVER },
	{ "diamond-mm-na", "ain_range = +-5V", DIP_NEVER },
	{ "gpiochip", "use = 0-47", DIP_NEVER },
	{ "modbus", "inputs = 0-7\noutputs = 16-39", DIP_NEVER },
	{ "8255", "chips = 2", DIP_LOW },
};

/* The board as its files describe it. Masks are by pin. */
struct view {
	uint64_t plain; /* not floating, and no part of a handshake */
	uint64_t outputs;
	uint64_t sending; /* strobed outputs */
	uint64_t pulled_up;
	uint64_t values;
	uint64_t pins;
	unsigned moments;
	char setup[512];
	char settings[1024];
};

struct action {
	char path[32];
	char value[64];
	unsigned port;
	uint64_t aimed; /* the pins that it may move */
	uint64_t levels;
	bool has_levels;
};

struct game {
	uint64_t logged; /* the pins that the last write was logged to have moved in passing */
	struct rig *rig;
	unsigned ports;
	enum dip dip; /* that is allowed */
	uint32_t random;
	char step[160];
	struct sim_moment history[SIM_HISTORY];
};

#define assert_none(game, pins, what) \
	ck_assert_msg(!(pins), "%s: pins %#" PRIx64 " %s", (game)->step, (uint64_t)(pins), what)

static unsigned roll(struct game *game, unsigned sides)
{
	return (next_random(&game->random) >> 8) % sides;
}

#define PICK(game, ...) \
	((const char *[]){ __VA_ARGS__ })[roll(game, ARRAY_SIZE(((const char *[]){ __VA_ARGS__ })))]

static const char *port_file(struct game *game, unsigned port, const char *file)
{
	char path[32];

	snprintf(path, sizeof(path), "port%u/%s", port, file);
	return rig_read(game->rig, path);
}

static bool port_file_is(struct game *game, unsigned port, const char *file, const char *text)
{
	return !strcmp(port_file(game, port, file), text);
}

static uint64_t read_values(struct game *game)
{
	const char *at = rig_read(game->rig, "ports");
	uint64_t values = 0;

	for (unsigned port = 0; port < game->ports; port++, at += strcspn(at + 1, " ") + 1)
		values |= (uint64_t)strtoul(at, NULL, 10) << 8 * port;
	return values;
}

/* From the data sheet: the pins that a strobed @port and its handshake on port C occupy. */
static uint64_t strobed_pins(struct game *game, unsigned port, bool output)
{
	uint64_t lines;

	if (port_file_is(game, port, "mode", "bidirectional"))
		lines = 0xf8;
	else if (port_file_is(game, port, "mode", "strobed"))
		lines = port % 3 ? 0x07 : output ? 0xc8 : 0x38;
	else
		return 0;
	return UINT64_C(0xff) << 8 * port | lines << 8 * (port / 3 * 3 + 2);
}

static void append(char *text, size_t size, const char *more)
{
	snprintf(text + strlen(text), size - strlen(text), "%s;", more);
}

static void view_port(struct game *game, unsigned port, struct view *view)
{
	static const char *const setup[] = { "direction", "mode", "float" };
	static const char *const settings[] = { "pull", "watch", "safe" };
	const uint64_t pins = UINT64_C(0xff) << 8 * port;
	const bool output = port_file_is(game, port, "direction", "out");

	view->outputs |= output ? pins
				: (uint64_t)strtoul(port_file(game, port, "direction"), NULL, 0)
					  << 8 * port;
	view->plain &= ~strobed_pins(game, port, output);
	view->plain &= port_file_is(game, port, "float", "1") ? ~pins : UINT64_MAX;
	view->sending |= output && port_file_is(game, port, "mode", "strobed") ? pins : 0;
	view->pulled_up |= port_file_is(game, port, "pull", "up") ? pins : 0;
	for (unsigned i = 0; i < 3; i++) {
		append(view->setup, sizeof(view->setup), port_file(game, port, setup[i]));
		append(view->settings, sizeof(view->settings), port_file(game, port, settings[i]));
	}
}

static struct view look(struct game *game)
{
	static const char *const settings[] = { "irq/enable", "counter1/mode", "counter1/preset" };
	struct view view = { .plain = BIT64(8 * game->ports) - 1 };

	for (unsigned port = 0; port < game->ports; port++)
		view_port(game, port, &view);
	for (unsigned i = 0; i < ARRAY_SIZE(settings); i++)
		append(view.settings, sizeof(view.settings), rig_read(game->rig, settings[i]));
	view.values = read_values(game);
	view.pins = sim_levels(game->rig->instance.sim, 0);
	view.moments = sim_history(game->rig->instance.sim, game->history);
	ck_assert_uint_lt(view.moments, SIM_HISTORY - 1);
	return view;
}

static void aim(struct action *action, const char *file, unsigned lines, unsigned levels)
{
	snprintf(action->path, sizeof(action->path), "port%u/%s", action->port, file);
	action->aimed = (uint64_t)lines << 8 * action->port;
	action->levels = (uint64_t)levels << 8 * action->port;
}

static void choose_levels(struct game *game, const struct view *view, struct action *action)
{
	const unsigned byte = roll(game, 256);
	const unsigned bit = roll(game, 8);
	const unsigned kind = roll(game, 6);
	char name[8];

	snprintf(name, sizeof(name), "bit%u", bit);
	snprintf(action->value, sizeof(action->value), "%u", kind == 4 ? byte & 1 : byte);
	action->has_levels = true;
	if (kind == 1 || kind == 2)
		aim(action, kind == 1 ? "set" : "clear", byte, kind == 1 ? 0xff : 0);
	else if (kind == 3)
		aim(action, "toggle", byte, (uint8_t) ~(view->values >> 8 * action->port));
	else if (kind == 4)
		aim(action, name, BIT(bit), byte & 1 ? 0xff : 0);
	else
		aim(action, "value", 0xff, byte);
	if (kind != 5)
		return;
	snprintf(action->path, sizeof(action->path), "ports");
	snprintf(action->value, sizeof(action->value), "%.*s%u%.*s", 2 * action->port, "- - - - - ",
		 byte, 2 * (game->ports - 1 - action->port), " - - - - -");
}

static void choose_direction(struct game *game, struct action *action)
{
	const unsigned byte = roll(game, 3) ? roll(game, 256) : roll(game, 2) * 0xff;

	action->has_levels = roll(game, 2);
	aim(action, "direction", action->has_levels ? 0xff : 0, byte);
	if (action->has_levels)
		snprintf(action->value, sizeof(action->value), "%s %u",
			 PICK(game, "out", "out", "0x0f", "0xf0", "0x35"), byte);
	else
		snprintf(action->value, sizeof(action->value), "%s",
			 PICK(game, "in", "in", "out", "0x0f", "0xf0", "bit2=in", "bit5=out"));
}

static void set_action(struct action *action, const char *path, const char *value)
{
	snprintf(action->path, sizeof(action->path), path, action->port);
	snprintf(action->value, sizeof(action->value), value, action->port);
}

/* None of these is meant to move an output that stays one. */
static void choose_other(struct game *game, struct action *action)
{
	switch (roll(game, 8)) {
	case 0:
	case 1:
		set_action(action, "port%u/mode",
			   PICK(game, "basic", "basic", "strobed", "bidirectional"));
		break;
	case 2:
		set_action(action, "port%u/float", PICK(game, "0", "0", "1"));
		break;
	case 3:
		set_action(action, "port%u/pull", PICK(game, "up", "down", "none"));
		break;
	case 4:
		set_action(action, "irq/enable",
			   PICK(game, "+port%u", "+port%u", "-port%u", "+counter1", "none"));
		break;
	case 5:
		set_action(action, "counter1/frequency", PICK(game, "100Hz", "0", "1GHz"));
		break;
	case 6:
		set_action(action, PICK(game, "port%u/watch", "port%u/safe"), "");
		snprintf(action->value, sizeof(action->value), "%u", roll(game, 256));
		break;
	default:
		/* STB and ACK among them. */
		action->port = action->port / 3 * 3 + 2;
		set_action(action,
			   PICK(game, "sim/port%u/bit2", "sim/port%u/bit4", "sim/port%u/bit6"),
			   "0\nz");
	}
}

static struct action choose(struct game *game, const struct view *view)
{
	struct action action = { .port = roll(game, game->ports) };
	const unsigned kind = roll(game, 10);
	const size_t length = sizeof(action.value);

	if (kind < 4)
		choose_levels(game, view, &action);
	else if (kind < 7)
		choose_direction(game, &action);
	else
		choose_other(game, &action);
	/* A good line must not be played if a bad one follows. */
	if (!roll(game, 8))
		snprintf(action.value + strlen(action.value), length - strlen(action.value), "%s",
			 PICK(game, "\n256", "\n010", "\nsideways", " what", "\n-1"));
	return action;
}

/* Pulls on every plain pin from outside: inputs must give way, and outputs must not. */
static void check_pins_match_files(struct game *game, const struct view *view)
{
	struct sim *const sim = game->rig->instance.sim;
	const uint64_t expected = view->pins ^ ~view->outputs;

	assert_none(game, (view->pins ^ view->values) & (view->plain | view->sending),
		    "differ from their files");
	sim_drive(sim, 0, view->plain, ~view->pins);
	assert_none(game, (sim_levels(sim, 0) ^ expected) & view->plain, "point the wrong way");
	assert_none(game, (read_values(game) ^ expected) & view->plain, "are not read afresh");
	sim_release(sim, 0, view->plain);
}

static uint64_t may_dip(const struct game *game, const struct action *action,
			const struct view *before, const struct view *after)
{
	const uint64_t chip = UINT64_C(0xffffff) << action->port / 3 * 24;

	if (game->dip == DIP_NEVER || !strcmp(before->setup, after->setup) ||
	    strstr(action->path, "float"))
		return 0;
	/* Only those that the daemon owns up to in its log. */
	return chip & game->logged &
	       (before->pins | (game->dip == DIP_LOW_OR_PULL ? before->pulled_up : 0));
}

/* Returns whether there was a dip. */
static bool check_outputs(struct game *game, const struct action *action, const struct view *before,
			  const struct view *after)
{
	const uint64_t driven = after->plain & after->outputs;
	const uint64_t kept = before->plain & before->outputs & driven;
	const uint64_t steady = kept & ~(before->pins ^ after->pins);
	uint64_t dipped = 0;

	assert_none(game, kept & ~steady & ~action->aimed, "moved unasked");
	if (action->has_levels)
		assert_none(game,
			    (after->pins ^ action->levels) & action->aimed &
				    (driven | after->sending),
			    "did not take their level");
	for (unsigned i = before->moments; i < after->moments; i++)
		dipped |= (game->history[i].levels ^ before->pins) & steady;
	assert_none(game, dipped & ~may_dip(game, action, before, after), "moved in passing");
	return dipped;
}

static void check_unchanged(struct game *game, const struct view *before, const struct view *after)
{
	assert_none(game, before->values ^ after->values, "read otherwise after a refusal");
	ck_assert_msg(before->moments == after->moments && !strcmp(before->setup, after->setup) &&
			      !strcmp(before->settings, after->settings),
		      "%s: it was refused, but changed something", game->step);
}

static uint64_t logged_dips(struct rig *rig)
{
	const char *const log = rig_log(rig);
	uint64_t pins = 0;

	if (!strstr(log, " glitched "))
		return 0;
	for (unsigned port = 0; port < 8; port++)
		for (unsigned bits = 1; bits < 256; bits++) {
			char phrase[64];

			snprintf(phrase, sizeof(phrase), "%s of port%u glitched ",
				 bit_list((uint8_t)bits).text, port);
			if (strstr(log, phrase))
				pins |= (uint64_t)bits << 8 * port;
		}
	return pins;
}

struct score {
	unsigned accepted, refused, dips;
};

static void play(struct game *game, unsigned seed, unsigned step, struct score *score)
{
	const struct view before = look(game);
	const struct action action = choose(game, &before);
	const int rc = rig_write(game->rig, action.path, action.value);
	const struct view after = look(game);

	game->logged = logged_dips(game->rig);
	snprintf(game->step, sizeof(game->step), "seed %u step %u, %s = %s", seed, step,
		 action.path, action.value);
	ck_assert_msg(rc != -EIO, "%s: %s", game->step, game->rig->instance.board.error.text);
	if (rc)
		check_unchanged(game, &before, &after);
	else
		score->dips += check_outputs(game, &action, &before, &after);
	score->accepted += !rc;
	score->refused += rc && rc != -ENOENT;
	check_pins_match_files(game, &after);
	assert_written(game->rig, "sim/advance", "1ms");
}

START_TEST(pins_follow_the_files_and_nothing_else)
{
	struct game *const game = malloc(sizeof(*game));
	struct score score = { 0 };

	ck_assert_ptr_nonnull(game);
	for (unsigned seed = 1; seed <= SEEDS; seed++) {
		const bool refuse = seed % 3 == 0;
		char keys[160];

		snprintf(keys, sizeof(keys), "%s\ndirection_glitch = %s\n%s\nsim_quirks = %s",
			 boards[_i].keys, refuse ? "refuse" : "allow",
			 seed % 2 && model_find(boards[_i].model)->model->irqs ? "irq = none" : "",
			 seed > SEEDS / 2 ? "all" : "none");
		game->rig = rig_open(boards[_i].model, keys);
		game->ports = game->rig->instance.board.model->ports;
		game->dip = refuse ? DIP_NEVER : boards[_i].dip;
		game->random = seed * 2654435761U;
		for (unsigned step = 0; step < STEPS; step++)
			play(game, seed, step, &score);
		rig_close(game->rig);
	}
	/* The game must have reached both sides of each rule. */
	ck_assert_uint_gt(score.accepted, SEEDS * STEPS / 5);
	ck_assert_uint_gt(score.refused, SEEDS * STEPS / 10);
	ck_assert_int_eq(score.dips > 0, boards[_i].dip != DIP_NEVER);
	free(game);
}
END_TEST

/* The named cards come last, and differ from the 8255 only in their number of chips. */
START_TEST(every_model_is_played)
{
	unsigned count = 0;

	for (; count < ARRAY_SIZE(boards); count++)
		ck_assert(model_find(boards[count].model) == &models[count]);
	for (; models[count].name; count++)
		ck_assert(models[count].model->driver == model_find("8255")->model->driver);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, pins_follow_the_files_and_nothing_else, 0, ARRAY_SIZE(boards));
	tcase_add_test(tests, every_model_is_played);
}
