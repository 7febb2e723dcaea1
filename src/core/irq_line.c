// SPDX-License-Identifier: MIT
/* Interrupt descriptors: a UIO device for a real line, an eventfd for a simulated one. */
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "boardfs/board.h"
#include "boardfs/host.h"
#include "boardfs/sim.h"

/* Rounds of servicing before the loop gets its turn again. */
#define MAX_ROUNDS 16
/* For an edge to get through the interrupt controller and the kernel. */
#define DELIVERY (100 * USEC)

struct irq_line {
	struct irq_line *next;
	struct irq_lines *set;
	struct loop *loop;
	struct watch watch;
	int number;
	const struct sim *sim; /* each simulated board has a bus of its own */
	struct irq_tap *taps;
	/* Simulated edges reach the descriptor unless irq_settle() takes them first. */
	struct work signal;
	uint64_t held;
	bool signalled;
	uint32_t total; /* UIO counts from when its module was loaded */
	bool busy;	/* its last turn ended before it was quiet */
};

/* The number of edges since the last call. */
static uint32_t take_edges(struct irq_line *line)
{
	eventfd_t edges = 0;
	uint32_t total;

	if (line->sim) {
		if (line->signalled)
			eventfd_read(line->watch.fd, &edges);
		edges += line->held;
		line->held = 0;
		line->signalled = false;
		return (uint32_t)MIN(edges, UINT32_MAX);
	}
	if (read(line->watch.fd, &total, sizeof(total)) != (ssize_t)sizeof(total))
		return 0;
	edges = total - line->total;
	line->total = total;
	return (uint32_t)edges;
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
	uint32_t edges = take_edges(line);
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

void irq_settle(struct board *board)
{
	/* At the start, the other boards on a real line are not ready. */
	for (unsigned i = 0; i < board->model->irqs; i++) {
		struct irq_line *const line = board->irq.tap[i].line;

		if (line && (line->sim ? line->held || line->signalled : !board->starting))
			service_line(line);
	}
}

static void signal_held(void *context)
{
	struct irq_line *const line = context;

	if (!line->held)
		return;
	eventfd_write(line->watch.fd, line->held);
	line->held = 0;
	line->signalled = true;
}

static void sim_edges(void *context, unsigned index, uint64_t count)
{
	struct irq_line *const line = ((struct board *)context)->irq.tap[index].line;

	if (!line)
		return;
	line->held += count;
	loop_defer(line->loop, &line->signal);
}

static void sim_stepped(void *context)
{
	irq_settle(context);
}

unsigned irq_wired(const struct board *board, unsigned index)
{
	return board->irq.tap[index].line ? DETECT_LINE : 0;
}

void irq_discard(struct board *board, unsigned index)
{
	struct irq_line *const line = board->irq.tap[index].line;

	if (!line || cause_for(line, board, 0).shared)
		return;
	if (!line->sim)
		clock_delay(&board->clock, DELIVERY);
	take_edges(line);
}

static int open_line(struct board *board, struct irq_lines *set, int number,
		     struct irq_line **result)
{
	struct irq_line *line;
	uint32_t total = 0;
	int fd;
	int rc;

	for (line = set->first; line; line = line->next)
		if (line->number == number && line->sim == board->sim)
			break;
	*result = line;
	if (line)
		return 0;
	fd = board->sim ? eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)
			: host_open_irq(number, &total, &board->error);
	if (fd < 0 && board->sim)
		return error_set(&board->error, errno, "cannot simulate an interrupt: %s",
				 strerror(errno));
	/* Even polled, this board would pull the line, and the other process would not know. */
	if (fd == -EBUSY)
		return fd;
	if (fd < 0) {
		board_log(board, LOG_WARNING, "%s; polling instead", board->error.text);
		return 0;
	}
	line = malloc(sizeof(*line));
	if (!line) {
		close(fd);
		return error_set(&board->error, ENOMEM, "out of memory");
	}
	*line = (struct irq_line){ .next = set->first,
				   .set = set,
				   .loop = board->clock.loop,
				   .watch = { fd, service_line, line },
				   .number = number,
				   .sim = board->sim,
				   .signal = { .run = signal_held, .context = line },
				   .total = total };
	rc = loop_add(line->loop, &line->watch, &board->error);
	set->first = line;
	*result = line;
	return rc;
}

int irq_connect(struct board *board, struct irq_lines *lines)
{
	for (unsigned i = 0; i < board->model->irqs; i++) {
		struct irq_tap *const tap = &board->irq.tap[i];
		const int number = board->settings->jumpers.irq[i];
		int rc;

		if (number == IRQ_NONE)
			continue;
		/* Since the PC/AT, the slot's IRQ 2 pin has gone to IRQ 9. */
		rc = open_line(board, lines, number == 2 && !board->sim ? 9 : number, &tap->line);
		if (tap->line) {
			tap->board = board;
			tap->next = tap->line->taps;
			tap->line->taps = tap;
		}
		if (rc)
			return rc;
		if (board->sim && tap->line)
			sim_listen(board->sim,
				   (struct sim_listener){ sim_edges, sim_stepped, board });
	}
	return 0;
}

static void close_line(struct irq_line *line)
{
	struct irq_line **link = &line->set->first;

	while (*link != line)
		link = &(*link)->next;
	*link = line->next;
	loop_flush(line->loop);
	loop_drop(line->loop, &line->watch);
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
