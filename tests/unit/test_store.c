// SPDX-License-Identifier: MIT
/* Saved records: whole after a kill at any instruction, and never trusted when damaged. */
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

#include "rig.h"

#define SIZE 64

static bool all_are(const uint8_t *data, uint8_t value)
{
	return data[0] == value && !memcmp(data, data + 1, SIZE - 1);
}

static void save_all(const struct record *record, uint8_t value)
{
	uint8_t data[SIZE];

	memset(data, value, sizeof(data));
	record_save(record, data);
}

/* The saving process is single-stepped, and the record is loaded after each of its instructions. */
START_TEST(a_record_is_whole_after_every_instruction)
{
	const struct record record = { mmap(NULL, RECORD_SPACE(SIZE), PROT_READ | PROT_WRITE,
					    MAP_SHARED | MAP_ANONYMOUS, -1, 0),
				       SIZE };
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
		if (record_load(&record, data) ||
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
	uint64_t space[RECORD_SPACE(SIZE) / 8] = { 0 };
	const struct record record = { (unsigned char *)space, SIZE };
	unsigned noticed = 0;
	uint8_t data[SIZE];

	save_all(&record, 1);
	save_all(&record, 2);
	for (unsigned bit = 0; bit < 8 * sizeof(space); bit++) {
		record.at[bit / 8] ^= BIT(bit % 8);
		if (record_load(&record, data))
			noticed++;
		else if (!all_are(data, 2))
			ck_abort_msg("bit %u", bit);
		record.at[bit / 8] ^= BIT(bit % 8);
	}
	/* The mark, the checksum and the current copy. */
	ck_assert_uint_eq(noticed, 8 * (4 + 8 + SIZE));
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, a_record_is_whole_after_every_instruction);
	tcase_add_test(tests, no_flipped_bit_gives_other_contents);
}
