// SPDX-License-Identifier: MIT
/*
 * The rules against a kill before and after each bus cycle of a change. A child process dies there,
 * time passes, and the test adopts the board from the files that the child left.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "daemon/internal.h"
#include "rig.h"

#define DOOR BIT64(0)
#define UP   BIT64(8)
#define DOWN BIT64(32)

enum {
	KILLED = RIG_KILLED,
	SURVIVED
};

static const char *const model_names[] = { "dio4806", "onyx-mm", "104-dio-48s" };

struct scene {
	const char *rules;  /* of up */
	const char *before; /* what up is set to first */
	const char *path;   /* the write that is cut short */
	const char *value;
	void (*judge)(struct rig *rig); /* gets the board opened, but not yet adopted */
};

static void open_board(struct rig *rig, const char *model, const char *rules, bool cold)
{
	char ini[512];
	struct error err;

	snprintf(ini, sizeof(ini),
		 "[board]\nmount = /board\nbus = sim\nmodel = %s\nsim/clock = manual\n"
		 "sim/port0/bit0 = 1\n[board.lines.door]\nline = port0/bit0\n"
		 "[board.lines.down]\nline = port4/bit0\ninitial = off\n"
		 "[board.lines.up]\nline = port1/bit0\ninitial = off\n%s\n",
		 model, rules);
	*rig = (struct rig){ .log_end = -1 };
	if (!config_parse(&rig->config, (const unsigned char *)ini, strlen(ini), "/etc",
			  &(struct diag){ .file = "rig" }) ||
	    loop_open(&rig->loop, &err) ||
	    instance_open(&rig->instance, rig->config.boards,
			  &(struct instance_env){ .loop = &rig->loop,
						  .limits = rig->config.limits,
						  .state_path = "./state",
						  .sim_path = "./sim",
						  .cold = cold }))
		abort();
	tree_apply_access(&rig->instance.tree, &(struct diag){ 0 });
}

static void start(struct rig *rig)
{
	if (!tree_start(&rig->instance.tree, &(struct diag){ .file = "rig" }))
		abort();
}

static void live_and_die(const char *model, const struct scene *scene, int steps)
{
	static struct rig rig;

	open_board(&rig, model, scene->rules, true);
	start(&rig);
	if (rig_write(&rig, "lines/up", scene->before))
		abort();
	rig_doom(&rig, steps);
	if (rig_write(&rig, scene->path, scene->value))
		abort();
	_exit(SURVIVED);
}

static void kill_at_each_step(const char *model, const struct scene *scene)
{
	char folder[] = "/tmp/boardfs-test.XXXXXX";
	int status = 0;
	int steps = 0;

	ck_assert(mkdtemp(folder) && !chdir(folder));
	for (; WEXITSTATUS(status) != SURVIVED; steps++) {
		struct rig *rig;

		if (!fork())
			live_and_die(model, scene, steps);
		ck_assert(wait(&status) > 0 && WEXITSTATUS(status) >= KILLED);
		rig = malloc(sizeof(*rig));
		ck_assert_ptr_nonnull(rig);
		open_board(rig, model, scene->rules, false);
		ck_assert(rig->instance.board.start != START_COLD);
		clock_stall(&rig->instance.board.clock, SEC);
		scene->judge(rig);
		rig->log.pipe = -1;
		rig_close(rig);
	}
	ck_assert_int_gt(steps, 2);
	ck_assert(!unlink("state") && !unlink("sim") && !rmdir(folder));
}

static uint64_t pins(struct rig *rig)
{
	return sim_levels(rig->instance.sim, 0);
}

/* Adopts the board, and returns whether all of @lines were high together meanwhile. */
static bool adoption_raises(struct rig *rig, uint64_t lines)
{
	static struct sim_moment moments[SIM_HISTORY];
	unsigned next = sim_history(rig->instance.sim, moments);
	bool raised = false;

	start(rig);
	for (const unsigned count = sim_history(rig->instance.sim, moments); next < count; next++)
		raised |= (moments[next].levels & lines) == lines;
	return raised;
}

static void judge_dead_time(struct rig *rig)
{
	const bool was_on = pins(rig) & UP;

	start(rig);
	if (was_on)
		ck_assert_int_eq(rig_write(rig, "lines/down", "on"), -EBUSY);
	assert_written(rig, "lines/up", "off");
	assert_written(rig, "sim/advance", "100ms");
	assert_written(rig, "lines/down", "on");
}

START_TEST(a_dead_time_begins_when_the_pin_goes_off)
{
	kill_at_each_step(model_names[_i],
			  &(struct scene){ "excludes = down\ndead_time = 100ms", "on", "lines/up",
					   "off", judge_dead_time });
}
END_TEST

static void judge_swap(struct rig *rig)
{
	static struct sim_moment moments[SIM_HISTORY];
	const bool was_made = pins(rig) & UP;
	unsigned next = sim_history(rig->instance.sim, moments);

	ck_assert((pins(rig) & (UP | DOWN)) != (UP | DOWN));
	ck_assert(!adoption_raises(rig, UP | DOWN));
	/* A line that had come on stays on. */
	for (const unsigned count = sim_history(rig->instance.sim, moments); next < count; next++)
		ck_assert(!was_made || (moments[next].levels & UP));
}

/* The line that comes on has the lower port, which is otherwise written first. */
START_TEST(a_swap_that_is_cut_short_still_breaks_before_it_makes)
{
	kill_at_each_step(model_names[_i],
			  &(struct scene){ "excludes = down", "off", "ports",
					   "- 0 - - 1 -\n- 1 - - 0 -", judge_swap });
}
END_TEST

static void judge_open_door(struct rig *rig)
{
	sim_drive(rig->instance.sim, 0, DOOR, 0);
	ck_assert(!adoption_raises(rig, UP));
	ck_assert(!(pins(rig) & UP));
}

START_TEST(a_write_that_is_cut_short_is_not_finished_without_its_input)
{
	kill_at_each_step(model_names[_i], &(struct scene){ "requires = door", "off", "lines/up",
							    "on", judge_open_door });
}
END_TEST

/* A record that the child had made comes as an overflow. */
static void judge_record(struct rig *rig)
{
	const char *events;

	sim_drive(rig->instance.sim, 0, DOOR, DOOR);
	start(rig);
	events = rig_events(rig);
	ck_assert_int_eq(!(pins(rig) & UP),
			 strstr(events, "cause=requires") || strstr(events, "lost=1"));
}

START_TEST(no_line_is_switched_off_without_a_record)
{
	kill_at_each_step(model_names[_i], &(struct scene){ "requires = door", "on",
							    "sim/port0/bit0", "0", judge_record });
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_dead_time_begins_when_the_pin_goes_off, 0,
			    ARRAY_SIZE(model_names));
	tcase_add_loop_test(tests, a_swap_that_is_cut_short_still_breaks_before_it_makes, 0,
			    ARRAY_SIZE(model_names));
	tcase_add_loop_test(tests, a_write_that_is_cut_short_is_not_finished_without_its_input, 0,
			    ARRAY_SIZE(model_names));
	tcase_add_test(tests, no_line_is_switched_off_without_a_record);
}
