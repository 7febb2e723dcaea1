// SPDX-License-Identifier: MIT
#include <stdlib.h>

#include "daemon/internal.h"
#include "files/internal.h"
#include "fuzz.h"

bool subject_open(struct subject *subject, unsigned choice, const char *state_path,
		  const char *sim_path, bool cold)
{
	static const char *const boards[] = {
		"dio4806\nirq_select = 1\nirq_source = ext1\nport0/strobe = ext1",
		"dm5806\nbuffer_bypass = yes\nirq_source = pc3",
		"onyx-mm\ncounter_wiring = yes",
		"104-dio-48s\ncounters = yes\ncounter_wiring = yes",
		"diamond-mm\nain_range = +-5V",
		"gpiochip\nuse = 1-12,70",
		"8255\nchips = 3\ntimer = 16\ntimer_clock = 1MHz",
	};
	struct instance_env env = {
		.loop = &subject->loop, .state_path = state_path, .sim_path = sim_path, .cold = cold
	};
	struct diag diag = { 0 };
	struct text ini = { 0 };
	struct error err;

	*subject = (struct subject){ 0 };
	text_printf(
		&ini,
		"[b]\nmount = /b\nbus = sim\nsim/clock = manual\npoll_interval = 1s\nevent_buffer = 1KiB\nmodel = %s\n"
		"[b.lines.x]\nline = port1/bit1\ninitial = on\n",
		boards[choice % ARRAY_SIZE(boards)]);
	if (!config_parse(&subject->config, (const unsigned char *)ini.data, ini.length, "/etc",
			  &diag) ||
	    loop_open(&subject->loop, &err))
		abort();
	text_free(&ini);
	env.limits = subject->config.limits;
	return !instance_open(&subject->instance, subject->config.boards, &env) &&
	       tree_start(&subject->instance.tree, &diag);
}

void subject_close(struct subject *subject)
{
	if (subject->instance.board.bus.refusals)
		abort();
	instance_close(&subject->instance);
	loop_close(&subject->loop);
	config_free(&subject->config);
}

void subject_read(struct subject *subject, const struct node *node)
{
	const struct caller caller = { .uid = 0, .pid = 1 };
	struct handle *handle;
	const char *data;

	/* A measurement would spend the whole run on stepping the clock. */
	if (!node->file || node->file->show == measure_files->show ||
	    handle_open(&subject->instance.tree, node, true, false, caller, &handle))
		return;
	handle_read(handle, 0, 4096, caller, &data);
	handle_close(handle);
}
