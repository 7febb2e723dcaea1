// SPDX-License-Identifier: MIT
/* Saved records: whole after a kill at any instruction, and never trusted when damaged. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

#include "rig.h"

#define SIZE  64
#define SPACE RECORD_SPACE(8 + SIZE)

static bool all_are(const uint8_t *data, uint8_t value)
{
	return data[0] == value && !memcmp(data, data + 1, SIZE - 1);
}

static void save_all(const struct area *record, uint8_t value)
{
	uint8_t data[SIZE];

	memset(data, value, sizeof(data));
	record_save(record, &(struct section){ 1, 1, SIZE, data }, 1);
}

/* The saving process is single-stepped, and the record is loaded after each of its instructions. */
START_TEST(a_record_is_whole_after_every_instruction)
{
	const struct area record = { 1, SPACE,
				     mmap(NULL, SPACE, PROT_READ | PROT_WRITE,
					  MAP_SHARED | MAP_ANONYMOUS, -1, 0) };
	unsigned steps = 0;
	uint8_t data[SIZE];
	uint8_t latest = 1;
	int status;
	pid_t pid;

	save_all(&record, 1);
	pid = fork();
	if (!pid) {
		ptrace(PTRACE_TRACEME, 0, NULL, NULL);
		raise(SIGSTOP);
		for (uint8_t value = 2; value <= 4; value++)
			save_all(&record, value);
		raise(SIGKILL);
	}
	while (waitpid(pid, &status, 0) == pid && WIFSTOPPED(status)) {
		if (record_load(&record, &(struct section){ 1, 1, SIZE, data }, 1) ||
		    !(all_are(data, latest) || all_are(data, latest + 1)))
			ck_abort_msg("torn after %u instructions", steps);
		latest = data[0];
		steps++;
		ptrace(PTRACE_SINGLESTEP, pid, NULL, NULL);
	}
	ck_assert_uint_eq(latest, 4);
	ck_assert_uint_gt(steps, 50);
}
END_TEST

START_TEST(no_flipped_bit_gives_other_contents)
{
	uint64_t space[SPACE / 8] = { 0 };
	const struct area record = { 1, SPACE, (unsigned char *)space };
	unsigned noticed = 0;
	uint8_t data[SIZE];

	save_all(&record, 1);
	save_all(&record, 2);
	for (unsigned bit = 0; bit < 8 * sizeof(space); bit++) {
		record.at[bit / 8] ^= BIT(bit % 8);
		if (record_load(&record, &(struct section){ 1, 1, SIZE, data }, 1))
			noticed++;
		else if (!all_are(data, 2))
			ck_abort_msg("bit %u", bit);
		record.at[bit / 8] ^= BIT(bit % 8);
	}
	/* The mark, the checksum and the current copy with its section's head. */
	ck_assert_uint_eq(noticed, 8 * (4 + 8 + 8 + SIZE));
}
END_TEST

START_TEST(sections_can_be_added_dropped_and_resized)
{
	uint64_t old[2][2] = { { 1, 2 }, { 3, 4 } }, dropped = 5, wide[2] = { 6, 7 };
	uint64_t grown[3][3] = { { 0, 0, 9 } }, added = 8, narrow[2] = { 0 };
	const struct section before[] = { { 1, 2, 16, old },
					  { 2, 1, 8, &dropped },
					  { 4, 1, 16, wide } };
	const struct section after[] = { { 4, 1, 8, narrow },
					 { 3, 1, 8, &added },
					 { 1, 3, 24, grown } };
	uint64_t space[64] = { 0 };
	const struct area record = { 1, record_space(before, 3), (unsigned char *)space };

	record_save(&record, before, 3);
	ck_assert_int_eq(record_load(&record, after, 3), 0);
	ck_assert_mem_eq(grown, ((uint64_t[3][3]){ { 1, 2, 9 }, { 3, 4 } }), sizeof(grown));
	ck_assert(added == 8 && narrow[0] == 6 && narrow[1] == 0);
}
END_TEST

START_TEST(a_file_keeps_its_areas_when_one_is_added)
{
	char folder[] = "/tmp/boardfs-test.XXXXXX";
	struct area areas[] = { { .tag = 1, .size = 16 }, { .tag = 2, .size = 8 } };
	struct state_file_id id;
	struct state_file file;
	struct error err;

	ck_assert(mkdtemp(folder) && !chdir(folder));
	state_file_identify(&id, "model", 0x300, STATE_OF_REAL_BOARD);
	ck_assert(!state_file_open(&file, "state", &id, false, &err) && !file.version);
	ck_assert(!state_file_lay_out(&file, areas + 1, 1, &err) &&
		  !state_file_publish(&file, &err));
	memcpy(areas[1].at, "kept", 5);
	state_file_close(&file);

	ck_assert(!state_file_open(&file, "state", &id, false, &err) && file.version == 2);
	ck_assert(!state_file_lay_out(&file, areas, 2, &err) && !state_file_publish(&file, &err));
	ck_assert_str_eq((char *)areas[0].at, "");
	ck_assert_str_eq((char *)areas[1].at, "kept");
	state_file_close(&file);
	ck_assert(!remove("state") && !rmdir(folder));
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, sections_can_be_added_dropped_and_resized);
	tcase_add_test(tests, a_file_keeps_its_areas_when_one_is_added);
	tcase_add_test(tests, a_record_is_whole_after_every_instruction);
	tcase_add_test(tests, no_flipped_bit_gives_other_contents);
}
