// SPDX-License-Identifier: MIT
#include "boardfs/observe/irq_line.h"

#include <stdlib.h>
#include <unistd.h>

#include "boardfs/observe/findings.h"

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

static struct irq_cause cause_for(const struct irq_line *line, const struct board *board,
				  uint32_t edges)
{
	struct irq_cause cause = { .via = VIA_IRQ, .status = -1, .count = edges };

	for (const struct irq_tap *tap = line->taps; tap; tap = tap->next) {
		if (tap->board != board)
			cause.shared = true;
		else if (edges)
			cause.lines |= BIT(tap - board->irq.tap);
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
	uint32_t edges = line->input->take(line->input);
	bool found = edges || line->busy;

	for (unsigned round = 0; found && round < MAX_ROUNDS; round++, edges = 0) {
		found = false;
		for (const struct irq_tap *tap = line->taps; tap; tap = tap->next)
			if (first_of_its_board(tap))
				found |=
					irq_service(tap->board, cause_for(line, tap->board, edges));
	}
	line->busy = found;
	for (const struct irq_tap *tap = line->taps; tap && found; tap = tap->next)
		irq_poll_soon(tap->board);
}

static bool others_are_running(const struct irq_tap *own)
{
	for (const struct irq_tap *tap = own->line->taps; tap; tap = tap->next)
		if (tap->board != own->board && !tap->board->running)
			return false;
	return true;
}

void irq_settle(struct board *board)
{
	for (const struct irq_tap *tap = board->irq.tap; tap < board->irq.tap + board->model->irqs;
	     tap++)
		if (tap->line && board->irq.armed && others_are_running(tap))
			service_line(tap->line);
}

void irq_discard(struct board *board, unsigned index)
{
	struct irq_line *const line = board->irq.tap[index].line;

	if (!line || cause_for(line, board, 0).shared)
		return;
	clock_delay(&board->clock, line->input->delivery);
	line->input->take(line->input);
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
	**line = (struct irq_line){ lines->first, lines, loop, { input->fd, service_line, *line },
				    number,	  input };
	lines->first = *line;
	return loop_add(loop, &(*line)->watch, err);
}

void irq_connect(struct board *board, unsigned index, struct irq_line *line)
{
	board->irq.tap[index] = (struct irq_tap){ line->taps, line, board };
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
	}
}
