// SPDX-License-Identifier: MIT
/* The saved state: its defaults, its file, and the order in which changes reach it. */
#include <string.h>

#include "boardfs/analog.h"
#include "boardfs/board.h"

_Static_assert(sizeof(struct board_state) == 984, "the board's state is a saved format");
_Static_assert(sizeof(struct fingerprints) == 2440, "the fingerprints are a saved format");

#define DEFAULT_SAMPLE_RATE 1000

void board_save(struct board *board)
{
	if (!board->rehearsal)
		record_save(&board->record, &board->state);
}

void board_intend(struct board *board, uint32_t pending)
{
	board->state.pending |= pending;
	board_save(board);
}

void board_done(struct board *board, uint32_t pending)
{
	board->state.pending &= ~pending;
	board_save(board);
}

/* On hardware the file is the only word on jumpers. The simulator's are where writes left them. */
static void take_jumpers(struct board *board)
{
	const struct jumpers *const jumpers = &board->settings->jumpers;

	for (unsigned port = 0; port < board->model->ports; port++)
		board->state.port[port].pull = jumpers->pull[port];
	for (unsigned i = 0; i < COUNTERS; i++)
		if (board->model->counter[i].clock_jumper)
			board->state.counter[i].clock = (uint8_t)jumpers->clock[i];
	board->state.gate_cascade = (uint8_t)jumpers->gate_cascade;
}

static void reset_scan(struct board *board)
{
	board->state.scan_first = board->state.scan_last = 0;
	split_divisor((double)board->settings->jumpers.pacer_hz / DEFAULT_SAMPLE_RATE, 2,
		      board->state.pacer_divisor);
}

void board_state_reset(struct board *board)
{
	struct board_state *const state = &board->state;

	*state = (struct board_state){ 0 };
	for (unsigned port = 0; port < board->model->ports; port++) {
		state->port[port].watch = 0xff;
		state->setup.outputs[port] =
			board->model->port[port].grain == GRAIN_FIXED_OUT ? 0xff : 0;
	}
	for (unsigned i = 0; i < COUNTERS; i++) {
		state->counter[i].mode = COUNTER_MODE_NONE;
		state->counter[i].clock = (uint8_t)board->model->counter[i].factory_clock;
	}
	take_jumpers(board);
	if (board->model->ains)
		reset_scan(board);
}

void board_state_refit(struct board *board)
{
	struct board_state *const state = &board->state;

	for (unsigned source = 0; source < SOURCES; source++) {
		char name[16];

		if (!(state->sources & BIT(source)) ||
		    (source_exists(board, source) && source_detection(board, source)))
			continue;
		state->sources &= ~BIT(source);
		source_name(board, source, name);
		board_log(board, LOG_WARNING, "%s is no longer available as an event source", name);
	}
	if (board->model->ains && (adc_period(board) < SEC / MAX_SAMPLE_RATE ||
				   MAX(state->scan_first, state->scan_last) >= ain_count(board))) {
		reset_scan(board);
		board_log(
			board, LOG_WARNING,
			"adc/rate and adc/channels no longer fit the jumpers, and have their defaults again");
	}
}

static bool plausible_counter(const struct counter_state *counter, unsigned index)
{
	return counter->mode <= COUNTER_MODE_NONE && counter->bcd <= 1 &&
	       counter->use <= USE_PACER && counter->preset <= 65536 &&
	       counter->clock <= (index ? CLOCK_CASCADE : CLOCK_EXTERNAL) &&
	       plausible_time(counter->tally.time);
}

static bool plausible_port(const struct board *board, unsigned port)
{
	static const struct port_state absent;
	const struct port_setup *const setup = &board->state.setup;
	const unsigned mode = setup->mode[port];

	if (port >= board->model->ports)
		return !mode && !setup->outputs[port] &&
		       !memcmp(&board->state.port[port], &absent, sizeof(absent));
	return mode <= PORT_BIDIRECTIONAL &&
	       (!mode || (board->model->port[port].modes & BIT(mode))) &&
	       grain_fits(board->model->port[port].grain, setup->outputs[port]);
}

/* The checksum finds damage; this keeps whatever it misses from being used as an index. */
static bool plausible(const struct board *board)
{
	const struct board_state *const state = &board->state;
	bool ok = state->health <= HEALTH_RESET && state->trigger <= TRIGGER_EXTERNAL_GATED &&
		  state->scan_first < MAX_AINS && state->scan_last < MAX_AINS &&
		  plausible_time(state->watchdog_period) && plausible_time(state->watchdog_due);

	for (unsigned port = 0; port < MAX_PORTS; port++)
		ok = ok && plausible_port(board, port);
	for (unsigned pin = 0; pin < MAX_PINS; pin++)
		ok = ok && plausible_time(state->pulse_end[pin]);
	for (unsigned i = 0; i < COUNTERS; i++)
		ok = ok && plausible_counter(&state->counter[i], i);
	for (unsigned i = 0; i < 2 && board->model->ains; i++)
		ok = ok && state->pacer_divisor[i] >= 2 && state->pacer_divisor[i] <= 65536;
	return ok;
}

int board_state_open(struct board *board, const struct board_home *home)
{
	const size_t space = RECORD_SPACE(sizeof(struct board_state)) +
			     RECORD_SPACE(sizeof(struct fingerprints)) + sizeof(struct scratchpad);
	const struct board_settings *const settings = board->settings;
	struct store *const store = &board->store;
	struct fingerprints fingerprints = { 0 };
	struct store_identity id;
	int rc;

	store_identify(&id, settings->entry->name, settings->base,
		       board->sim ? STORE_SIMULATED_BOARD : STORE_REAL_BOARD);
	rc = store_open(store, home->state_path, &id, space, home->cold, &board->error);
	if (rc)
		return rc;
	board->record = store_record(store, sizeof(struct board_state));
	board->fingerprints = store_record(store, sizeof(fingerprints));
	board->scratchpad = store_take(store, sizeof(struct scratchpad));
	if (store->distrust)
		board_log(board, LOG_NOTICE, "the saved state is %s; starting cold",
			  store->distrust);
	if (store->fresh) {
		board_state_reset(board);
		board_save(board);
		record_save(&board->fingerprints, &fingerprints);
		return store_publish(store, &board->error);
	}
	if (record_load(&board->record, &board->state) || !plausible(board) ||
	    record_load(&board->fingerprints, &fingerprints) ||
	    fingerprints.count > MAX_FINGERPRINTS)
		return store_damaged(store, "corrupt", &board->error);
	if (!board->sim)
		take_jumpers(board);
	return 0;
}
