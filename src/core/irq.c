// SPDX-License-Identifier: MIT
/* Which sources are enabled, and the polling that finds their events. */
#include <string.h>

#include "boardfs/analog.h"
#include "boardfs/port.h"

/* Recovers from an edge that the interrupt controller lost, which would leave the line high. */
#define SAFETY_POLL    (250 * MSEC)
#define CHECK_INTERVAL (100 * MSEC)

static unsigned units_of(const struct board *board, unsigned source, unsigned *index)
{
	static const unsigned firsts[] = { SOURCE_AIN, SOURCE_ADC, SOURCE_EXT, SOURCE_COUNTER,
					   SOURCE_PORT };
	const unsigned counts[] = { ain_count(board), board->model->ains != 0, board->model->exts,
				    counters_fitted(board) ? COUNTERS : 0, board->model->ports };
	unsigned kind = 0;

	while (source < firsts[kind])
		kind++;
	*index = source - firsts[kind];
	return counts[kind];
}

bool source_exists(const struct board *board, unsigned source)
{
	unsigned index;
	const unsigned count = units_of(board, source, &index);

	return index < count &&
	       (source >= SOURCE_COUNTER || board->model->port[index].grain != GRAIN_FIXED_OUT);
}

void source_name(const struct board *board, unsigned source, char name[static 16])
{
	if (source < SOURCE_COUNTER)
		put_decimal(stpcpy(name, "port"), source - SOURCE_PORT, 1);
	else if (source < SOURCE_EXT)
		put_decimal(stpcpy(name, "counter"), source - SOURCE_COUNTER, 1);
	else if (source < SOURCE_ADC && board->model->exts > 1)
		put_decimal(stpcpy(name, "ext"), source - SOURCE_EXT + 1, 1);
	else if (source < SOURCE_AIN)
		stpcpy(name, source == SOURCE_ADC ? "adc" : "ext");
	else
		put_decimal(stpcpy(name, "ain"), source - SOURCE_AIN, 1);
}

unsigned source_detection(const struct board *board, unsigned source)
{
	return source >= SOURCE_AIN ? DETECT_SAMPLE : board->driver->detect(board, source);
}

bool irq_enabled(const struct board *board, unsigned source)
{
	return board->state.sources & ~board->irq.paused & BIT(source);
}

bool irq_wanted(const struct board *board, unsigned source)
{
	if (source >= SOURCE_AIN)
		return ain_is_watched(board, source - SOURCE_AIN);
	if (source >= SOURCE_COUNTER || port_handshakes(board, source))
		return irq_enabled(board, source);
	return board->state.port[source].monitored;
}

struct source_set irq_sources(const struct board *board)
{
	return (struct source_set){ board->state.sources,
				    board->irq.edge_lines & ~board->state.lines_muted };
}

void irq_report(struct board *board, unsigned source, struct irq_cause cause, const char *fields)
{
	static const char *const vias[] = { " via=sample", " via=latch", " via=irq" };
	char record[EVENT_FIELDS_MAX];
	char *end = stpcpy(record, "source=");

	if (board_confirm(board))
		return;
	source_name(board, source, end);
	end = stpcpy(end + strlen(end), vias[cause.via]);
	if (cause.status >= 0)
		end = put_byte(end, " status=", (uint8_t)cause.status);
	if (*fields)
		end = mempcpy(stpcpy(end, " "), fields, strnlen(fields, EVENT_FIELDS_MAX / 2));
	if (cause.missed)
		end = put_decimal(stpcpy(end, " missed="), cause.missed, 1);
	stpcpy(end, cause.uncertain ? " certain=no" : "");
	board->irq.events[source]++;
	board->irq.missed += cause.missed;
	board_record(board, record);
}

void irq_report_edges(struct board *board, unsigned source, struct irq_cause cause, uint64_t edges)
{
	cause.missed = MAX(edges, 1) - 1;
	irq_report(board, source, cause, "");
}

bool irq_service(struct board *board, struct irq_cause cause)
{
	bool found = false;

	if (board->state.health != HEALTH_OK && board_check(board))
		return false;
	if (board->irq.latched || cause.lines)
		found = board->driver->service(board, cause);
	for (unsigned port = 0; board->irq.handshaking >> port; port++)
		if (board->irq.handshaking & BIT(port))
			found |= port_service_handshake(board, port, cause);
	return found;
}

static bool service_latches(struct board *board)
{
	return irq_service(board, (struct irq_cause){ .via = VIA_LATCH, .status = -1 });
}

static void sample(struct board *board, unsigned source)
{
	if (source < SOURCE_COUNTER) {
		port_observed(board, source, board->driver->port_read(board, source), CAUSE_SAMPLE,
			      0);
	} else if (source < SOURCE_EXT) {
		counter_events_sample(board, source - SOURCE_COUNTER);
	} else if (!board->capture) {
		const int code = ain_read(board, source - SOURCE_AIN, false);

		if (code >= 0)
			ain_observed(board, source - SOURCE_AIN, (unsigned)code);
	}
}

static void sample_all(struct board *board, uint32_t sources)
{
	for (; sources && board->state.health == HEALTH_OK; sources &= sources - 1)
		sample(board, (unsigned)__builtin_ctz(sources));
}

static void poll_board(void *context)
{
	struct board *const board = context;
	const int64_t now = clock_now(&board->clock);

	if (now >= board->irq.check_due) {
		board->irq.check_due = now + CHECK_INTERVAL;
		board_check(board);
	}
	if (board->irq.poll_latches)
		service_latches(board);
	sample_all(board, board->irq.sampled);
	irq_settle(board);
}

static void classify(struct board *board)
{
	struct irq_state *const irq = &board->irq;
	bool wired = false;

	irq->sampled = irq->latched = irq->handshaking = 0;
	irq->poll_latches = false;
	for (unsigned source = 0; source < SOURCES; source++) {
		const unsigned how =
			irq_wanted(board, source) ? source_detection(board, source) : 0;

		irq->sampled |= how & DETECT_SAMPLE ? BIT(source) : 0;
		irq->latched |= how & DETECT_LATCH ? BIT(source) : 0;
		irq->handshaking |= how & DETECT_HANDSHAKE ? BIT(source) : 0;
		/* A sample that overtook the interrupt would report the latched edge twice. */
		irq->poll_latches |= (how & (DETECT_LATCH | DETECT_HANDSHAKE)) &&
				     (!(how & DETECT_LINE) || (how & DETECT_SAMPLE));
		wired |= (how & DETECT_LINE) != 0;
	}
	timer_every(&board->clock, &irq->poll,
		    irq->sampled || irq->poll_latches ? board->settings->poll_interval : 0);
	timer_every(&board->clock, &irq->safety_poll,
		    wired && !irq->poll_latches ? SAFETY_POLL : 0);
}

static void safety_poll(void *context)
{
	struct board *const board = context;

	irq_settle(board);
	/* Anything found here may have been holding the line, so look again before resting. */
	if (!board_check(board) && service_latches(board))
		irq_poll_soon(board);
	else
		classify(board);
}

void irq_poll_soon(struct board *board)
{
	timer_start(&board->clock, &board->irq.safety_poll,
		    clock_now(&board->clock) + board->settings->poll_interval);
}

void irq_flush(struct board *board)
{
	if (board->rehearsal)
		return;
	irq_settle(board);
	service_latches(board);
	sample_all(board, board->irq.sampled & (BIT(SOURCE_EXT) - 1));
}

static void watch_counters_afresh(struct board *board, uint32_t sources)
{
	for (unsigned i = 0; i < COUNTERS && !board->rehearsal; i++)
		if (sources & BIT(SOURCE_COUNTER + i))
			counter_events_restart(board, i, false);
}

void irq_update(struct board *board, bool force)
{
	const uint32_t sampled_before = board->irq.sampled;
	uint8_t fresh[MAX_PORTS];

	if (board->rehearsal)
		return;
	port_events_plan(board, fresh);
	classify(board);
	board->driver->arm(board, force);
	port_events_begin(board, fresh);
	board_save(board);
	/* Also for a counter that has just lost its line: what that reported is not news. */
	watch_counters_afresh(board, board->irq.sampled & ~sampled_before);
}

void irq_resume(struct board *board)
{
	for (unsigned i = 0; i < COUNTERS; i++)
		counter_events_restart(board, i, false);
	classify(board);
	service_latches(board);
	irq_update(board, true);
}

void irq_pause(struct board *board, unsigned source, bool paused)
{
	if (!(board->state.sources & BIT(source)))
		return;
	board->irq.paused = paused ? BIT(source) : 0;
	board->driver->arm(board, false);
}

static int check_source(struct board *board, unsigned source)
{
	char name[16];

	source_name(board, source, name);
	if (!source_detection(board, source))
		return error_set(&board->error, EOPNOTSUPP, "%s %s", name, board->model->ext_hint);
	if (source < SOURCE_COUNTER && board->state.setup.floating[source])
		return error_set(&board->error, EBUSY, "%s is floating; write 0 to %s/float first",
				 name, name);
	if (source >= SOURCE_COUNTER && source < SOURCE_EXT &&
	    board->state.counter[source - SOURCE_COUNTER].use == USE_PACER)
		return counter_check_unclaimed(board, source - SOURCE_COUNTER);
	return source >= SOURCE_AIN ? adc_check_reachable(board, source - SOURCE_AIN) : 0;
}

static int check_line(struct board *board, const struct line_settings *line)
{
	const struct port_setup *const setup = &board->state.setup;

	if (port_reserved(board, line->port) & BIT(line->bit))
		return port_check_write(board, line->port, (uint8_t)BIT(line->bit));
	if (setup->mode[line->port] == PORT_BASIC && !setup->floating[line->port])
		return 0;
	return error_set(&board->error, EBUSY, "%s is on port%u, which is strobed or floating",
			 line->name, line->port);
}

int irq_set_sources(struct board *board, struct source_set set)
{
	const struct source_set old = irq_sources(board);
	const uint32_t added = set.fixed & ~old.fixed;
	int rc = 0;

	for (unsigned source = 0; source < SOURCES && !rc; source++)
		if (added & BIT(source))
			rc = check_source(board, source);
	for (unsigned pin = 0; pin < MAX_PINS && !rc; pin++)
		if (set.lines & ~old.lines & BIT64(pin))
			rc = check_line(board, board->irq.line[pin].settings);
	if (rc)
		return rc;
	irq_flush(board);
	board->state.sources = set.fixed;
	board->state.lines_muted = board->irq.edge_lines & ~set.lines;
	for (unsigned port = 0; port < MAX_PORTS; port++)
		if (added & BIT(SOURCE_PORT + port))
			board->state.port[port].matched = false;
	irq_update(board, false);
	watch_counters_afresh(board, added & ~board->irq.sampled);
	return 0;
}

void irq_init(struct board *board)
{
	timer_init(&board->irq.poll, poll_board, board);
	timer_init(&board->irq.safety_poll, safety_poll, board);
	port_events_init(board);
	counter_events_init(board);
}
