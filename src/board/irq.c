// SPDX-License-Identifier: MIT
#include "boardfs/board/irq.h"

#include <stdlib.h>
#include <unistd.h>

#include "boardfs/board/irq_observe_service.h"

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
