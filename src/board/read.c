// SPDX-License-Identifier: MIT
/* Reading inputs: on request, for moving averages, and on the polling timers. */
#include "internal.h"

static bool receives_bytes(const struct board *board, unsigned port)
{
	const struct port_state *const state = &board->state->port[port];

	return port_handshakes(board->state, port) &&
	       (state->mode != PORT_STROBED || !state->outputs);
}

int port_read(struct board *board, unsigned port)
{
	const struct port_state *const state = &board->state->port[port];

	if (!port_lines(board->model, port))
		return error_set(&board->error, ENOENT, "no line of port%u is in use", port);
	if (port_floating(state) & ~state->outputs)
		return error_set(
			&board->error, EBUSY,
			"port%u is floating, which cuts off its inputs; write 0 to port%u/float",
			port, port);
	return receives_bytes(board, port) ? state->taken : port_fetch(board, port);
}

static void take_byte(struct board *board, unsigned port, uint64_t request)
{
	int byte;

	if (request)
		journal_begin(&board->bus.cursor, &board_journals(board)->reading, request);
	byte = port_fetch(board, port);
	if (byte >= 0)
		board->state->port[port].taken = (uint8_t)byte;
	board->bus.cursor.journal = NULL;
	log_journal_doubt(board);
	board_save(board);
}

int port_take(struct board *board, unsigned port, uint64_t request)
{
	/* Reading the register takes the byte, which belongs to the event log if that wants it. */
	if (receives_bytes(board, port) && irq_enabled(board->state, SOURCE_PORT + port))
		irq_flush(board);
	else if (receives_bytes(board, port))
		take_byte(board, port, request);
	return port_read(board, port);
}

int ain_read(struct board *board, unsigned channel, bool announce)
{
	int code;

	if (board->capture)
		return capture_latest(board, channel);
	if (!irq_enabled(board->state, SOURCE_ADC))
		return board_result(board,
				    board->driver->analog->convert(&board->device, channel, false));
	/* The board has one latch, which the conversion before may still hold. */
	irq_flush(board);
	code = board_result(board,
			    board->driver->analog->convert(&board->device, channel, announce));
	if (announce)
		board_save(board);
	return code;
}

/* Ten samples in a period of the mains cancel it and its harmonics up to the ninth. */
#define SHORTEST_SPACING (2 * MSEC)
/* After a longer hold-up, such as a suspend, the old samples say nothing of the present. */
#define LONGEST_GAP SEC

static bool is_fresh(const struct average *average)
{
	return clock_now(&average->board->clock) - average->taken <= LONGEST_GAP;
}

static struct analog_reading mean_of(const struct average *average)
{
	const struct model *const model = average->board->model;
	struct analog_reading reading = { 0 };
	unsigned sum = 0;

	for (unsigned i = 0; i < average->length; i++) {
		sum += average->code[i];
		reading.clipped |= analog_line_clips(model, average->line, average->code[i]);
		reading.tainted |= average->invalid[i];
	}
	reading.volts = ain_mean_volts(model, sum, average->length);
	return reading;
}

static void add_sample(struct average *average, unsigned code)
{
	struct board *const board = average->board;

	if (!is_fresh(average))
		average->count = 0;
	average->taken = clock_now(&board->clock);
	average->code[average->next] = (uint16_t)code;
	average->invalid[average->next] =
		!analog_line_is_valid(average->line, ain_volts(board->model, code));
	average->next = (average->next + 1) % average->length;
	if (average->count < average->length && ++average->count == average->length)
		board_wake_readers(board);
	if (average->count == average->length)
		analog_line_observed(board, average->line, mean_of(average));
	else
		analog_line_required(board, average->line,
				     analog_reading_of(board->model, average->line, code));
}

static void take_sample(void *context)
{
	struct average *const average = context;
	struct board *const board = average->board;
	const int code = board->state->health == HEALTH_OK
				 ? ain_read(board, average->line->channel, false)
				 : -EIO;

	average->failing = code < 0;
	if (code >= 0) {
		add_sample(average, (unsigned)code);
	} else {
		average->count = 0;
		conditions_see_analog(board, average->line->channel, NULL);
		/* Finds a board that has gone or come back, and tells the readers who wait. */
		if (code != -EBUSY)
			board_check(board);
		board_wake_readers(board);
	}
	irq_service_pending(board);
}

static void sample_due(void *context)
{
	struct average *const average = context;

	poll_post(average->board, &average->job);
}

void averages_start(struct board *board)
{
	const int64_t spacing = board->model->remote
					? MAX(board->settings->poll_interval, SHORTEST_SPACING)
					: SHORTEST_SPACING;

	for_each_analog_line(line, board->settings) {
		struct average *const average = &board->inputs->analog_line[line->channel].average;

		if (!line->average || average->line)
			continue;
		*average = (struct average){
			.board = board,
			.line = line,
			.job = { .run = take_sample, .context = average },
			.length =
				(unsigned)MIN(MAX(line->average / spacing, 1), MAX_AVERAGE_SAMPLES),
		};
		timer_init(&average->timer, sample_due, average);
		timer_every(&board->clock, &average->timer, line->average / average->length);
	}
}

bool average_is_filling(const struct board *board, unsigned channel)
{
	const struct average *const average = &board->inputs->analog_line[channel].average;

	return average->count < average->length && !average->failing;
}

static int read_input(struct board *board, const struct analog_line *line, bool announce,
		      struct analog_reading *reading)
{
	const struct average *const average = &board->inputs->analog_line[line->channel].average;
	int code;

	if (adc_check_reachable(board->state, line->channel, &board->error))
		return -EBUSY;
	if (line->average && average->count == average->length && is_fresh(average)) {
		*reading = mean_of(average);
		return 0;
	}
	/* For an average, this shows whether there is any point in waiting. */
	code = ain_read(board, line->channel, announce && !line->average);
	if (code < 0)
		return code;
	*reading = analog_reading_of(board->model, line, (unsigned)code);
	/* A reader that waits is answered by the main thread, which may not use a slow bus. */
	return line->average && !board->model->remote ? -EAGAIN : 0;
}

int analog_line_read(struct board *board, const struct analog_line *line, bool announce,
		     int64_t *value)
{
	struct analog_reading reading = { 0 };
	int rc;

	if (line->output) {
		*value = analog_line_output(board->state, line);
		return 0;
	}
	rc = read_input(board, line, announce, &reading);
	*value = analog_line_value(line, reading.volts);
	return rc ? rc : analog_reading_check(board->model, line, reading, &board->error);
}

#define CHECK_INTERVAL (100 * MSEC)
/* Enough services to empty a full queue of edges twice. */
#define QUEUE_ROUNDS 32

/* During a capture, the thresholds are compared with its samples. */
static void sample_analog(struct board *board)
{
	for (unsigned channel = 0; channel < board->model->ains && !board->capture; channel++) {
		const bool wanted = sources_have(&board->inputs->sampled, SOURCE_AIN + channel) &&
				    board->state->health == HEALTH_OK;
		const int code = wanted ? ain_read(board, channel, false) : -1;

		if (code >= 0)
			ain_observed(board, channel, (unsigned)code);
		else if (wanted)
			conditions_see_analog(board, channel, NULL);
	}
}

static void poll_ports(struct board *board)
{
	const int64_t now = clock_now(&board->clock);

	if (now >= board->inputs->check_due) {
		board->inputs->check_due = now + CHECK_INTERVAL;
		board_check(board);
	}
	if (board->inputs->poll_latches)
		irq_poll_latches(board);
	irq_sample(board);
}

static void poll_analog(struct board *board)
{
	sample_analog(board);
	irq_service_pending(board);
}

static void poll_board(void *context)
{
	struct board *const board = context;

	for (unsigned i = 0; i < ARRAY_SIZE(board->inputs->poll_step); i++)
		poll_post(board, &board->inputs->poll_step[i].job);
}

static void safety_poll(void *context)
{
	struct board *const board = context;

	irq_service_pending(board);
	for (uint64_t ports = board->inputs->queued; ports && board->state->health == HEALTH_OK;
	     ports &= ports - 1)
		port_check(board, (unsigned)__builtin_ctzll(ports));
	/* What was found here may have been holding the interrupt line, so poll again soon. */
	if (!board_check(board) && irq_poll_latches(board))
		irq_poll_soon(board);
	else
		irq_classify(board);
}

static void find_lost_edges(void *context)
{
	for (unsigned round = 0; round < QUEUE_ROUNDS && irq_poll_latches(context); round++)
		;
	queue_report_lost(context);
}

/* A bounce that is latched but not yet serviced starts the wait again. */
static void debounced(void *context)
{
	irq_flush(context);
	debounce_expire(context);
}

static void resample(void *context)
{
	struct counter_tracker *const tracker = context;
	const unsigned index = (unsigned)(tracker - tracker->board->inputs->counter);

	if (sources_have(&tracker->board->inputs->sampled, SOURCE_COUNTER + index))
		counter_events_sample(tracker->board, index);
}

static void sample_totals(void *context)
{
	totals_update(context);
}

void poll_init(struct board *board)
{
	timer_init(&board->inputs->poll, poll_board, board);
	poll_step_init(&board->inputs->poll_step[0], board, poll_ports);
	poll_step_init(&board->inputs->poll_step[1], board, poll_analog);
	timer_init(&board->inputs->safety_poll, safety_poll, board);
	timer_init(&board->inputs->debounce, debounced, board);
	timer_init(&board->inputs->lost_edges, find_lost_edges, board);
	timer_init(&board->inputs->totals, sample_totals, board);
	for (struct counter_tracker *tracker = board->inputs->counter;
	     tracker < board->inputs->counter + COUNTERS; tracker++) {
		tracker->board = board;
		timer_init(&tracker->resample, resample, tracker);
	}
}
