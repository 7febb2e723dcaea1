/* SPDX-License-Identifier: MIT */
/* For unit tests: a whole board on the simulator, with a manual clock and without FUSE. */
#ifndef BOARDFS_TESTS_UNIT_RIG_H
#define BOARDFS_TESTS_UNIT_RIG_H

#include <check.h>

#include "daemon/internal.h"

/* Each test program defines this. */
void add_tests(TCase *tests);

struct rig {
	struct config config;
	struct loop loop;
	struct log log;
	int log_end; /* of the pipe */
	struct instance instance;
	struct text answer; /* what the calls below return lasts until the next */
	uint64_t traced;
};

/* @keys are further lines of the board's section. Fails the test if the board does not start. */
struct rig *rig_open(const char *model, const char *keys);
void rig_close(struct rig *rig);

/* One write. Returns 0 or a negative errno. */
int rig_write(struct rig *rig, const char *path, const char *value);
/* The file's text without its last newline, or "error N" with the errno. */
const char *rig_read(struct rig *rig, const char *path);
/* The accesses since the last call or the start, such as "w03=01 r02=00". Checks are left out. */
const char *rig_accesses(struct rig *rig);
/* The events not yet delivered, one to a line, without seq and time. */
const char *rig_events(struct rig *rig);
/* What has been logged since the last call or the start. */
const char *rig_log(struct rig *rig);

#define RIG_KILLED 10
/* The process ends with that status after @steps: one before each access, and one after a write. */
void rig_doom(struct rig *rig, int steps);

/* A small generator, so that a seed gives the same test on every machine. */
static inline uint32_t next_random(uint32_t *state)
{
	*state ^= *state << 13;
	*state ^= *state >> 17;
	*state ^= *state << 5;
	return *state;
}

#define assert_written(rig, path, value) \
	ck_assert_msg(!rig_write(rig, path, value), "%s: %s", path, \
		      (rig)->instance.board.error.text)
#define assert_reads(rig, path, text) ck_assert_str_eq(rig_read(rig, path), text)
#define assert_accesses(rig, text)    ck_assert_str_eq(rig_accesses(rig), text)

#endif
