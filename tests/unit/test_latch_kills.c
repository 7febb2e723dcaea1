// SPDX-License-Identifier: MIT
/* A latched edge against a kill before and after each bus cycle of its service. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "boardfs/files/startup.h"
#include "boardfs/observe/listen.h"
#include "boardfs/sim/connector.h"
#include "rig.h"

static const char *const boards[] = { "dm5806", "dio4806\nirq_select = 1\nirq_source = ext1" };
static const char *const sources[] = { "ext", "ext1" };

static void start(struct rig *rig, bool cold)
{
	const struct slot_home home = { .loop = &rig->loop,
					.limits = rig->config.limits,
					.state_path = "state",
					.sim_path = "sim",
					.cold = cold };

	if (slot_open(&rig->slot, rig->config.boards, &home) ||
	    !tree_start(&rig->slot.tree, &(struct diag){ .file = "rig" }))
		abort();
}

/* Returns whether the child lived to the end. */
static bool service_in_child(struct rig *rig, int steps)
{
	int status;

	if (!fork()) {
		start(rig, true);
		sim_drive(rig->slot.sim, 0, BIT64(SIM_EXT), BIT64(SIM_EXT));
		rig_doom(rig, steps);
		irq_poll_latches(&rig->slot.board);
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

		slot_close(&rig->slot);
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

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, the_edge_has_one_record_wherever_the_kill_falls, 0,
			    ARRAY_SIZE(boards));
}
