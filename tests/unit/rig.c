// SPDX-License-Identifier: MIT
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/internal.h"
#include "files/internal.h"
#include "rig.h"

static const struct caller caller = { .uid = 0, .pid = 1 };

struct rig *rig_open(const char *model, const char *keys)
{
	struct rig *const rig = calloc(1, sizeof(*rig));
	struct diag diag = { .file = "rig" };
	struct text ini = { 0 };
	struct error err;
	int ends[2];

	if (!rig)
		abort();
	text_printf(&ini,
		    "[board]\nmount = /board\nbus = sim\nmodel = %s\nsim/clock = manual\n%s\n",
		    model, keys);
	ck_assert(config_parse(&rig->config, (const unsigned char *)ini.data, ini.length, "/etc",
			       &diag));
	text_free(&ini);
	ck_assert_int_eq(pipe2(ends, O_NONBLOCK), 0);
	rig->log_end = ends[0];
	rig->log.pipe = ends[1];
	ck_assert_int_eq(loop_open(&rig->loop, &err), 0);
	ck_assert_int_eq(instance_open(&rig->instance, rig->config.boards,
				       &(struct instance_env){ .loop = &rig->loop,
							       .log = &rig->log,
							       .limits = rig->config.limits }),
			 0);
	tree_apply_access(&rig->instance.tree, &diag);
	ck_assert(tree_start(&rig->instance.tree, &diag));
	rig_log(rig);
	return rig;
}

void rig_close(struct rig *rig)
{
	ck_assert_msg(!rig->instance.board.bus.refusals,
		      "the driver touched a register that its table forbids");
	instance_close(&rig->instance);
	loop_close(&rig->loop);
	close(rig->log_end);
	close(rig->log.pipe);
	config_free(&rig->config);
	text_free(&rig->answer);
	free(rig);
}

static int open_path(struct rig *rig, const char *path, bool writes, struct handle **handle)
{
	const struct node *const node = tree_find(&rig->instance.tree, path);

	return node && node->file
		       ? handle_open(&rig->instance.tree, node, !writes, writes, caller, handle)
		       : -ENOENT;
}

int rig_write(struct rig *rig, const char *path, const char *value)
{
	struct handle *handle = NULL;
	int rc = open_path(rig, path, true, &handle);

	if (rc)
		return rc;
	rc = handle_write(handle, value, strlen(value), caller);
	handle_close(handle);
	return rc;
}

const char *rig_read(struct rig *rig, const char *path)
{
	struct handle *handle = NULL;
	const char *data = NULL;
	int rc = open_path(rig, path, false, &handle);

	text_clear(&rig->answer);
	while (rc >= 0 && (rc = handle_read(handle, rig->answer.length, 4096, caller, &data)) > 0)
		text_add(&rig->answer, data, (size_t)rc);
	if (handle)
		handle_close(handle);
	if (rc && rc != -EAGAIN)
		text_printf(&rig->answer, "error %d", -rc);
	else if (rig->answer.length)
		rig->answer.data[--rig->answer.length] = '\0';
	return text_string(&rig->answer);
}

const char *rig_accesses(struct rig *rig)
{
	const struct bus *const bus = &rig->instance.board.bus;
	const uint64_t count = bus->accesses + bus->checks;

	text_clear(&rig->answer);
	for (unsigned age = (unsigned)MIN(count - rig->traced, BUS_TRACE_LENGTH); age--;) {
		const struct bus_access *const access = bus_traced(bus, age);

		if (!access->check)
			text_printf(&rig->answer, "%s%c%02x=%02x", rig->answer.length ? " " : "",
				    access->write ? 'w' : 'r', access->offset, access->value);
	}
	rig->traced = count;
	return text_string(&rig->answer);
}

const char *rig_events(struct rig *rig)
{
	struct text events = { 0 };

	rig_read(rig, "irq/events");
	for (char *rest = rig->answer.length ? rig->answer.data : NULL; rest;)
		text_printf(&events, "%s%s", events.length ? "\n" : "",
			    strstr(strsep(&rest, "\n"), "source="));
	text_free(&rig->answer);
	rig->answer = events;
	return text_string(&rig->answer);
}

const char *rig_log(struct rig *rig)
{
	char bytes[512];
	ssize_t length;

	rig->instance.board.log_limit = (struct log_limit){ 0 };
	text_clear(&rig->answer);
	while ((length = read(rig->log_end, bytes, sizeof(bytes))) > 0)
		text_add(&rig->answer, bytes, (size_t)length);
	return text_string(&rig->answer);
}

static int steps_left;

static void step(void)
{
	if (!steps_left--)
		_exit(RIG_KILLED);
}

static int doomed_read(const struct bus *bus, unsigned offset)
{
	step();
	return sim_bus.read(bus, offset);
}

static int doomed_write(const struct bus *bus, unsigned offset, uint8_t value)
{
	step();
	sim_bus.write(bus, offset, value);
	step();
	return 0;
}

void rig_doom(struct rig *rig, int steps)
{
	static const struct bus_ops doomed = { .read = doomed_read, .write = doomed_write };

	rig->instance.board.bus.ops = &doomed;
	steps_left = steps;
}
