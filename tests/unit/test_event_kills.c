// SPDX-License-Identifier: MIT
/*
 * Events against a kill at every instruction. A worker is single-stepped, and whenever it has
 * changed what would outlast it, a successor starts from a copy of that and must report the same.
 */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "daemon/internal.h"
#include "rig.h"

#define EXT	BIT64(SIM_EXT)
#define STROBE	BIT64(20)
#define REQUEST 77

#define DOOR(pin) "[board.lines.door]\nline = " pin "\nedge = both\n"
#define BELL(pin) "[board.lines.bell]\nline = " pin "\nedge = both\n"

/* Of each file; what lies beyond is the simulator's history, or does not change. */
#define WATCHED 8192

struct scene {
	const char *model;
	const char *keys;
	void (*before)(struct sim *sim); /* what the worker has to find */
	void (*work)(struct rig *rig);
	void (*pause)(struct sim *sim); /* optional: what happens until the next one starts */
	const char *(*outcome)(struct rig *rig);
	const char *expected;
};

/* The two files of the state, and the two parts of the log. */
static const char *const names[] = { "state", "sim", "log", "log-undo" };
#define FILES 2
#define PARTS ARRAY_SIZE(names)

struct part {
	char *live;
	size_t size;
	char seen[WATCHED];
};

static int keeper[2];

static void open_board(struct rig *rig, const char *folder, bool cold)
{
	static char paths[FILES][32];

	for (unsigned i = 0; i < FILES; i++)
		snprintf(paths[i], sizeof(paths[i]), "%s/%s", folder, names[i]);
	if (instance_open(&rig->instance, rig->config.boards,
			  &(struct instance_env){ .loop = &rig->loop,
						  .log = &rig->log,
						  .limits = rig->config.limits,
						  .state_path = paths[0],
						  .sim_path = paths[1],
						  .cold = cold,
						  .was_running = fdstore_has(names[FILES]),
						  .fd_name = names[FILES] }))
		abort();
}

static void start(struct rig *rig)
{
	if (!tree_start(&rig->instance.tree, &(struct diag){ .file = "rig" }))
		abort();
}

static void pulse(struct sim *sim, uint64_t pins, uint64_t level)
{
	sim_drive(sim, 0, pins, level);
	sim_drive(sim, 0, pins, ~level);
}

static void ext_pulse(struct sim *sim)
{
	pulse(sim, EXT, EXT);
}

static void three_ext_pulses(struct sim *sim)
{
	for (unsigned i = 0; i < 3; i++)
		ext_pulse(sim);
}

static void short_pulse(struct sim *sim)
{
	pulse(sim, BIT64(0), 0);
}

static void two_lines_fall(struct sim *sim)
{
	sim_drive(sim, 0, 0x03, 0);
}

static void two_lines_rise(struct sim *sim)
{
	sim_drive(sim, 0, 0x03, 0x03);
}

static void pc0_pulses(struct sim *sim)
{
	for (unsigned i = 0; i < 3; i++)
		pulse(sim, BIT64(16), 0);
}

static void strobe(struct sim *sim, uint8_t byte)
{
	sim_drive(sim, 0, 0xff, byte);
	pulse(sim, STROBE, 0);
}

static void strobe_byte(struct sim *sim)
{
	strobe(sim, 0x00);
}

/* As a device that obeys the handshake, and has had to wait if IBF is still high. */
static bool next_byte_sent;

static void strobe_next_byte(struct sim *sim)
{
	if (!next_byte_sent && !(sim_levels(sim, 0) & BIT64(21))) {
		strobe(sim, 0x42);
		next_byte_sent = true;
	}
}

static void count_pulses(struct sim *sim)
{
	sim_send_pulses(sim, 0, 0x4001 - 0x1234);
}

static void nothing(struct sim *sim)
{
	(void)sim;
}

static void service(struct rig *rig)
{
	irq_flush(&rig->instance.board);
}

static void read_byte(struct rig *rig)
{
	port_take(&rig->instance.board, 0, REQUEST);
}

static void read_count(struct rig *rig)
{
	i8254_read(&rig->instance.board.timer, 0);
}

static void toggle_output(struct rig *rig)
{
	rig_write(rig, "port0/bit7", "1");
}

static const char *records(struct rig *rig)
{
	service(rig);
	return rig_events(rig);
}

/* What is left of the records if their keys on how the event was found are taken out. */
static const char *plain_records(struct rig *rig)
{
	static const char *const keys[] = { " via=", " status=" };
	char *key;

	records(rig);
	for (unsigned i = 0; i < ARRAY_SIZE(keys) && rig->answer.length; i++) {
		while ((key = strstr(rig->answer.data, keys[i]))) {
			const char *const rest = key + 1 + strcspn(key + 1, " \n");

			memmove(key, rest, strlen(rest) + 1);
		}
	}
	return text_string(&rig->answer);
}

static const char *both_bytes(struct rig *rig)
{
	strobe_next_byte(rig->instance.sim);
	return plain_records(rig);
}

static const char *bytes_read(struct rig *rig)
{
	static char text[16];
	const int first = port_take(&rig->instance.board, 0, REQUEST);

	strobe_next_byte(rig->instance.sim);
	snprintf(text, sizeof(text), "%#x %#x", first,
		 port_take(&rig->instance.board, 0, REQUEST + 1));
	return text;
}

static const char *count(struct rig *rig)
{
	return rig_read(rig, "counter0/count");
}

#define STROBED "port0/mode = strobed\nsim/port2/bit4 = 1\n"

static const struct scene scenes[] = {
	{ "104-dio-48s", "irq/enable = port0", short_pulse, service, NULL, records,
	  "source=port0 via=irq status=0x01 value=0xff changed=0x00" },
	{ "104-dio-48s", "irq = none\nirq/enable = port0\n" DOOR("port0/bit0") BELL("port0/bit1"),
	  two_lines_fall, service, NULL, records,
	  "source=port0 via=latch status=0x01 value=0xfc changed=0x03\n"
	  "source=door value=0 order=unknown\nsource=bell value=0 order=unknown" },
	{ "dio4806", DOOR("port0/bit0") BELL("port0/bit1"), two_lines_fall, service, two_lines_rise,
	  records,
	  "source=door value=0 order=unknown\nsource=bell value=0 order=unknown\n"
	  "source=door value=1 order=unknown\nsource=bell value=1 order=unknown" },
	{ "dio4806", "irq = none\nport0/direction = bit7=low\n" DOOR("port0/bit0"), short_pulse,
	  toggle_output, NULL, records, "source=door value=0\nsource=door value=1" },
	{ "dm5806", "irq/enable = ext", ext_pulse, service, NULL, records,
	  "source=ext via=irq status=0x01" },
	{ "onyx-mm", "irq/enable = ext", three_ext_pulses, service, NULL, records,
	  "source=ext via=irq missed=2" },
	{ "onyx-mm", "irq/enable = port2\n" DOOR("port2/bit0"), pc0_pulses, service, NULL, records,
	  "source=port2 via=irq value=0xfe changed=0x01\nsource=door value=0 missed=2\n"
	  "source=port2 via=irq value=0xff changed=0x01 missed=2\nsource=door value=1" },
	{ "onyx-mm", STROBED "irq/enable = port0", strobe_byte, service, strobe_next_byte,
	  both_bytes, "source=port0 value=0x00\nsource=port0 value=0x42" },
	{ "dm5806", "buffer_bypass = yes\nirq_source = pc3\n" STROBED "irq/enable = port0",
	  strobe_byte, service, strobe_next_byte, both_bytes,
	  "source=port0 value=0x00\nsource=port0 value=0x42" },
	{ "onyx-mm", STROBED, strobe_byte, read_byte, strobe_next_byte, bytes_read, "0 0x42" },
	{ "gpiochip", "use = 0-7\nirq/enable = port0\n" DOOR("GPIO0"), two_lines_rise, service,
	  NULL, plain_records, "source=port0 value=0x03 changed=0x03\nsource=door value=1" },
	{ "dio4806", "counter0/clock = external\ncounter0/mode = 2\ncounter0/count = 0x4000",
	  count_pulses, read_count, nothing, count, "4660" },
};

static _Noreturn void work_traced(struct rig *rig, const struct scene *scene)
{
	fdstore_attach(keeper[1]);
	open_board(rig, "worker", true);
	start(rig);
	scene->before(rig->instance.sim);
	ptrace(PTRACE_TRACEME, 0, NULL, NULL);
	raise(SIGSTOP);
	scene->work(rig);
	raise(SIGKILL);
	abort();
}

static void watch_parts(struct part *parts)
{
	fdstore_serve(keeper[0]);
	fdstore_attach(keeper[1]);
	for (unsigned i = 0; i < PARTS; i++) {
		char path[32];
		int fd;

		snprintf(path, sizeof(path), "worker/%s", names[i]);
		fd = i < FILES ? open(path, O_RDWR) : fdstore_get(names[i]);
		parts[i].size = (size_t)lseek(fd, 0, SEEK_END);
		parts[i].live = shm_map(fd, 0, parts[i].size);
		ck_assert_ptr_nonnull(parts[i].live);
		close(fd);
	}
}

static bool parts_changed(struct part *parts)
{
	bool changed = false;

	for (struct part *part = parts; part < parts + PARTS; part++) {
		if (!memcmp(part->seen, part->live, MIN(part->size, WATCHED)))
			continue;
		memcpy(part->seen, part->live, MIN(part->size, WATCHED));
		changed = true;
	}
	return changed;
}

static void copy_parts(const struct part *parts)
{
	for (unsigned i = 0; i < PARTS; i++) {
		char path[32];
		int fd;

		snprintf(path, sizeof(path), "next/%s", names[i]);
		fd = i < FILES ? open(path, O_RDWR | O_CREAT, 0600) : shm_create(0);
		if (write(fd, parts[i].live, parts[i].size) != (ssize_t)parts[i].size)
			abort();
		if (i < FILES)
			close(fd);
		else
			fdstore_insert(names[i], fd);
	}
}

static uint64_t records_counted(const struct event_log *log)
{
	static const char *const sources[] = { "start", "port0", "port2", "ext", "door", "bell" };
	uint64_t sum = 0;

	for (unsigned i = 0; i < ARRAY_SIZE(sources); i++)
		sum += event_log_count(log, sources[i]);
	return sum;
}

static void judge_successor(struct rig *rig, const struct scene *scene, unsigned steps)
{
	const struct event_log *const log = &rig->instance.board.events;
	const char *outcome;

	open_board(rig, "next", false);
	next_byte_sent = false;
	if (scene->pause)
		scene->pause(rig->instance.sim);
	start(rig);
	outcome = scene->outcome(rig);
	if (rig->instance.board.start != START_RESUMED || strcmp(outcome, scene->expected) != 0)
		ck_abort_msg("after %u instructions:\n%s", steps, outcome);
	if (records_counted(log) != log->pos.head.seq || *rig_log(rig))
		ck_abort_msg("after %u instructions, a wrong count, or in the log: %s", steps,
			     text_string(&rig->answer));
	instance_close(&rig->instance);
	fdstore_serve(keeper[0]);
}

START_TEST(a_kill_at_any_instruction_changes_nothing)
{
	static struct part parts[PARTS];
	const struct scene *const scene = &scenes[_i];
	char folder[] = "/tmp/boardfs-test.XXXXXX";
	unsigned successors = 0;
	char keys[256];
	struct rig *rig;
	int status;
	pid_t pid;

	snprintf(keys, sizeof(keys), "event_buffer = 1KiB\n%s", scene->keys);
	rig = rig_open(scene->model, keys);
	instance_close(&rig->instance);
	ck_assert(mkdtemp(folder) && !chdir(folder) && !mkdir("worker", 0700) &&
		  !mkdir("next", 0700) && !packet_pair(keeper));
	pid = fork();
	if (!pid)
		work_traced(rig, scene);
	for (unsigned steps = 0; waitpid(pid, &status, 0) == pid && WIFSTOPPED(status); steps++) {
		if (!steps)
			watch_parts(parts);
		if (parts_changed(parts)) {
			copy_parts(parts);
			judge_successor(rig, scene, steps);
			successors++;
		}
		ptrace(PTRACE_SINGLESTEP, pid, NULL, NULL);
	}
	ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
	ck_assert_uint_gt(successors, 10);
	open_board(rig, "next", true);
	rig_close(rig);
	ck_assert(!remove("worker/state") && !remove("worker/sim") && !remove("next/state") &&
		  !remove("next/sim") && !rmdir("worker") && !rmdir("next") && !rmdir(folder));
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_kill_at_any_instruction_changes_nothing, 0,
			    ARRAY_SIZE(scenes));
}
