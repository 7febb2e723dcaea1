// SPDX-License-Identifier: MIT
#include "boardfs/transport/gpio_bus_gpio_inbox.h"

#include <stdatomic.h>

static unsigned count_of(const struct gpio_history *history)
{
	unsigned count = 0;

	while (count < GPIO_INBOX && history->inbox[count].edge &&
	       history->inbox[count].line < GPIO_MAX_LINES)
		count++;
	return count;
}

/* A kill finds the flag changed after all that came before, and before all that follows. */
static void set_clearing(struct gpio_history *history, bool clearing)
{
	atomic_signal_fence(memory_order_seq_cst);
	history->clearing = clearing;
	atomic_signal_fence(memory_order_seq_cst);
}

bool gpio_inbox_open(struct gpio_history *history, uint64_t ticket)
{
	const unsigned count = history->clearing ? 0 : count_of(history);

	if (count && history->ticket == ticket)
		return true;
	for (const struct gpio_event *event = history->inbox; event < history->inbox + count;
	     event++)
		history->numbers[event->line] = event->number;
	set_clearing(history, true);
	/* This also maps the pages. The kernel drops an edge if a kill comes while it does that. */
	for (unsigned i = 0; i < GPIO_INBOX; i++)
		history->inbox[i].edge = 0;
	history->ticket = ticket;
	set_clearing(history, false);
	return false;
}

static uint32_t missed_before(const struct gpio_history *history, const struct gpio_event *event)
{
	uint32_t last = history->numbers[event->line];

	for (const struct gpio_event *earlier = history->inbox; earlier < event; earlier++)
		if (earlier->line == event->line)
			last = earlier->number;
	return event->number || last ? event->number - last - 1 : 0;
}

/* Adds @edge to @count sorted edges, after any of the same time. */
static void insert(struct gpio_edge *edges, unsigned count, struct gpio_edge edge)
{
	for (; count && edges[count - 1].time > edge.time; count--)
		edges[count] = edges[count - 1];
	edges[count] = edge;
}

unsigned gpio_inbox_edges(const struct gpio_history *history, int64_t lag,
			  struct gpio_edge edges[static GPIO_INBOX])
{
	const unsigned count = count_of(history);

	for (unsigned i = 0; i < count; i++) {
		const struct gpio_event *const event = &history->inbox[i];

		insert(edges, i,
		       (struct gpio_edge){ .time = (int64_t)event->time + lag,
					   .missed = missed_before(history, event),
					   .line = event->line,
					   .rising = event->edge == GPIO_RISING });
	}
	return count;
}

void gpio_inbox_renumber(struct gpio_history *history, unsigned line)
{
	history->numbers[line] = 0;
	for (unsigned i = 0; i < GPIO_INBOX; i++)
		if (history->inbox[i].line == line)
			history->inbox[i].number = 0;
}
