// SPDX-License-Identifier: MIT
/*
 * Any bytes written to any files. The first byte picks the board; then come writes, separated
 * by |, each with a first byte that picks its file. A refused write must change nothing.
 */
#include <stdlib.h>
#include <string.h>

#include "files/internal.h"
#include "fuzz.h"

static const struct node *writable_node(const struct tree *tree, unsigned nth)
{
	for (unsigned i = 0;; i = (i + 1) % tree->count)
		if (tree->nodes[i].file && tree->nodes[i].file->store && tree->nodes[i].index < 3 &&
		    !nth--)
			return &tree->nodes[i];
}

/* A hash of every port's directions, levels, mode and buffers. */
static uint64_t setup_of(const struct board_state *state)
{
	uint64_t hash = 0;

	for (const struct port_state *port = state->port; port < state->port + state->model->ports;
	     port++)
		hash = hash * 1000003 + (port->outputs | port->level << 8U | port->mode << 16U |
					 port->floating << 20U);
	return hash;
}

static void write_one(struct subject *subject, const uint8_t *data, size_t size)
{
	const struct node *const node = writable_node(&subject->instance.tree, data[0]);
	const uint64_t before = setup_of(subject->instance.board.state);
	const struct caller caller = { .uid = 0, .pid = 1 };
	struct handle *handle;
	int rc;

	if (handle_open(&subject->instance.tree, node, false, true, caller, &handle))
		abort();
	rc = handle_write(handle, (const char *)data + 1, size - 1, caller);
	if (rc && rc != -EIO && setup_of(subject->instance.board.state) != before)
		abort();
	handle_close(handle);
	subject_read(subject, node);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const uint8_t *const end = data + size;
	struct subject subject;

	if (!size)
		return 0;
	if (!subject_open(&subject, *data++, NULL, NULL, true))
		abort();
	while (data < end) {
		const uint8_t *const bar = memchr(data + 1, '|', (size_t)(end - data - 1));

		write_one(&subject, data, (size_t)((bar ? bar : end) - data));
		data = bar ? bar + 1 : end;
	}
	subject_close(&subject);
	return 0;
}
