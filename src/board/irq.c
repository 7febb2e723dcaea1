// SPDX-License-Identifier: MIT
/* Interrupt lines, and servicing the boards that are on each. */
#include <stdlib.h>
#include <syslog.h>
#include <unistd.h>

#include "internal.h"

/* The first finding for each port is of one moment. Later ones are of what happened meanwhile. */
static bool is_first_look(const struct finding *found, uint64_t *ports)
{
	const uint64_t port = found->kind == FOUND_LEVELS ? BIT64(found->source) : 0;
	const bool first = port & ~*ports;

	*ports |= port;
	return first;
}

static void observe(struct board *board, const struct finding *found, const struct sample *sample)
{
	switch (found->kind) {
	case FOUND_LEVELS:
		port_observed(board, *found, sample);
		break;
	case FOUND_RISE:
		port_rose(board, found->source, (uint8_t)found->mask, found->cause);
		break;
	case FOUND_BYTE:
		port_received(board, found->source, (uint8_t)found->value, found->cause);
		break;
	case FOUND_EDGE:
		if (found->source < SOURCE_EXT)
			counter_fired(board, found->source - SOURCE_COUNTER, found->cause);
		else
			irq_report(board, found->source, found->cause, "");
		break;
	case FOUND_CHANGE:
		queue_changed(board, found);
		break;
	case FOUND_DRIFT:
		queue_drifted(board, found);
		break;
	case FOUND_CONVERSION:
		if (irq_enabled(board->state, SOURCE_ADC))
			adc_converted(board, found->mask, found->value, found->cause);
		break;
	}
}

void observe_findings(struct board *board)
{
	const struct finding *const first = board->device.findings;
	const struct finding *const end = first + board->device.found;
	volatile struct receipts *const receipts = board->bus.receipts;
	struct sample sample = { 0 };
	unsigned records = 0;
	uint64_t changed = 0;
	uint64_t ports = 0;

	if (first == end)
		return;
	for (const struct finding *found = first; found < end; found++)
		changed |= found->kind == FOUND_CHANGE ? BIT64(found->source) : 0;
	queue_read_ports(board, changed);
	if (board->settings->line_count) {
		for (const struct finding *found = first; found < end; found++)
			if (is_first_look(found, &ports))
				records += lines_due(board, found->source, (uint8_t)found->value);
		sample = (struct sample){ .time = clock_now(&board->clock), .tied = records > 1 };
		ports = 0;
	}
	/* A look at the pins goes with the edges counted by then, so it is made afresh each time.
	 */
	board->bus.receipts = NULL;
	board_begin_batch(board);
	for (const struct finding *found = first; found < end; found++)
		observe(board, found, is_first_look(found, &ports) ? &sample : NULL);
	board->device.found = 0;
	board_end_batch(board);
	board->bus.receipts = receipts;
}

/* Returns how the service was first set off. */
static enum irq_via open_receipts(struct board *board, enum irq_via via)
{
	volatile struct receipts *const receipts = &board->takings->service;

	if (!receipts_open(&board->bus, receipts, board->irq.services + 1))
		receipts->remark = (uint8_t)via;
	return receipts->remark == VIA_IRQ ? VIA_IRQ : VIA_LATCH;
}

/* The save that makes the records count also puts the receipts out of date. */
static void end_service(struct board *board)
{
	board->irq.services += board->unsaved;
	board_end_batch(board);
	board->takings->service.count = 0;
	board->bus.receipts = NULL;
	service_admit_doubt(board);
}

void service_admit_doubt(struct board *board)
{
	if (board->bus.doubtful)
		board_log(
			board, LOG_WARNING,
			"a kill fell on the very read that takes a latched change or a strobed byte, so one may be lost");
	board->bus.doubtful = false;
}

void service_expect(struct board *board)
{
	open_receipts(board, VIA_LATCH);
}

void service_conclude(struct board *board)
{
	/* Those of an earlier worker, which this write had no use for, wait for irq_service(). */
	if (!board->bus.next_receipt) {
		board->bus.receipts = NULL;
		observe_findings(board);
		return;
	}
	board_begin_batch(board);
	observe_findings(board);
	end_service(board);
}

static bool service_latches(struct board *board, struct irq_cause cause)
{
	const struct driver *const driver = board->driver;

	if (driver->status) {
		cause.status = board_result(board, driver->status(&board->device));
		/* An empty address shows every latch as set. */
		if (cause.status < 0 || board_check(board))
			return false;
	}
	board_result(board, driver->service(&board->device, cause));
	observe_findings(board);
	board_save(board);
	return driver->status;
}

static bool service_all(struct board *board, struct irq_cause cause)
{
	bool found = false;

	if (board->irq.latched.ports || board->irq.latched.others || cause.lines)
		found = service_latches(board, cause);
	for (uint64_t ports = board->irq.handshaking; ports; ports &= ports - 1)
		found |= port_service_handshake(board, (unsigned)__builtin_ctzll(ports), cause);
	return found;
}

bool irq_service(struct board *board, struct irq_cause cause)
{
	const struct irq_state *const irq = &board->irq;
	bool found = false;
	unsigned left;

	if (board_health(board) != HEALTH_OK)
		return false;
	if (!irq->latched.ports && !irq->latched.others && !cause.lines && !irq->handshaking)
		return false;
	cause.via = open_receipts(board, cause.via);
	board_begin_batch(board);
	/* A write to several ports can have left the receipts of several services. */
	do {
		left = receipts_left(&board->bus);
		found |= service_all(board, cause);
		cause.lines = 0;
	} while (receipts_left(&board->bus) && receipts_left(&board->bus) < left);
	end_service(board);
	return found;
}

/* Rounds of servicing before the loop gets its turn again. */
#define MAX_ROUNDS 16

struct irq_line {
	struct irq_line *next;
	struct irq_lines *set;
	struct loop *loop;
	struct watch watch;
	int number;
	struct irq_input *input;
	struct irq_tap *taps;
	bool busy; /* its last turn ended before it was quiet */
};

void irq_poll_soon(struct board *board)
{
	timer_start(&board->clock, &board->irq.safety_poll,
		    clock_now(&board->clock) + board->settings->poll_interval);
}

static struct line_count *count_of(const struct irq_tap *tap)
{
	return &tap->board->irq.counted[tap - tap->board->irq.tap];
}

static bool has_new_edges(const struct irq_line *line)
{
	for (const struct irq_tap *tap = line->taps; tap; tap = tap->next)
		if (count_of(tap)->edges != line->input->count)
			return true;
	return false;
}

static bool is_shared(const struct irq_line *line)
{
	for (const struct irq_tap *tap = line->taps; tap; tap = tap->next)
		if (tap->board != line->taps->board)
			return true;
	return false;
}

/* Each board keeps its own place in the line's count, which is saved with the records. */
static struct irq_cause take_edges(const struct irq_line *line, const struct board *board)
{
	struct irq_cause cause = { .via = VIA_IRQ, .status = -1, .shared = is_shared(line) };

	for (const struct irq_tap *tap = line->taps; tap; tap = tap->next) {
		if (tap->board != board || count_of(tap)->edges == line->input->count)
			continue;
		cause.count = line->input->count - count_of(tap)->edges;
		cause.lines |= BIT(tap - board->irq.tap);
		count_of(tap)->edges = line->input->count;
	}
	return cause;
}

static bool first_of_its_board(const struct irq_tap *tap)
{
	const struct irq_tap *first = tap->line->taps;

	while (first->board != tap->board)
		first = first->next;
	return first == tap;
}

/* The line makes no new edge until every board on it has let go, so all are asked until quiet. */
static void service_line(void *context)
{
	struct irq_line *const line = context;
	bool found;

	line->input->take(line->input);
	found = line->busy || has_new_edges(line);
	for (unsigned round = 0; found && round < MAX_ROUNDS; round++) {
		found = false;
		for (const struct irq_tap *tap = line->taps; tap; tap = tap->next)
			if (first_of_its_board(tap))
				found |= irq_service(tap->board, take_edges(line, tap->board));
	}
	line->busy = found;
	for (const struct irq_tap *tap = line->taps; tap && found; tap = tap->next)
		irq_poll_soon(tap->board);
}

static bool others_are_running(const struct irq_tap *own)
{
	for (const struct irq_tap *tap = own->line->taps; tap; tap = tap->next)
		if (tap->board != own->board && !tap->board->running && !tap->board->absent)
			return false;
	return true;
}

void irq_settle(struct board *board)
{
	for (const struct irq_tap *tap = board->irq.tap; tap < board->irq.tap + board->model->irqs;
	     tap++)
		if (tap->line && board->irq.armed && !board_is_waiting(board) &&
		    others_are_running(tap))
			service_line(tap->line);
}

void irq_discard(struct board *board, unsigned index)
{
	struct irq_line *const line = board->irq.tap[index].line;

	if (!line || is_shared(line))
		return;
	clock_delay(&board->clock, line->input->delivery);
	line->input->take(line->input);
	take_edges(line, board);
}

struct irq_line *irq_line_find(const struct irq_lines *lines, int number)
{
	struct irq_line *line = lines->first;

	while (line && line->number != number)
		line = line->next;
	return line;
}

int irq_line_add(struct irq_lines *lines, int number, struct irq_input *input, struct loop *loop,
		 struct irq_line **line, struct error *err)
{
	*line = malloc(sizeof(**line));
	if (!*line) {
		close(input->fd);
		input->close(input);
		return error_set(err, ENOMEM, "out of memory");
	}
	**line = (struct irq_line){
		.next = lines->first,
		.set = lines,
		.loop = loop,
		.watch = { .fd = input->fd, .ready = service_line, .context = *line },
		.number = number,
		.input = input
	};
	lines->first = *line;
	return loop_add(loop, &(*line)->watch, err);
}

void irq_connect(struct board *board, unsigned index, struct irq_line *line)
{
	struct line_count *const counted = &board->irq.counted[index];

	if (!line) {
		*counted = (struct line_count){ 0 };
		return;
	}
	if (counted->line != line->number)
		*counted = (struct line_count){ .line = line->number, .edges = line->input->count };
	board->irq.tap[index] =
		(struct irq_tap){ .next = line->taps, .line = line, .board = board };
	line->taps = &board->irq.tap[index];
	board->state->wired |= BIT(index);
}

static void close_line(struct irq_line *line)
{
	struct irq_line **link = &line->set->first;

	while (*link != line)
		link = &(*link)->next;
	*link = line->next;
	loop_flush(line->loop);
	loop_drop(line->loop, &line->watch);
	line->input->close(line->input);
	free(line);
}

void irq_disconnect(struct board *board)
{
	for (struct irq_tap *tap = board->irq.tap; tap < board->irq.tap + MAX_IRQS; tap++) {
		struct irq_tap **link;

		if (!tap->line)
			continue;
		for (link = &tap->line->taps; *link != tap; link = &(*link)->next)
			;
		*link = tap->next;
		if (!tap->line->taps)
			close_line(tap->line);
		tap->line = NULL;
		*count_of(tap) = (struct line_count){ 0 };
	}
}
