// SPDX-License-Identifier: MIT
/* However readers and events interleave, each event is read once or is counted as lost. */
#include <stdlib.h>
#include <string.h>

#include "board/internal.h"
#include "rig.h"

static void append_some(struct event_log *log, uint32_t *seed)
{
	static const struct event events[] = { { .source = "a" },
					       { .keys = EVENT_STATUS | EVENT_BYTE | EVENT_CHANGED,
						 .source = "port0",
						 .via = "irq",
						 .status = 0x01,
						 .value = 0xf7,
						 .changed = 0x08 } };

	for (unsigned count = next_random(seed) % (next_random(seed) % 8 ? 3 : 60); count; count--)
		event_log_append(log, SEC, &events[next_random(seed) % 2]);
}

/* Checks that @text is whole records from seq 1 up to the newest. Returns how many were lost. */
static uint64_t account(const struct event_log *log, struct text *text)
{
	uint64_t expected = 1;
	uint64_t lost = 0;

	for (char *rest = text->data; *rest;) {
		const char *const record = strsep(&rest, "\n");
		const char *const overflow = strstr(record, " source=overflow lost=");
		char *end;

		if (strncmp(record, "seq=", 4) != 0 || strtoull(record + 4, &end, 10) != expected ||
		    strncmp(end, " time=1.000000 source=", 22) != 0 || strstr(end, "seq="))
			ck_abort_msg("expected seq %u, got '%s'", (unsigned)expected, record);
		lost += overflow ? strtoull(overflow + 22, NULL, 10) : 0;
		expected += overflow ? strtoull(overflow + 22, NULL, 10) : 1;
	}
	ck_assert_uint_eq(expected, log->pos.head.seq);
	ck_assert_uint_gt(lost, 0);
	text_free(text);
	return lost;
}

START_TEST(a_blocking_reader)
{
	uint32_t seed = _i + 1;
	struct event_reader reader;
	struct text got = { 0 };
	struct event_log log;
	uint32_t backlog = 0;

	ck_assert(event_log_open(&log, NULL, 1024 + _i * 37, SEC, &backlog));
	event_reader_open(&reader, &log);
	for (unsigned step = 0; step < 3000 || event_reader_ready(&reader, &log); step++) {
		if (step < 3000)
			append_some(&log, &seed);
		event_reader_fill(&reader, &log, next_random(&seed) % 20000, &got);
	}
	ck_assert_uint_eq(account(&log, &got), log.pos.lost);
	event_log_close(&log);
}
END_TEST

START_TEST(a_follower)
{
	uint32_t seed = _i + 1;
	struct event_follower follower;
	struct text got = { 0 };
	struct event_log log;
	uint32_t backlog = 0;
	uint64_t start;

	ck_assert(event_log_open(&log, NULL, 1024 + _i * 37, SEC, &backlog));
	event_follower_open(&follower, &log);
	start = event_follower_size(&follower, &log);
	for (unsigned step = 0;
	     step < 3000 || start + got.length < event_follower_size(&follower, &log); step++) {
		if (step < 3000)
			append_some(&log, &seed);
		event_follower_read(&follower, &log, start + got.length,
				    1 + next_random(&seed) % (step % 2 ? 40 : 4000), &got);
		if (start + got.length > log.pos.head.position)
			ck_abort_msg("tail would take this for a truncation");
	}
	ck_assert_uint_eq(account(&log, &got), log.pos.lost);
	ck_assert_uint_eq(backlog, log.pos.head.seq - 1);
	event_follower_close(&follower);
	event_log_close(&log);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_blocking_reader, 0, 10);
	tcase_add_loop_test(tests, a_follower, 0, 10);
}
