// SPDX-License-Identifier: MIT
/* What a board saves, in the current format and in older ones. */
#include <stdlib.h>
#include <string.h>
#include <syslog.h>

#include "internal.h"

#define OLD_AINS  16
#define OLD_AOUTS 2

/* All analog channels in one struct, as in format 1 and the first files of format 2. */
struct old_analog {
	struct {
		int32_t level[OLD_AINS];
		int32_t hysteresis[OLD_AINS];
		uint32_t set;
		uint32_t tripped;
	} threshold[2];
	uint32_t pacer_divisor[2];
	uint16_t aout[OLD_AOUTS];
	uint16_t aout_safe[OLD_AOUTS];
	uint8_t aout_safe_mask;
	uint8_t scan_first;
	uint8_t scan_last;
	uint8_t trigger;
	uint8_t unused[4];
	uint16_t lines_tripped[2];
	uint16_t lines_muted;
	uint16_t spare;
};

#define PORTS  6
#define HASHES 304
/* Where the pieces lie in what are now struct counter_state and struct port_state. */
#define COUNTER_SIZE 40
#define PORT_SIZE    15

struct state_v1 {
	uint8_t outputs[PORTS], level[PORTS], mode[PORTS], floating[PORTS];
	uint8_t port[PORTS][PORT_SIZE + 1]; /* from pull to rest */
	int64_t pulse_end[PORTS][8];
	uint8_t counter[3][COUNTER_SIZE];
	uint8_t thresholds[272];
	int64_t watchdog_period, watchdog_due;
	uint8_t lines_muted[8], lines_active[8], lines_reported[8];
	uint32_t sources;
	uint8_t pending_levels, pending_setups, pending_counters, pending_aouts;
	uint8_t analog[20]; /* from pacer_divisor to trigger */
	uint8_t gate_cascade, health, started, unused;
	uint8_t driver[16];
};

struct fingerprints_v1 {
	uint64_t count;
	uint64_t hash[HASHES];
};

_Static_assert(sizeof(struct state_v1) == 984 && sizeof(struct old_analog) == 304,
	       "old layouts never change");

static void old_analog_convert(struct board_state *state, const struct old_analog *old)
{
	state->scan = (struct scan_state){ .pacer_divisor = { old->pacer_divisor[0],
							      old->pacer_divisor[1] },
					   .first = old->scan_first,
					   .last = old->scan_last,
					   .trigger = old->trigger };
	for (unsigned i = 0; i < MIN(state->model->ains, OLD_AINS); i++) {
		struct ain_state *const ain = ain_of(state, i);

		ain->line_muted = old->lines_muted >> i & 1;
		for (enum threshold_kind kind = ABOVE; kind <= BELOW; kind++)
			ain->threshold[kind] = (struct threshold){
				.level = old->threshold[kind].level[i],
				.hysteresis = old->threshold[kind].hysteresis[i],
				.set = old->threshold[kind].set >> i & 1,
				.tripped = old->threshold[kind].tripped >> i & 1,
				.line_tripped = old->lines_tripped[kind] >> i & 1
			};
	}
	for (unsigned i = 0; i < MIN(state->model->aouts, OLD_AOUTS); i++)
		*aout_of(state, i) =
			(struct aout_state){ .code = old->aout[i],
					     .safe = old->aout_safe[i],
					     .has_safe = old->aout_safe_mask >> i & 1 };
}

/* Format 1 kept time by a clock that stood still during a suspend. */
static void convert(struct board_state *state, const struct state_v1 *old, int64_t suspended)
{
	struct old_analog analog = { 0 };

	state->watchdog_period = old->watchdog_period;
	state->watchdog_due = old->watchdog_due ? old->watchdog_due + suspended : 0;
	state->sources = (struct source_set){ .ports = old->sources & (BIT(PORTS) - 1),
					      .others = old->sources >> PORTS };
	state->pending = (struct parts){ .levels = old->pending_levels,
					 .setups = old->pending_setups,
					 .counters = old->pending_counters,
					 .aouts = old->pending_aouts };
	state->gate_cascade = old->gate_cascade;
	state->health = old->health;
	state->started = old->started;
	memcpy(state->drvdata, old->driver, sizeof(old->driver));
	memcpy(analog.threshold, old->thresholds, sizeof(old->thresholds));
	memcpy((char *)&analog + offsetof(struct old_analog, pacer_divisor), old->analog,
	       sizeof(old->analog));
	old_analog_convert(state, &analog);
	for (unsigned i = 0; i < state->model->counters; i++) {
		memcpy(&state->counter[i], old->counter[i], COUNTER_SIZE);
		state->counter[i].acc.time += suspended;
	}
	for (unsigned i = 0; i < MIN(state->model->ports, PORTS); i++) {
		struct port_state *const port = &state->port[i];

		*port = (struct port_state){ .outputs = old->outputs[i],
					     .level = old->level[i],
					     .mode = old->mode[i],
					     .floating = old->floating[i],
					     .lines_muted = old->lines_muted[i],
					     .lines_active = old->lines_active[i],
					     .lines_reported = old->lines_reported[i] };
		memcpy((char *)port + offsetof(struct port_state, pull), old->port[i], PORT_SIZE);
		for (unsigned bit = 0; bit < 8; bit++)
			port->pulse_end[bit] = old->pulse_end[i][bit] + suspended;
	}
}

/*
 * Format 1 is one raw struct. This fills in @state and @hashes, and gives the file's second area
 * the tag that it has now.
 */
static int saved_v1_load(struct state_file *file, uint32_t inplace_tag, struct board_state *state,
			 uint64_t *hashes, struct error *err)
{
	struct area areas[] = { { .tag = 0, .size = RECORD_SPACE(sizeof(struct state_v1)) },
				{ .tag = 0, .size = RECORD_SPACE(sizeof(struct fingerprints_v1)) },
				{ .tag = inplace_tag, .size = 8 } };
	const int rc = state_file_areas_v1(file, areas, ARRAY_SIZE(areas), err);
	const struct fingerprints_v1 *fingerprints;
	const struct state_v1 *old;

	if (rc)
		return rc;
	old = record_bytes(&areas[0]);
	fingerprints = record_bytes(&areas[1]);
	if (!old || !fingerprints || fingerprints->count > HASHES)
		return state_file_damaged(file, "corrupt", err);
	convert(state, old, file->id.kind == STATE_OF_REAL_BOARD ? time_suspended() : 0);
	memcpy(hashes, fingerprints->hash, (size_t)fingerprints->count * sizeof(*hashes));
	return 0;
}

/* Tags are part of the format: add to them, and never reuse one. */
enum {
	AREA_STATE = 1,
	AREA_FINGERPRINTS,
	AREA_INPLACE,
	AREA_JOURNALS,
	AREA_GUARDS
};

enum {
	SECTION_BOARD = 1,
	SECTION_DRVDATA,
	SECTION_COUNTERS,
	SECTION_OLD_ANALOG, /* only read */
	SECTION_PORTS,
	SECTION_FINGERPRINTS,
	SECTION_BLINKS = 16,
	SECTION_TIMINGS,
	SECTION_PROGRESS = 32,
	SECTION_RECORDED,
	SECTION_TRACKERS, /* one for each counter */
	/* 37 is retired. */
	SECTION_SERVICES = 38,
	SECTION_LINE_COUNTS,
	SECTION_RISES,
	SECTION_LINES,
	SECTION_QUEUE,
	SECTION_SAVED_CLOCKS,
	SECTION_SCAN,
	SECTION_AINS,
	SECTION_AOUTS,
	SECTION_METERS
};

#define SECTIONS     (18 + COUNTERS)
#define TRACKER_SIZE (sizeof(struct counter_tracker) - offsetof(struct counter_tracker, last))
#define BOARD_SIZE \
	(offsetof(struct board_state, drvdata) - offsetof(struct board_state, watchdog_period))

_Static_assert(BOARD_SIZE == 64 && sizeof(struct counter_state) == 40 &&
		       sizeof(struct scan_state) == 16 && sizeof(struct ain_state) == 32 &&
		       sizeof(struct aout_state) == 8 && sizeof(struct port_state) == 120 &&
		       sizeof(struct blink) == 16 && sizeof(struct port_timing) == 160 &&
		       sizeof(struct progress) == 24 && sizeof(struct meter_state) == 144 &&
		       TRACKER_SIZE == 48 && sizeof(struct line_count) == 8 &&
		       sizeof(struct line_tracker) == 16 && sizeof(struct queued_port) == 8 &&
		       sizeof(struct journals) == 336,
	       "a saved part may only grow at its end, by multiples of 8");

/* Updated in place, a word at a time, so any value must be harmless. */
struct inplace {
	uint32_t backlog;
	uint8_t unread[4];
};

struct saved {
	struct state_file file;
	struct area record;
	struct area fingerprints;
	struct inplace *inplace;
	volatile struct journals *journals;
	struct section sections[SECTIONS];
	uint64_t recorded; /* how many event records the saved state accounts for */
	unsigned batches;  /* that are open */
	bool unsaved;	   /* a save is waiting for their end */
	struct work deferred;
};

static void list_sections(struct board *board)
{
	struct board_state *const state = board->state;
	struct inputs *const in = board->inputs;
	const struct model *const model = board->model;
	const uint16_t named_pins = (uint16_t)(8 * board->settings->named_ports);
	const uint16_t ruled_ports = (uint16_t)board->settings->ruled_ports;
	const uint16_t ports = (uint16_t)model->ports;
	/* Each row has a tag, a count of elements, the size of one, and where they are. */
	const struct section sections[SECTIONS] = {
		{ SECTION_BOARD, 1, BOARD_SIZE, &state->watchdog_period },
		{ SECTION_DRVDATA, 1, DRVDATA_SIZE, state->drvdata },
		{ SECTION_COUNTERS, (uint16_t)model->counters, sizeof(*state->counter),
		  state->counter },
		{ SECTION_SCAN, model->pacer_hz != 0, sizeof(state->scan), &state->scan },
		{ SECTION_AINS, (uint16_t)model->ains, sizeof(struct ain_state), ain_of(state, 0) },
		{ SECTION_AOUTS, (uint16_t)model->aouts, sizeof(struct aout_state),
		  aout_of(state, 0) },
		{ SECTION_PORTS, ports, sizeof(*state->port), state->port },
		{ SECTION_BLINKS, named_pins, sizeof(struct blink), blink_of(state, 0, 0) },
		{ SECTION_TIMINGS, ruled_ports, sizeof(struct port_timing), timing_of(state, 0) },
		{ SECTION_METERS, (uint16_t)board->settings->meter_count,
		  sizeof(struct meter_state), meter_of(state, 0) },
		{ SECTION_PROGRESS, 1, sizeof(state->progress), &state->progress },
		{ SECTION_RECORDED, 1, sizeof(uint64_t), &board->saved->recorded },
		{ SECTION_TRACKERS, model->counters > 0, TRACKER_SIZE, &in->counter[0].last },
		{ SECTION_TRACKERS + 1, model->counters > 1, TRACKER_SIZE, &in->counter[1].last },
		{ SECTION_TRACKERS + 2, model->counters > 2, TRACKER_SIZE, &in->counter[2].last },
		{ SECTION_SERVICES, 1, sizeof(in->services), &in->services },
		{ SECTION_LINE_COUNTS, (uint16_t)model->irqs, sizeof(*in->counted), in->counted },
		{ SECTION_RISES, (uint16_t)((ports + 7) / 8), 8, in->risen },
		{ SECTION_LINES, named_pins, sizeof(*in->line), in->line },
		{ SECTION_QUEUE, (uint16_t)(model->queues_edges ? 1 + ports : 0), 8,
		  &in->queue.sampled_at },
		{ SECTION_SAVED_CLOCKS, model->can_measure, sizeof(struct saved_clocks),
		  &board->outputs->clocks },
	};

	memcpy(board->saved->sections, sections, sizeof(sections));
}

void board_save(struct board *board)
{
	struct saved *const saved = board->saved;

	saved->unsaved = saved->batches;
	if (saved->unsaved)
		return;
	if (board->events.shm)
		saved->recorded = board->events.pos.head.seq;
	record_save(&saved->record, saved->sections, SECTIONS);
	event_log_confirm(&board->events);
}

static void save_deferred(void *context)
{
	board_save(context);
}

void board_save_soon(struct board *board)
{
	loop_defer(board->clock.loop, &board->saved->deferred);
}

bool saved_init(struct board *board)
{
	board->saved = calloc(1, sizeof(*board->saved));
	if (!board->saved)
		return false;
	board->saved->deferred = (struct work){ .run = save_deferred, .context = board };
	list_sections(board);
	return true;
}

void saved_close(struct board *board)
{
	if (board->saved)
		state_file_close(&board->saved->file);
	free(board->saved);
}

bool board_has_state_file(const struct board *board)
{
	return board->saved->file.path;
}

volatile struct journals *board_journals(const struct board *board)
{
	return board->saved->journals;
}

bool board_has_unsaved(const struct board *board)
{
	return board->saved->unsaved;
}

unsigned board_swap_batches(struct board *board, unsigned batches)
{
	const unsigned before = board->saved->batches;

	board->saved->batches = batches;
	return before;
}

void board_begin_batch(struct board *board)
{
	board->saved->batches++;
}

void board_end_batch(struct board *board)
{
	if (!--board->saved->batches && board->saved->unsaved)
		board_save(board);
}

static struct section fingerprint_section(const struct board *board,
					  struct fingerprints *fingerprints)
{
	return (struct section){ .tag = SECTION_FINGERPRINTS,
				 .count = (uint16_t)(MAX_STARTUP_WRITES +
						     (board->model->sets_pads ? 16 : 8) *
							     board->model->ports +
						     board->model->ains + board->model->aouts),
				 .size = sizeof(uint64_t),
				 .data = fingerprints };
}

int fingerprints_load(const struct board *board, struct fingerprints *fingerprints)
{
	const struct section section = fingerprint_section(board, fingerprints);

	return record_load(&board->saved->fingerprints, &section, 1);
}

void fingerprints_save(const struct board *board, struct fingerprints *fingerprints)
{
	const struct section section = fingerprint_section(board, fingerprints);

	record_save(&board->saved->fingerprints, &section, 1);
}

static bool plausible_counter(const struct counter_state *counter, unsigned index)
{
	return counter->mode <= COUNTER_MODE_NONE && counter->bcd <= 1 &&
	       counter->use <= USE_PACER && counter->preset <= 65536 &&
	       counter->clock <= (index ? CLOCK_CASCADE : CLOCK_EXTERNAL) &&
	       plausible_time(counter->acc.time);
}

static bool plausible_port(const struct port_state *port, const struct port_info *info)
{
	for (unsigned bit = 0; bit < 8; bit++)
		if (!plausible_time(port->pulse_end[bit]))
			return false;
	return port->mode <= PORT_BIDIRECTIONAL &&
	       (!port->mode || (info->modes & BIT(port->mode))) &&
	       port_takes_outputs(info, port->outputs);
}

static bool plausible_timing(const struct port_timing *timing)
{
	for (unsigned bit = 0; bit < 8; bit++) {
		const unsigned kind = timing->trip[bit].kind;

		if (!plausible_time(timing->since[bit]) || !plausible_time(timing->lost_at[bit]) ||
		    ((timing->tripped & BIT(bit)) && (kind < RULE_EXCLUDES || kind > RULE_MAX_ON)))
			return false;
	}
	return true;
}

static bool plausible_scan(const struct scan_state *scan)
{
	for (unsigned i = 0; i < 2; i++)
		if (scan->pacer_divisor[i] < 2 || scan->pacer_divisor[i] > 65536)
			return false;
	return scan->trigger <= TRIGGER_EXTERNAL_GATED && scan->first < MAX_AINS &&
	       scan->last < MAX_AINS;
}

/* The checksum finds damage; this keeps whatever it misses from being used as an index. */
static bool plausible(const struct board_state *state)
{
	bool ok = state->health <= HEALTH_RESET && plausible_time(state->watchdog_period) &&
		  plausible_time(state->watchdog_due) &&
		  (!state->model->pacer_hz || plausible_scan(&state->scan));

	for (unsigned port = 0; port < state->model->ports; port++)
		ok = ok && plausible_port(&state->port[port], &state->model->port[port]);
	for (unsigned port = 0; port < state->settings->ruled_ports; port++)
		ok = ok && plausible_timing(timing_of(state, port));
	for (unsigned i = 0; i < COUNTERS; i++)
		ok = ok && plausible_counter(&state->counter[i], i);
	return ok;
}

/* A reload can leave a board fewer parts than it had. */
static void forget_absent(struct board_state *state)
{
	const struct model *const model = state->model;
	const uint64_t ports = LOW_BITS(model->ports);

	state->pending.levels &= ports;
	state->pending.setups &= ports;
	state->pending.counters &= BIT(model->counters) - 1;
	state->pending.aouts &= (uint32_t)LOW_BITS(model->aouts);
}

/* Older files say only which ports are pending, and not which of their lines. */
static void fill_in_unconfirmed(struct board_state *state)
{
	for (unsigned port = 0; port < state->model->ports; port++)
		if ((state->pending.levels & BIT64(port)) && !state->port[port].unconfirmed)
			state->port[port].unconfirmed = state->port[port].outputs;
}

static int load_old_analog(struct board *board)
{
	struct old_analog old = { 0 };
	const int rc = record_load(
		&board->saved->record,
		&(struct section){
			.tag = SECTION_OLD_ANALOG, .count = 1, .size = sizeof(old), .data = &old },
		1);

	/* A divisor is never 0, so this one tells whether the section was there. */
	if (old.pacer_divisor[0])
		old_analog_convert(board->state, &old);
	return rc;
}

static bool plausible_meter(const struct meter_state *meter)
{
	bool ok = plausible_total(meter->offset, meter->step, meter->count) &&
		  plausible_count(meter->zero) && plausible_time(meter->on_since) &&
		  plausible_time(meter->saved_at);

	for (unsigned i = 0; i < ARRAY_SIZE(meter->mark); i++)
		ok = ok && plausible_count(meter->mark[i].count) &&
		     plausible_time(meter->mark[i].time);
	return ok;
}

/* They go by name, since a reload can add, remove and reorder them. */
static int load_meters(struct board *board)
{
	struct meter_state saved[MAX_METERS] = { 0 };
	const struct section section = {
		.tag = SECTION_METERS, .count = MAX_METERS, .size = sizeof(*saved), .data = saved
	};

	if (record_load(&board->saved->record, &section, 1))
		return -EBADMSG;
	for (unsigned i = 0; i < MAX_METERS; i++)
		if (!plausible_meter(&saved[i]))
			return -EBADMSG;
	meters_adopt(board->state, saved, MAX_METERS);
	return 0;
}

static int load(struct board *board, struct fingerprints *fingerprints)
{
	struct state_file *const file = &board->saved->file;
	int rc;

	if (file->version == 1) {
		rc = saved_v1_load(file, AREA_INPLACE, board->state, fingerprints->hash,
				   &board->error);
		if (rc)
			return rc;
	} else {
		board->saved->record = state_file_area(file, AREA_STATE);
		board->saved->fingerprints = state_file_area(file, AREA_FINGERPRINTS);
		rc = record_load(&board->saved->record, board->saved->sections, SECTIONS) ||
		     load_old_analog(board) || load_meters(board) ||
		     fingerprints_load(board, fingerprints);
	}
	if (rc || !plausible(board->state))
		return state_file_damaged(file, "corrupt", &board->error);
	forget_absent(board->state);
	fill_in_unconfirmed(board->state);
	/*
	 * Jumpers that a write can move stay where it left them. The others are as the
	 * configuration says.
	 */
	if (!board->settings->jumpers_move)
		state_take_jumpers(board->state);
	return 0;
}

/* The saved state can have more ports than the board has now. */
static int load_guards(struct board *board, const struct state_file *file)
{
	const struct area record = state_file_area(file, AREA_STATE);
	struct port_state ports[MAX_PORTS] = { 0 };
	const struct section section = {
		.tag = SECTION_PORTS, .count = MAX_PORTS, .size = sizeof(*ports), .data = ports
	};
	int rc;

	record_load(&record, &section, 1);
	rc = guards_load(board, state_file_area(file, AREA_GUARDS), file->version ? ports : NULL);
	if (rc == -ENOMEM)
		return error_set(&board->error, ENOMEM, "out of memory");
	return rc ? state_file_damaged(file, "corrupt", &board->error) : 0;
}

int board_find_unused_pins(struct board *board, const char *path, const struct state_file_id *id,
			   uint64_t *pins)
{
	struct state_file file;
	int rc = state_file_open(&file, path, id, false, &board->error);

	if (!rc)
		rc = load_guards(board, &file);
	state_file_close(&file);
	for_each_guard(guard, board) if (!rc && guard->unused) pins[guard->index / 64] |=
		BIT64(guard->index % 64);
	return rc;
}

int board_state_copy(struct board *board, const char *path, const struct state_file_id *id)
{
	const struct state_file own = board->saved->file;
	const struct area record = board->saved->record;
	const struct area hashes = board->saved->fingerprints;
	struct fingerprints fingerprints = { 0 };
	int rc = state_file_open(&board->saved->file, path, id, false, &board->error);

	if (!rc && board->saved->file.version != STATE_FILE_VERSION)
		rc = -ENOENT;
	if (!rc)
		rc = load(board, &fingerprints);
	state_file_close(&board->saved->file);
	board->saved->file = own;
	board->saved->record = record;
	board->saved->fingerprints = hashes;
	fingerprints_save(board, &fingerprints);
	return rc;
}

void trackers_reset(struct board *board)
{
	struct inputs *const inputs = board->inputs;

	for (unsigned i = 0; i < COUNTERS; i++)
		memset((char *)&inputs->counter[i] + offsetof(struct counter_tracker, last), 0,
		       TRACKER_SIZE);
	memset(inputs->counted, 0, sizeof(inputs->counted));
	memset(inputs->risen, 0, sizeof(inputs->risen));
	memset(inputs->line, 0, sizeof(*inputs->line) * 8 * board->settings->named_ports);
	inputs->queue = (struct queue_tracker){ 0 };
}

static void recover_journals(struct board *board)
{
	volatile struct journals *const journals = board->saved->journals;

	bus_recover_journal(&board->bus, &journals->service);
	bus_recover_journal(&board->bus, &journals->reading);
	for (unsigned i = 0; i < 2 * COUNTERS; i++)
		bus_recover_entry(&board->bus, &journals->count[i / 2][i % 2]);
	board->timer.unread = board->saved->inplace->unread;
	board->timer.bytes = journals->count;
}

int board_state_open(struct board *board, const char *path, const struct state_file_id *id,
		     bool cold)
{
	struct fingerprints fingerprints = { 0 };
	const struct section hashes = fingerprint_section(board, &fingerprints);
	struct area areas[] = {
		{ .tag = AREA_STATE, .size = record_space(board->saved->sections, SECTIONS) },
		{ .tag = AREA_FINGERPRINTS, .size = record_space(&hashes, 1) },
		{ .tag = AREA_INPLACE, .size = sizeof(struct inplace) },
		{ .tag = AREA_JOURNALS, .size = sizeof(struct journals) },
		{ .tag = AREA_GUARDS },
	};
	int rc = state_file_open(&board->saved->file, path, id, cold, &board->error);

	if (board->saved->file.distrust)
		log_line(board->log, LOG_NOTICE, "%s: the saved state is %s; starting cold",
			 board->settings->name, board->saved->file.distrust);
	if (!rc && board->saved->file.version)
		rc = load(board, &fingerprints);
	if (!rc)
		rc = load_guards(board, &board->saved->file);
	areas[4].size = guards_space(board);
	if (!rc)
		rc = state_file_lay_out(&board->saved->file, areas,
					ARRAY_SIZE(areas) - !areas[4].size, &board->error);
	if (rc)
		return rc;
	board->outputs->guards.area = areas[4];
	board->saved->record = areas[0];
	board->saved->fingerprints = areas[1];
	board->saved->inplace = (void *)areas[2].at;
	board->saved->journals = (void *)areas[3].at;
	if (board->saved->file.draft)
		fingerprints_save(board, &fingerprints);
	recover_journals(board);
	return 0;
}

int64_t board_event_time(const struct board *board)
{
	const int64_t happened = board->inputs->queue.happened;

	if (happened)
		return happened +
		       (board->settings->monotonic_events ? 0 : clock_wall_offset(&board->clock));
	return board->settings->monotonic_events ? clock_now(&board->clock)
						 : clock_calendar(&board->clock);
}

int board_publish(struct board *board, const char *fd_name)
{
	struct event_log *const log = &board->events;
	struct saved *const saved = board->saved;

	if (!event_log_resume(log, fd_name, saved->recorded, &saved->inplace->backlog) &&
	    (log->unmapped || !event_log_open(log, fd_name, (size_t)board->settings->event_buffer,
					      board_event_time(board), &saved->inplace->backlog)))
		return error_set(&board->error, ENOMEM, "out of memory");
	guards_save(board);
	board_save(board);
	return state_file_publish(&saved->file, &board->error);
}
