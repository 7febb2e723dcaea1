// SPDX-License-Identifier: MIT
/* Interrupt lines, and servicing the boards that are on each. */
#include <stdlib.h>
#include <syslog.h>
#include <unistd.h>

#include "internal.h"

/* The first event of each port is from one sample. Later ones are from after it. */
static bool is_first_of_port(const struct hw_event *found, uint64_t *ports)
{
	const uint64_t port = found->kind == HW_LEVELS ? BIT64(found->source) : 0;
	const bool first = port & ~*ports;

	*ports |= port;
	return first;
}

static void observe(struct board *board, const struct hw_event *found, const struct sample *sample)
{
	switch (found->kind) {
	case HW_LEVELS:
		port_observed(board, *found, sample);
		break;
	case HW_RISE:
		port_rose(board, found->source, (uint8_t)found->mask, found->cause);
		break;
	case HW_BYTE:
		port_received(board, found->source, (uint8_t)found->value, found->cause);
		break;
	case HW_EDGE:
		if (found->source < SOURCE_EXT)
			counter_fired(board, found->source - SOURCE_COUNTER, found->cause);
		else
			irq_report(board, found->source, found->cause, (struct event){ 0 });
		break;
	case HW_CHANGE:
		queue_changed(board, found);
		break;
	case HW_DRIFT:
		queue_drifted(board, found);
		break;
	case HW_CONVERSION:
		if (irq_enabled(board->state, SOURCE_ADC))
			adc_converted(board, found->mask, found->value, found->cause);
		break;
	}
}

void handle_hw_events(struct board *board)
{
	const struct hw_event *const first = board->device.events;
	const struct hw_event *const end = first + board->device.found;
	volatile struct read_journal *const journal = board->bus.cursor.journal;
	struct sample sample = { 0 };
	unsigned records = 0;
	uint64_t changed = 0;
	uint64_t ports = 0;

	if (first == end)
		return;
	for (const struct hw_event *found = first; found < end; found++)
		changed |= found->kind == HW_CHANGE ? BIT64(found->source) : 0;
	queue_read_ports(board, changed);
	if (board->settings->line_count) {
		for (const struct hw_event *found = first; found < end; found++)
			if (is_first_of_port(found, &ports))
				records += lines_due(board, found->source, (uint8_t)found->value);
		sample = (struct sample){ .time = clock_now(&board->clock),
					  .unordered = records > 1 };
		ports = 0;
	}
	/* A reading of the pins must match the edges counted by then, so it is not journaled. */
	board->bus.cursor.journal = NULL;
	board_begin_batch(board);
	for (const struct hw_event *found = first; found < end; found++)
		observe(board, found, is_first_of_port(found, &ports) ? &sample : NULL);
	board->device.found = 0;
	meters_observe_now(board);
	board_end_batch(board);
	board->bus.cursor.journal = journal;
}

/* Returns what started the service, which may have been in an earlier worker. */
static enum irq_via open_journal(struct board *board, enum irq_via via)
{
	volatile struct read_journal *const journal = &board_journals(board)->service;

	if (!journal_begin(&board->bus.cursor, journal, board->inputs->services + 1))
		journal->remark = (uint8_t)via;
	return journal->remark == VIA_IRQ ? VIA_IRQ : VIA_LATCH;
}

/* Counting the service in the same save as its events puts the journal out of date. */
static void end_service(struct board *board)
{
	board->inputs->services += board_has_unsaved(board);
	board_end_batch(board);
	board_journals(board)->service.count = 0;
	board->bus.cursor.journal = NULL;
	log_journal_doubt(board);
}

void log_journal_doubt(struct board *board)
{
	if (board->bus.doubtful)
		board_log(
			board, LOG_WARNING,
			"a kill fell on the very read that takes a latched change or a strobed byte, so one may be lost");
	board->bus.doubtful = false;
}

void service_begin_write(struct board *board)
{
	open_journal(board, VIA_LATCH);
}

void service_end_write(struct board *board)
{
	/* This write replayed nothing, so an earlier worker's journal is left for irq_service(). */
	if (!board->bus.cursor.next) {
		board->bus.cursor.journal = NULL;
		handle_hw_events(board);
		return;
	}
	board_begin_batch(board);
	handle_hw_events(board);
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
	handle_hw_events(board);
	board_save(board);
	return driver->status;
}

static bool service_all(struct board *board, struct irq_cause cause)
{
	bool found = false;

	if (board->inputs->latched.ports || board->inputs->latched.others || cause.lines)
		found = service_latches(board, cause);
	for (uint64_t ports = board->inputs->handshaking; ports; ports &= ports - 1)
		found |= port_service_handshake(board, (unsigned)__builtin_ctzll(ports), cause);
	return found;
}

bool irq_service(struct board *board, struct irq_cause cause)
{
	const struct inputs *const inputs = board->inputs;
	bool found = false;
	unsigned left;

	if (board_health(board) != HEALTH_OK)
		return false;
	if (!inputs->latched.ports && !inputs->latched.others && !cause.lines &&
	    !inputs->handshaking)
		return false;
	cause.via = open_journal(board, cause.via);
	board_begin_batch(board);
	/* After a write to several ports, the journal can hold several services. */
	do {
		left = journal_left(&board->bus.cursor);
		found |= service_all(board, cause);
		cause.lines = 0;
	} while (journal_left(&board->bus.cursor) && journal_left(&board->bus.cursor) < left);
	end_service(board);
	return found;
}

/* Rounds of servicing before the loop gets its turn again. */
#define MAX_ROUNDS 16

struct irq_line {
	struct irq_line *next;
	struct irq_lines *set;
	struct loop *loop;
	struct loop_source source;
	int number;
	struct irq_input *input;
	struct irq_handler *handlers;
	bool busy; /* its last turn ended before it was quiet */
};

void irq_poll_soon(struct board *board)
{
	timer_start(&board->clock, &board->inputs->safety_poll,
		    clock_now(&board->clock) + board->settings->poll_interval);
}

static struct line_count *count_of(const struct irq_handler *handler)
{
	return &handler->board->inputs->counted[handler - handler->board->inputs->handler];
}

static bool has_new_edges(const struct irq_line *line)
{
	for (const struct irq_handler *handler = line->handlers; handler; handler = handler->next)
		if (count_of(handler)->edges != line->input->count)
			return true;
	return false;
}

static bool is_shared(const struct irq_line *line)
{
	for (const struct irq_handler *handler = line->handlers; handler; handler = handler->next)
		if (handler->board != line->handlers->board)
			return true;
	return false;
}

/* Each board keeps its own place in the line's count, which is saved with the records. */
static struct irq_cause take_edges(const struct irq_line *line, const struct board *board)
{
	struct irq_cause cause = { .via = VIA_IRQ, .status = -1, .shared = is_shared(line) };

	for (const struct irq_handler *handler = line->handlers; handler; handler = handler->next) {
		if (handler->board != board || count_of(handler)->edges == line->input->count)
			continue;
		cause.count = line->input->count - count_of(handler)->edges;
		cause.lines |= BIT(handler - board->inputs->handler);
		count_of(handler)->edges = line->input->count;
	}
	return cause;
}

static bool first_of_its_board(const struct irq_handler *handler)
{
	const struct irq_handler *first = handler->line->handlers;

	while (first->board != handler->board)
		first = first->next;
	return first == handler;
}

/*
 * The line makes no new edge until every board has released it, so all are serviced until it is
 * quiet.
 */
static void service_line(void *context)
{
	struct irq_line *const line = context;
	bool found;

	line->input->take(line->input);
	found = line->busy || has_new_edges(line);
	for (unsigned round = 0; found && round < MAX_ROUNDS; round++) {
		found = false;
		for (const struct irq_handler *handler = line->handlers; handler;
		     handler = handler->next)
			if (first_of_its_board(handler))
				found |= irq_service(handler->board,
						     take_edges(line, handler->board));
	}
	line->busy = found;
	for (const struct irq_handler *handler = line->handlers; handler && found;
	     handler = handler->next)
		irq_poll_soon(handler->board);
}

static bool others_are_running(const struct irq_handler *own)
{
	for (const struct irq_handler *handler = own->line->handlers; handler;
	     handler = handler->next)
		if (handler->board != own->board && handler->board->phase == BOARD_STARTING)
			return false;
	return true;
}

void irq_service_pending(struct board *board)
{
	for (const struct irq_handler *handler = board->inputs->handler;
	     handler < board->inputs->handler + board->model->irqs; handler++)
		if (handler->line && board->inputs->armed && !board_is_in_io(board) &&
		    others_are_running(handler))
			service_line(handler->line);
}

void irq_discard(struct board *board, unsigned index)
{
	struct irq_line *const line = board->inputs->handler[index].line;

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
		.source = { .fd = input->fd, .ready = service_line, .context = *line },
		.number = number,
		.input = input
	};
	lines->first = *line;
	return loop_add(loop, &(*line)->source, err);
}

void irq_connect(struct board *board, unsigned index, struct irq_line *line)
{
	struct line_count *const counted = &board->inputs->counted[index];

	if (!line) {
		*counted = (struct line_count){ 0 };
		return;
	}
	if (counted->line != line->number)
		*counted = (struct line_count){ .line = line->number, .edges = line->input->count };
	board->inputs->handler[index] =
		(struct irq_handler){ .next = line->handlers, .line = line, .board = board };
	line->handlers = &board->inputs->handler[index];
	board->state->wired |= BIT(index);
}

static void close_line(struct irq_line *line)
{
	struct irq_line **link = &line->set->first;

	while (*link != line)
		link = &(*link)->next;
	*link = line->next;
	loop_flush(line->loop);
	loop_close_source(line->loop, &line->source);
	line->input->close(line->input);
	free(line);
}

void irq_disconnect(struct board *board)
{
	for (struct irq_handler *handler = board->inputs->handler;
	     handler < board->inputs->handler + MAX_IRQS; handler++) {
		struct irq_handler **link;

		if (!handler->line)
			continue;
		for (link = &handler->line->handlers; *link != handler; link = &(*link)->next)
			;
		*link = handler->next;
		if (!handler->line->handlers)
			close_line(handler->line);
		handler->line = NULL;
		*count_of(handler) = (struct line_count){ 0 };
	}
}
