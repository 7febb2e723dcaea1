// SPDX-License-Identifier: MIT
/*
 * Any bytes as a Modbus module's replies. Each reply begins with a byte that says how to spoil the
 * true one. A write may succeed only after its echo, and no coil may be switched on unasked.
 */
#include <stdlib.h>
#include <string.h>

#include "files/internal.h"
#include "fuzz.h"

#define MAX_STEPS 64
#define ECHO_SIZE 6

static const char ini[] =
	"[b]\nmount = /b\nmodel = modbus\nbus = sim\nsim/clock = manual\n"
	"inputs = 0-11\noutputs = 16-20\nanalog_inputs = 0-15\nanalog_outputs = 0\n"
	"signed = yes\nfailsafe_flag = coil 99\nevent_buffer = 4096\nshared = %s\n"
	"[b.lines.door]\nline = port0/bit0\nedge = both\n"
	"[b.lines.pump]\nline = port2/bit0\nsafe = off\nmax_on = 300ms\n"
	"[b.lines.level]\nline = ain0\nraw = 0 100\nrange = 0 1\nabove = 0.5\n";

static struct {
	const uint8_t *data;
	const uint8_t *end;
	const struct modbus_ops *module;
	bool echoed; /* a request to switch the pump on has had its echo */
} wire;

static unsigned next_byte(void)
{
	return wire.data < wire.end ? *wire.data++ : 0;
}

static int spoil(uint8_t *reply, int size)
{
	const unsigned how = next_byte() % 8;
	const unsigned place = how >= 5 ? next_byte() : 0;

	if (how == 3 || how == 4)
		return how == 3 ? -ETIMEDOUT : -EBADMSG;
	if (how == 5)
		reply[place % (unsigned)size] = (uint8_t)next_byte();
	for (unsigned i = 0; how == 6 && i < place % MODBUS_FRAME_SIZE; i++)
		reply[i] = (uint8_t)next_byte();
	return how >= 6 ? (int)(place % MODBUS_FRAME_SIZE) : size;
}

static int exchange(struct modbus_unit *unit, const uint8_t *request, size_t size,
		    uint8_t reply[static MODBUS_FRAME_SIZE], struct error *err)
{
	const bool switches_on =
		(request[1] == 5 && request[4]) || (request[1] == 15 && request[7]);
	const int rc = spoil(reply, wire.module->exchange(unit, request, size, reply, err));

	if (switches_on && request[3] != 16)
		abort();
	wire.echoed |= switches_on && rc == ECHO_SIZE && !memcmp(request, reply, ECHO_SIZE);
	return rc;
}

static int write_file(struct subject *subject, const char *path, const char *value)
{
	struct tree *const tree = &subject->instance.tree;
	const struct caller caller = { .uid = 0, .pid = 1 };
	struct handle *handle;
	int rc;

	if (handle_open(tree, tree_find(tree, path), false, true, caller, &handle))
		abort();
	rc = handle_write(handle, value, strlen(value), caller);
	handle_close(handle);
	return rc;
}

static void open_module(struct subject *subject, bool shared)
{
	static const struct modbus_ops ops = { .exchange = exchange };
	struct diag diag = { 0 };
	struct text text = { 0 };
	struct modbus_unit *unit;
	struct error err;

	text_printf(&text, ini, shared ? "yes" : "no");
	if (!config_parse(&subject->config, (const unsigned char *)text.data, text.length, "/etc",
			  &diag) ||
	    loop_open(&subject->loop, &err) ||
	    instance_open(&subject->instance, subject->config.boards,
			  &(struct instance_env){ .loop = &subject->loop,
						  .limits = subject->config.limits }))
		abort();
	text_free(&text);
	tree_apply_access(&subject->instance.tree, &diag);
	if (!tree_start(&subject->instance.tree, &diag))
		abort();
	unit = subject->instance.board.bus.context;
	wire.module = unit->ops;
	unit->ops = &ops;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct subject subject;

	wire.data = data;
	wire.end = data + size;
	open_module(&subject, next_byte() & 1);
	for (unsigned step = 0; step < MAX_STEPS && wire.data < wire.end; step++) {
		wire.echoed = false;
		if (!write_file(&subject, "lines/pump", "on\n") && !wire.echoed)
			abort();
		subject_read(&subject, tree_find(&subject.instance.tree, "status"));
		write_file(&subject, "aout0/raw", "-5\n");
		write_file(&subject, "sim/advance", "100ms\n");
		write_file(&subject, "health", "restart\n");
	}
	subject_close(&subject);
	return 0;
}
