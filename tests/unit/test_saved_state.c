// SPDX-License-Identifier: MIT
/* Saved state whose checksum is right and whose content is not. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/internal.h"
#include "rig.h"

static int open_saved(struct rig *rig, struct instance *instance, bool cold)
{
	const struct instance_env env = {
		.loop = &rig->loop, .state_path = "state", .sim_path = "sim", .cold = cold
	};

	return instance_open(instance, rig->config.boards, &env);
}

static const char *required_keys(const struct model_entry *entry)
{
	if (!strcmp(entry->name, "gpiochip"))
		return "use = 0-15";
	if (!strcmp(entry->name, "modbus"))
		return "inputs = 0-7\noutputs = 0-4";
	if (!strcmp(entry->name, "8255"))
		return "chips = 1";
	return entry->model->ains ? "ain_range = +-5V" : "";
}

/* Such a time would overflow when the next is worked out from it. */
START_TEST(a_pulse_is_believed_only_if_its_end_is_possible)
{
	struct rig *const rig = rig_open(models[_i].name, required_keys(&models[_i]));
	char folder[] = "/tmp/boardfs-test.XXXXXX";
	static struct instance instance;

	ck_assert(mkdtemp(folder) && !chdir(folder));
	for (unsigned i = 0; i < 2 * rig->instance.board.model->ports; i++) {
		const bool possible = i % 2;

		ck_assert_int_eq(open_saved(rig, &instance, true), 0);
		instance.board.state->pending.setups = UINT64_MAX;
		instance.board.state->port[i / 2].pulsing = 1;
		instance.board.state->port[i / 2].pulse_end[0] = possible ? SEC : NEVER;
		board_save(&instance.board);
		instance_close(&instance);
		ck_assert_int_eq(!open_saved(rig, &instance, false), possible);
		ck_assert(!possible || __builtin_popcountll(instance.board.state->pending.setups) ==
					       (int)instance.board.model->ports);
		ck_assert(possible ? state_next_deadline(instance.board.state) == SEC
				   : !!strstr(instance.board.error.text, "corrupt"));
		instance_close(&instance);
	}
	ck_assert(!remove("state") && !remove("sim") && !rmdir(folder));
	rig_close(rig);
}
END_TEST

/* drvdata is the driver's own, so loading cannot check it. Port C has no INTE to set. */
START_TEST(a_stray_interrupt_flag_on_a_plain_port_moves_no_pin)
{
	struct rig *const rig = rig_open(
		"dm5806", "buffer_bypass = yes\nport2/direction = out\nport2/value = 0xff");

	rig->instance.board.state->drvdata[0] = 0xff;
	for (unsigned port = 0; port < 2; port++) {
		assert_reads(rig, port ? "port1/bit0" : "port0/bit0", "1");
		assert_reads(rig, "sim/port2/value", "255");
	}
	assert_written(rig, "port2/value", "0x7f");
	assert_reads(rig, "sim/port2/value", "127");
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	int count = 0;

	while (models[count].name)
		count++;
	tcase_add_loop_test(tests, a_pulse_is_believed_only_if_its_end_is_possible, 0, count);
	tcase_add_test(tests, a_stray_interrupt_flag_on_a_plain_port_moves_no_pin);
}
