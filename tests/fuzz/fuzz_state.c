// SPDX-License-Identifier: MIT
/*
 * Saved state with any damage. The first byte picks the board, the second what is damaged, the
 * next two where; the rest is XORed in. Damage to the state in memory gets a valid checksum, and
 * so reaches the checks behind it. The files are made in the current folder.
 */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "boardfs/board/board.h"
#include "fuzz.h"

enum target {
	STATE_FILE,
	SIM_FILE,
	STATE_CUT_SHORT,
	STATE_IN_MEMORY,
	TARGETS
};

static void damage_file(const char *path, off_t offset, const uint8_t *data, size_t size)
{
	const int fd = open(path, O_RDWR);
	uint8_t byte;

	for (size_t i = 0; i < size && pread(fd, &byte, 1, offset + (off_t)i) == 1; i++) {
		byte ^= data[i];
		if (pwrite(fd, &byte, 1, offset + (off_t)i) != 1)
			abort();
	}
	close(fd);
}

static void damage_state(struct board_state *state, size_t offset, const uint8_t *data, size_t size)
{
	uint8_t *const saved = (uint8_t *)&state->watchdog_period;
	const size_t length = (size_t)((uint8_t *)&state->port[state->model->ports] - saved);

	for (size_t i = 0; i < size; i++)
		saved[(offset + i) % length] ^= data[i];
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct subject subject;
	enum target target;
	unsigned offset;

	if (size < 4)
		return 0;
	target = data[1] % TARGETS;
	offset = (data[2] | data[3] << 8U) % 8192U;
	if (!subject_open(&subject, data[0], "fuzz.state", "fuzz.sim", true))
		abort();
	if (target == STATE_IN_MEMORY)
		damage_state(subject.instance.board.state, offset, data + 4, size - 4);
	board_save(&subject.instance.board);
	subject_close(&subject);
	if (target == STATE_CUT_SHORT && truncate("fuzz.state", offset))
		abort();
	if (target <= SIM_FILE)
		damage_file(target == SIM_FILE ? "fuzz.sim" : "fuzz.state", offset, data + 4,
			    size - 4);

	if (subject_open(&subject, data[0], "fuzz.state", "fuzz.sim", false)) {
		clock_advance(&subject.instance.board.clock, 2 * MSEC);
		for (unsigned i = 0; i < subject.instance.tree.count; i++)
			subject_read(&subject, &subject.instance.tree.nodes[i]);
	}
	subject_close(&subject);
	return 0;
}
