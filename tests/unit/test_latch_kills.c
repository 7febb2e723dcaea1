// SPDX-License-Identifier: MIT
/* A latched edge against a kill before and after each bus cycle of its service. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "board/internal.h"
#include "daemon/internal.h"
#include "rig.h"

static const char *const boards[] = { "dm5806", "dio4806\nirq_select = 1\nirq_source = ext1" };
static const char *const sources[] = { "ext", "ext1" };

static void start(struct rig *rig, bool cold)
{
	const struct instance_env env = { .loop = &rig->loop,
					  .log = &rig->log,
					  .limits = rig->config.limits,
					  .state_path = "state",
					  .sim_path = "sim",
					  .cold = cold };

	if (instance_open(&rig->instance, rig->config.boards, &env) ||
	    !tree_start(&rig->instance.tree, &(struct diag){ .file = "rig" }))
		abort();
}

/* Returns whether the child lived to the end. */
static bool service_in_child(struct rig *rig, int steps)
{
	int status;

	if (!fork()) {
		start(rig, true);
		sim_drive(rig->instance.sim, 0, BIT64(SIM_EXT), BIT64(SIM_EXT));
		rig_doom(rig, steps);
		irq_poll_latches(&rig->instance.board);
		_exit(0);
	}
	ck_assert(wait(&status) > 0 && WIFEXITED(status));
	return !WEXITSTATUS(status);
}

START_TEST(the_edge_has_one_record_wherever_the_kill_falls)
{
	char folder[] = "/tmp/boardfs-test.XXXXXX";
	bool survived = false;
	char keys[64];
	struct rig *rig;
	int steps = 0;

	snprintf(keys, sizeof(keys), "irq = none\nirq/enable = %s", sources[_i]);
	rig = rig_open(boards[_i], keys);
	ck_assert(mkdtemp(folder) && !chdir(folder));
	for (; !survived; steps++) {
		const char *events;

		instance_close(&rig->instance);
		survived = service_in_child(rig, steps);
		start(rig, false);
		/* A record that the child wrote comes to the next process as a counted loss. */
		events = rig_events(rig);
		ck_assert_msg(!strcmp(events, "source=overflow lost=1") ||
				      (!strncmp(events, "source=ext", 10) && !strchr(events, '\n')),
			      "after %d steps: '%s'", steps, events);
		ck_assert_str_eq(rig_events(rig), "");
	}
	ck_assert_int_gt(steps, 3);
	rig_close(rig);
	ck_assert(!remove("state") && !remove("sim") && !rmdir(folder));
}
END_TEST

/* As on a memory bus, where the byte passes through a register of the processor. */
static int read_and_die(const struct bus *bus, unsigned offset)
{
	const int value = sim_bus.read(bus, offset);

	if (offset == 0x18)
		_exit(RIG_KILLED);
	return value;
}

START_TEST(a_latch_that_a_kill_may_have_lost_is_owned_up_to)
{
	struct rig *const rig = rig_open("104-dio-48s", "irq = none\nirq/enable = port0");
	char folder[] = "/tmp/boardfs-test.XXXXXX";
	int status;

	ck_assert(mkdtemp(folder) && !chdir(folder));
	instance_close(&rig->instance);
	if (!fork()) {
		start(rig, true);
		sim_drive(rig->instance.sim, 0, 1, 0);
		sim_drive(rig->instance.sim, 0, 1, 1);
		rig->instance.board.bus.ops = &(struct bus_ops){ .read = read_and_die };
		irq_poll_latches(&rig->instance.board);
		_exit(0);
	}
	ck_assert(wait(&status) > 0 && WEXITSTATUS(status) == RIG_KILLED);
	start(rig, false);
	ck_assert_ptr_nonnull(strstr(rig_log(rig), "one may be lost"));
	ck_assert_str_eq(rig_events(rig), "");
	rig_close(rig);
	ck_assert(!remove("state") && !remove("sim") && !rmdir(folder));
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, a_latch_that_a_kill_may_have_lost_is_owned_up_to);
	tcase_add_loop_test(tests, the_edge_has_one_record_wherever_the_kill_falls, 0,
			    ARRAY_SIZE(boards));
}
