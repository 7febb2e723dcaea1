// SPDX-License-Identifier: MIT
/* Saved state whose checksum is right and whose content is not. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "rig.h"

static int open_saved(struct rig *rig, struct board *board, bool cold)
{
	const struct board_home home = { &rig->loop, NULL, &rig->irq_lines, "state", "sim", cold };

	*board = (struct board){ 0 };
	return board_open(board, rig->config.boards, &home);
}

/* A pulse there could never be ended, and its timer would fire for ever. */
START_TEST(a_pulse_is_believed_only_on_a_port_that_exists)
{
	struct rig *const rig =
		rig_open(models[_i].name, models[_i].model->ains ? "ain_range = +-5V" : "");
	char folder[] = "/tmp/boardfs-test.XXXXXX";
	static struct board board;

	ck_assert(mkdtemp(folder) && !chdir(folder));
	for (unsigned port = 0; port < MAX_PORTS; port++) {
		const bool exists = port < rig->board.model->ports;

		ck_assert_int_eq(open_saved(rig, &board, true), 0);
		board.state.port[port].pulsing = 1;
		board_save(&board);
		board_close(&board);
		ck_assert_int_eq(!open_saved(rig, &board, false), exists);
		ck_assert(exists || strstr(board.error.text, "corrupt"));
		board_close(&board);
	}
	ck_assert(!remove("state") && !remove("sim") && !rmdir(folder));
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	int count = 0;

	while (models[count].name)
		count++;
	tcase_add_loop_test(tests, a_pulse_is_believed_only_on_a_port_that_exists, 0, count);
}
