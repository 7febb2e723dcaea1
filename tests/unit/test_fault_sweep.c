// SPDX-License-Identifier: MIT
/*
 * Fails the first call to the hardware in a scenario, then the second, and so on. Each run is
 * judged by the simulator's own record of the pins:
 *
 * 1. An output that is due to be off goes off within a second, without any file being touched.
 * 2. No output comes on, except during a write that asks for it. If that fails, it goes off again.
 * 3. A write succeeds only if the pins show it.
 * 4. Another board on the same loop keeps its deadline.
 * 5. A write that fails leaves the files as they were.
 * 6. A fault that lasts shows in health, in one record and in one line of the log.
 */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "daemon/internal.h"
#include "fault.h"

/* The lines of port1, and then one of port2. */
enum {
	PUMP = 0x01,
	MOTOR = 0x02,
	LAMP = 0x04,
	RELAY = 0x08,
	HEATER = 0x10,
	UP = 0x20,
	DOWN = 0x40,
	SPARE = 0x100,
	ALL_LINES = 0x17f
};

#define LINE(name, bit, keys) \
	"[board.lines." name "]\nline = port1/bit" #bit "\ninitial = off\n" keys

/* clang-format off */
static const char lines[] =
	"poll_interval = 20ms\nevent_buffer = 8192\nsim/port0/bit0 = 1\nsim/port1/bit7 = 0\n"
	"[board.lines.door]\nline = port0/bit0\n"
	LINE("pump", 0, "safe = off\n")
	LINE("motor", 1, "requires = door\n")
	LINE("lamp", 2, "")
	LINE("relay", 3, "active_low = yes\nsafe = off\n")
	LINE("heater", 4, "max_on = 200ms\n")
	LINE("up", 5, "excludes = down\n")
	LINE("down", 6, "");
/* clang-format on */

#define GPIO "use = 0,8-16\nsim/port2/bit0 = 0\n"

static const struct subject {
	const char *model;
	const char *keys;
	bool reads_back;
	bool turns_one_line; /* without a glitch on the others */
} subjects[] = {
	{ "gpiochip", GPIO "", false, true },
	{ "gpiochip", GPIO "sim_quirks = silent-writes\n", true, true },
	{ "gpiochip", GPIO "sim_quirks = silent-writes register-cache\n", true, true },
	{ "gpiochip",
	  GPIO "sim_quirks = silent-writes silent-reads register-cache read-clears-irq\n", true,
	  true },
	{ "8255", "chips = 1\nverify = yes\n", true, false },
	{ "dio4806", "port2/pull = down\n", false, true },
	{ "dm5806", "", false, false },
	{ "onyx-mm", "", false, false },
	{ "104-dio-48s", "", false, false },
	{ "diamond-mm", "ain_range = +-5V\n", false, false },
	{ "modbus", "inputs = 0-7\noutputs = 16-23\n", false, false },
	{ "modbus", "inputs = 0-7\noutputs = 16-23\nretries = 0\nverify = yes\n", true, false },
};

/* A write, or without a path some time. @on and @off are what should follow from it. */
struct step {
	const char *path;
	const char *value;
	unsigned on;
	unsigned off;
	bool pulse;
	int64_t time;
};

#define WAIT(ms, due) \
	{ \
		.time = (ms)*MSEC, .off = (due) \
	}

static const struct scenario {
	const char *name;
	struct step step[5];
} scenarios[] = {
	{ "a pulse",
	  { { .path = "lines/pump", .value = "on 150ms", .on = PUMP, .pulse = true },
	    WAIT(200, 0) } },
	{ "an active-low pulse",
	  { { .path = "lines/relay", .value = "on 150ms", .on = RELAY, .pulse = true },
	    WAIT(200, 0) } },
	{ "a pulse that a write replaces",
	  { { .path = "lines/lamp", .value = "on 150ms", .on = LAMP, .pulse = true },
	    { .path = "lines/lamp", .value = "on", .on = LAMP },
	    WAIT(200, 0) } },
	{ "the watchdog",
	  { { .path = "lines/pump", .value = "on", .on = PUMP },
	    { .path = "lines/relay", .value = "on", .on = RELAY },
	    { .path = "watchdog", .value = "150ms" },
	    WAIT(200, PUMP | RELAY) } },
	{ "requires",
	  { { .path = "lines/motor", .value = "on", .on = MOTOR },
	    { .path = "sim/port0/bit0", .value = "0" },
	    WAIT(200, MOTOR) } },
	{ "max_on",
	  { { .path = "lines/heater", .value = "on", .on = HEATER }, WAIT(250, HEATER) } },
	{ "off to a safe line",
	  { { .path = "lines/pump", .value = "on", .on = PUMP },
	    { .path = "lines/pump", .value = "off", .on = 0, .off = PUMP },
	    { .path = "lines/lamp", .value = "on", .on = LAMP } } },
	{ "off to a plain line",
	  { { .path = "lines/lamp", .value = "on", .on = LAMP },
	    { .path = "lines/lamp", .value = "off", .on = 0, .off = LAMP },
	    { .path = "lines/pump", .value = "on", .on = PUMP } } },
	{ "a pattern",
	  { { .path = "port1/bit2", .value = "1\n0\n1\n0\n", .on = LAMP, .off = LAMP },
	    WAIT(10, 0) } },
	{ "a swap",
	  { { .path = "lines/up", .value = "on", .on = UP },
	    { .path = "port1/value", .value = "0x48", .on = DOWN, .off = UP } } },
	{ "a new output",
	  { { .path = "port2/direction", .value = "bit0=high", .on = SPARE },
	    { .path = "lines/lamp", .value = "on", .on = LAMP } } },
};

/* A failed write still switches these off. */
#define GOING_SAFE (PUMP | MOTOR | RELAY | HEATER | UP | DOWN)

struct run {
	struct rig *rig;
	const struct subject *subject;
	char name[200];
	uint64_t seen;	 /* of the simulator's history */
	unsigned pins;	 /* the lines that are on */
	unsigned wanted; /* asked for with success, and not due to be off */
	unsigned pulsed;
	unsigned either; /* a failed write of off may have got through */
	unsigned refusals;
};

static unsigned lines_on(const struct run *run, uint64_t levels)
{
	return ((unsigned)(levels >> 8) ^ RELAY) & ALL_LINES &
	       (run->subject->turns_one_line ? ~0U : ~(unsigned)SPARE);
}

/* Goes through the pins' changes since the last call. Only @asked may have come on. */
static void follow_pins(struct run *run, unsigned asked)
{
	const struct sim_history *const history = run->rig->instance.sim->history;

	for (; run->seen < history->count; run->seen++) {
		const unsigned on = lines_on(run, history->moment[run->seen % SIM_HISTORY].levels);

		ck_assert_msg(!(on & ~run->pins & ~asked), "%s: lines 0x%x came on unasked",
			      run->name, on & ~run->pins & ~asked);
		ck_assert_msg((on & (UP | DOWN)) != (UP | DOWN), "%s: up and down are both on",
			      run->name);
		run->pins = on;
	}
}

static void pass_time(struct run *run, int64_t span)
{
	clock_advance(&run->rig->instance.board.clock, span);
	loop_flush(&run->rig->loop);
	follow_pins(run, 0);
}

static void take_step(struct run *run, const struct step *step)
{
	int rc;

	if (!step->path) {
		pass_time(run, step->time);
		run->wanted &= ~step->off;
		return;
	}
	rc = rig_write(run->rig, step->path, step->value);
	follow_pins(run, step->on);
	if (!rc) {
		ck_assert_msg(!(run->pins & step->off) && !(~run->pins & step->on & ~step->off),
			      "%s: %s succeeded, but the pins are 0x%x", run->name, step->path,
			      run->pins);
		run->wanted = (run->wanted | step->on) & ~step->off;
		run->pulsed = step->pulse ? run->pulsed | step->on : run->pulsed & ~step->on;
	} else {
		/* An input that could not be read counts as lost, so a rule may refuse too. */
		ck_assert_msg(rc == -EIO || (rc == -EBUSY && (step->on & MOTOR)) ||
				      (rc == -EOPNOTSUPP && (step->on & SPARE)),
			      "%s: %s gave %s", run->name, step->path, strerror(-rc));
		run->refusals++;
		run->wanted &= ~(step->off & GOING_SAFE);
		run->either |= step->off & ~GOING_SAFE;
	}
	loop_flush(&run->rig->loop);
	follow_pins(run, 0);
}

static unsigned count_of(const char *text, const char *part)
{
	unsigned count = 0;

	for (; (text = strstr(text, part)); text++)
		count++;
	return count;
}

static bool pins_are_right(const struct run *run)
{
	return !((run->pins ^ (run->wanted & ~run->pulsed)) & ~run->either);
}

/* A second board, whose pulse must end on time whatever the first one does. */
static void open_neighbour(struct rig *rig, struct instance *instance)
{
	ck_assert_int_eq(instance_open(instance, &rig->config.boards[1],
				       &(struct instance_env){ .loop = &rig->loop,
							       .limits = rig->config.limits }),
			 0);
	ck_assert(tree_start(&instance->tree, &(struct diag){ .file = "neighbour" }));
}

/* While only writes are lost, the board is healthy again each time that a write has been undone. */
static void judge_during_fault(struct run *run, enum fault_kind kind)
{
	unsigned recoveries;
	const char *text;

	if (pins_are_right(run))
		return;
	ck_assert_msg(run->rig->instance.board.state->health == HEALTH_MISSING,
		      "%s: the pins are 0x%x, and health is not missing", run->name, run->pins);
	text = rig_events(run->rig);
	recoveries = kind == FAULT_IS_LOST ? count_of(text, "state=ok") : 0;
	ck_assert_msg(count_of(text, "source=board") == 2 * recoveries + 1,
		      "%s: the records are %s", run->name, text);
	text = rig_log(run->rig);
	ck_assert_msg(count_of(text, "state is now") == 2 * recoveries + 1, "%s: the log is %s",
		      run->name, text);
}

static void judge_after_repair(struct run *run, const struct scenario *scenario)
{
	char expected[8];

	ck_assert_msg(pins_are_right(run), "%s: the pins are 0x%x, not 0x%x", run->name, run->pins,
		      run->wanted & ~run->pulsed);
	ck_assert_msg(run->rig->instance.board.state->health == HEALTH_OK, "%s: no recovery: %s",
		      run->name, run->rig->instance.board.fault.text);
	/* Nothing is left over that a read or a write of the same port would send. */
	rig_read(run->rig, "status");
	assert_written(run->rig, "port1/bit6", run->pins & DOWN ? "1" : "0");
	follow_pins(run, 0);
	ck_assert_msg(pins_are_right(run), "%s: a later access changed the pins", run->name);
	snprintf(expected, sizeof(expected), "%d", !!(run->pins & LAMP));
	assert_reads(run->rig, "lines/lamp", expected);
	if (scenario->step[0].on & SPARE)
		assert_reads(run->rig, "port2/direction",
			     !(run->wanted & SPARE)			 ? "in"
			     : run->rig->instance.board.model->sets_pads ? "out"
									 : "0x01");
}

/* Returns the number of calls that the scenario made. */
static unsigned run_once(const struct subject *subject, const struct scenario *scenario,
			 struct fault fault)
{
	struct run run = { .subject = subject };
	struct instance neighbour;
	char keys[2048];
	unsigned calls;
	unsigned hits;

	snprintf(
		keys, sizeof(keys), "%s%s%s", subject->keys, lines,
		"[other]\nmount = /other\nmodel = 8255\nchips = 1\nbus = sim\nevent_buffer = 1024\nsim/clock = manual\nport0/direction = out\nport0/pulse = bit0 5ms\n");
	snprintf(run.name, sizeof(run.name),
		 "%s (subject %d), %s, fault %d at call %u for %u, again at %u", subject->model,
		 (int)(subject - subjects), scenario->name, fault.kind, fault.first, fault.length,
		 fault.again);
	run.rig = rig_open(subject->model, keys);
	open_neighbour(run.rig, &neighbour);
	run.seen = run.rig->instance.sim->history->count;
	fault_inject(run.rig, fault);
	for (const struct step *step = scenario->step; step->path || step->time; step++)
		take_step(&run, step);
	calls = fault_calls();
	clock_advance(&neighbour.board.clock, 5 * MSEC);
	ck_assert(!(sim_levels(neighbour.sim, 0) & 1) &&
		  neighbour.board.state->health == HEALTH_OK);
	if (fault.length == FOR_EVER && fault.kind != FAULT_STALLS) {
		pass_time(&run, SEC);
		judge_during_fault(&run, fault.kind);
	}
	hits = fault_repair();
	ck_assert_msg(hits || !run.refusals, "%s: a write failed without a fault", run.name);
	pass_time(&run, SEC);
	judge_after_repair(&run, scenario);
	instance_close(&neighbour);
	rig_close(run.rig);
	return calls;
}

static void sweep(const struct subject *subject, const struct scenario *scenario,
		  enum fault_kind kind)
{
	static const unsigned lengths[] = { 1, 3, 4, 7, FOR_EVER };
	const unsigned calls = run_once(subject, scenario, (struct fault){ .kind = kind });

	ck_assert_uint_gt(calls, 0);
	for (unsigned first = 0; first < calls; first++) {
		for (unsigned i = 0; i < (kind == FAULT_STALLS ? 2 : ARRAY_SIZE(lengths)); i++)
			run_once(subject, scenario,
				 (struct fault){
					 .kind = kind, .first = first, .length = lengths[i] });
		/* A second fault, during the recovery from the first. */
		for (unsigned gap = 1; gap <= 4 && kind != FAULT_STALLS; gap++)
			run_once(subject, scenario,
				 (struct fault){ kind, first, 3, first + 3 + gap });
	}
}

START_TEST(the_rules_hold_whichever_call_goes_wrong)
{
	const struct subject *const subject = &subjects[_i / FAULT_KINDS];
	const enum fault_kind kind = _i % FAULT_KINDS;

	for (const struct scenario *scenario = scenarios;
	     scenario < scenarios + ARRAY_SIZE(scenarios); scenario++)
		if (subject->turns_one_line || !(scenario->step[0].on & SPARE))
			sweep(subject, scenario, kind);
}
END_TEST

void add_tests(TCase *tests)
{
	/* Without read-back, nothing can show that a write was lost. */
	for (int i = 0; i < (int)ARRAY_SIZE(subjects) * FAULT_KINDS; i++)
		if (i % FAULT_KINDS != FAULT_IS_LOST || subjects[i / FAULT_KINDS].reads_back)
			tcase_add_loop_test(tests, the_rules_hold_whichever_call_goes_wrong, i,
					    i + 1);
}
