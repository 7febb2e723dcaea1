// SPDX-License-Identifier: MIT
/* File offsets and times are 64 bits wide, also where a long is not. See `make test-32`. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/internal.h"
#include "rig.h"

#define YEAR_2040 INT64_C(2208988800)

START_TEST(offsets_and_times_have_64_bits)
{
	ck_assert_uint_eq(sizeof(off_t), 8);
	ck_assert_uint_eq(sizeof(time_t), 8);
}
END_TEST

/* With a 32-bit time_t, stat() fails on such a folder. */
START_TEST(a_folder_dated_2040_can_be_used)
{
	const struct timespec times[] = { { .tv_sec = YEAR_2040 }, { .tv_sec = YEAR_2040 } };
	char folder[] = "/tmp/boardfs-test.XXXXXX";
	struct error err = { "" };
	struct stat st = { 0 };
	bool ok;

	ck_assert_ptr_nonnull(mkdtemp(folder));
	ok = !utimensat(AT_FDCWD, folder, times, 0) && !stat(folder, &st) &&
	     !state_dir_prepare(folder, &(unsigned){ 0 }, &err) &&
	     !mountpoint_prepare(folder, &(unsigned){ 0 }, &err);
	rmdir(folder);
	ck_assert_msg(ok, "refused: %s", err.text);
	ck_assert_int_eq(st.st_mtime, YEAR_2040);
}
END_TEST

START_TEST(an_event_in_2040_has_its_time)
{
	struct rig *const rig = rig_open("dio4806", "");
	struct clock *const clock = &rig->instance.board.clock;

	clock->setting.wall_offset = YEAR_2040 * SEC - clock_now(clock);
	assert_written(rig, "watchdog", "1s");
	assert_written(rig, "sim/advance", "1s");
	ck_assert_int_eq(rig->instance.board.events.pos.modified, (YEAR_2040 + 1) * SEC);
	assert_written(rig, "port0/direction", "out");
	ck_assert_ptr_nonnull(strstr(rig_read(rig, "trace"), "time=2208988801.000000 "));
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, offsets_and_times_have_64_bits);
	tcase_add_test(tests, a_folder_dated_2040_can_be_used);
	tcase_add_test(tests, an_event_in_2040_has_its_time);
}
