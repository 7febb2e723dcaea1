// SPDX-License-Identifier: MIT
/* Keeping the hardware and the polling in step with the enabled event sources. */
#include "internal.h"

/* Recovers from an edge that the interrupt controller lost, which would leave the line high. */
#define SAFETY_POLL (250 * MSEC)
/* Finds an edge that never reached its queue. */
#define QUEUE_POLL (100 * MSEC)

bool irq_poll_latches(struct board *board)
{
	return irq_service(board, (struct irq_cause){ .via = VIA_LATCH, .status = -1 });
}

void irq_sample(struct board *board)
{
	for (uint64_t ports = board->inputs->sampled.ports;
	     ports && board->state->health == HEALTH_OK; ports &= ports - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(ports);
		const int value = port_fetch(board, port);

		if (value >= 0)
			device_report(&board->device,
				      (struct hw_event){ .kind = HW_LEVELS,
							 .source = port,
							 .cause = CAUSE_SAMPLE,
							 .value = (unsigned)value });
	}
	handle_hw_events(board);
	for (unsigned i = 0; i < COUNTERS && board->state->health == HEALTH_OK; i++)
		if (sources_have(&board->inputs->sampled, SOURCE_COUNTER + i))
			counter_events_sample(board, i);
}

void irq_flush(struct board *board)
{
	irq_service_pending(board);
	irq_poll_latches(board);
	irq_sample(board);
}

void irq_classify(struct board *board)
{
	struct inputs *const inputs = board->inputs;
	bool wired = false;

	inputs->sampled = inputs->latched = (struct source_set){ 0 };
	inputs->handshaking = inputs->queued = 0;
	inputs->poll_latches = false;
	for (unsigned source = 0; source < SOURCES; source++) {
		const bool wanted =
			source_exists(board->state, source) && irq_wanted(board->state, source);
		const unsigned how = wanted ? source_detection(board->state, source) : 0;

		sources_put(&inputs->sampled, source, how & DETECT_SAMPLE);
		sources_put(&inputs->latched, source, how & DETECT_LATCH);
		inputs->handshaking |= how & DETECT_HANDSHAKE ? BIT64(source) : 0;
		inputs->queued |= how & DETECT_QUEUE ? BIT64(source) : 0;
		/* A sample that overtook the interrupt would report the latched edge twice. */
		inputs->poll_latches |= (how & (DETECT_LATCH | DETECT_HANDSHAKE)) &&
					(!(how & DETECT_LINE) || (how & DETECT_SAMPLE));
		wired |= (how & DETECT_LINE) != 0;
	}
	for (unsigned i = 0; i < COUNTERS; i++)
		inputs->counter[i].following &= irq_enabled(board->state, SOURCE_COUNTER + i);
	timer_every(&board->clock, &inputs->poll,
		    inputs->sampled.ports || inputs->sampled.others || inputs->poll_latches
			    ? board->settings->poll_interval
			    : 0);
	timer_every(&board->clock, &inputs->safety_poll,
		    inputs->queued		     ? QUEUE_POLL
		    : wired && !inputs->poll_latches ? SAFETY_POLL
						     : 0);
}

/* Handshakes come last: INTR rises at once if a byte is waiting, and that edge is a true one. */
int irq_arm(struct board *board, bool force)
{
	const struct driver *const driver = board->driver;
	const int raised =
		driver->arm ? board_result(board, driver->arm(&board->device, force)) : 0;

	if (raised < 0)
		return raised;
	for (unsigned i = 0; raised >> i; i++)
		if (raised >> i & 1)
			irq_discard(board, i);
	return driver->arm_handshakes
		       ? board_result(board, driver->arm_handshakes(&board->device, force))
		       : 0;
}

/* Returns the inputs that are monitored now and were not before. */
static uint8_t plan_port(struct board *board, unsigned port)
{
	struct board_state *const state = board->state;
	const uint8_t lines = port_needed_lines(state, port) & port_inputs(state, port);
	const uint8_t before = state->port[port].monitored;

	/* During a cold start the pins are not yet what the configuration makes them. */
	state->port[port].monitored = state->started ? port_watched(state, port) | lines : 0;
	board->inputs->risen[port] = 0;
	return state->port[port].monitored & (uint8_t)~before;
}

/*
 * Reading the pins would bypass the slow sampling clock. The chip reports their changes by itself.
 */
static bool filtered(const struct board *board, unsigned port)
{
	const struct port_state *const state = &board->state->port[port];

	return state->slow_clock && !state->matching &&
	       sources_have(&board->inputs->latched, port) && board_has_started(board);
}

/* The @fresh inputs begin from the levels that they have now. */
static void begin_port(struct board *board, unsigned port, uint8_t fresh)
{
	struct port_state *const state = &board->state->port[port];
	const uint8_t lines = port_source_lines(board->state, port) & state->monitored;
	const uint8_t new_lines = lines & (uint8_t)(fresh | ~state->lines_active);

	if (state->monitored && (fresh || new_lines || !filtered(board, port))) {
		const int reading = port_fetch(board, port);
		uint8_t live = (uint8_t)reading;

		/* They count as fresh again when the board is back. */
		if (reading < 0) {
			state->monitored &= (uint8_t)~fresh;
			return;
		}
		if (source_detection(board->state, port) & DETECT_QUEUE)
			live = queue_reading(board, port, fresh, live);

		state->seen = merge_bits(state->seen, fresh, live);
		state->lines_reported = merge_bits(state->lines_reported, new_lines, live);
		port_observed(board,
			      (struct hw_event){ .kind = HW_LEVELS,
						 .source = port,
						 .cause = CAUSE_SAMPLE,
						 .value = live },
			      NULL);
		/* A restart may have cut a debounce short. */
		if (!board_has_started(board))
			lines_catch_up(board, port,
				       (lines & (live ^ state->lines_reported)) |
					       (state->monitored & state->pins.known & ~fresh &
						(live ^ state->pins.steady)));
	}
	pins_begin(board, port, fresh, state->seen);
	lines_activate(board, port, lines);
}

void irq_update(struct board *board, bool force)
{
	const struct source_set sampled_before = board->inputs->sampled;
	uint8_t fresh[MAX_PORTS] = { 0 };

	for (unsigned port = 0; port < board->model->ports; port++)
		fresh[port] = plan_port(board, port);
	irq_arm(board, force);
	/* This comes after arming, since a line shows that it has no interrupt by refusing one. */
	irq_classify(board);
	board->inputs->armed = true;
	for (unsigned port = 0; port < board->model->ports; port++)
		begin_port(board, port, fresh[port]);
	board_save(board);
	/*
	 * This includes a counter that has just lost its interrupt line, whose events are reported
	 * already.
	 */
	for (unsigned i = 0; i < COUNTERS; i++)
		if (board->inputs->sampled.others & ~sampled_before.others & BIT(i))
			counter_events_restart(board, i, false);
}

void irq_resume(struct board *board)
{
	for (unsigned i = 0; i < board->model->counters; i++) {
		/* The samples that these were waiting for were never taken. */
		board->inputs->counter[i].samples = 0;
		if (!board->inputs->counter[i].following)
			counter_events_restart(board, i, false);
	}
	irq_classify(board);
	/* The line was held all along, and has counted the edges since the last worker. */
	board->inputs->armed = board->start == START_RESUMED;
	lines_resume(board);
	irq_service_pending(board);
	/* Twice, since the first may only finish a service from the journal. */
	irq_poll_latches(board);
	irq_poll_latches(board);
	irq_update(board, true);
}

void irq_pause(struct board *board, unsigned source, bool paused)
{
	if (!sources_have(&board->state->sources, source))
		return;
	board->state->paused = paused ? (int)source : -1;
	irq_arm(board, false);
}
