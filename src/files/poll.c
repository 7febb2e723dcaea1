// SPDX-License-Identifier: MIT
/* Waiting for a pin with poll(), and which operations must wait for a slow bus. */
#include <poll.h>

#include "internal.h"

static const struct port_pins *pins_of(const struct handle *handle)
{
	return &handle->tree->board->state->port[handle->node->unit].pins;
}

static bool is_exported(const struct handle *handle)
{
	return handle->node->file->flags & FILE_EXPORTED;
}

/* Whether the file wakes its pollers when the pin goes to @level. */
static bool wakes_at(const struct handle *handle, bool level)
{
	const struct port_pins *const pins = pins_of(handle);
	const unsigned bit = BIT(handle->node->index);

	if (!is_exported(handle))
		return handle->polling;
	return (level != !!(pins->inverted & bit) ? pins->rising : pins->falling) & bit;
}

static bool is_watched(const struct handle *handle)
{
	return (pins_of(handle)->known & BIT(handle->node->index)) &&
	       (wakes_at(handle, false) || wakes_at(handle, true));
}

int waiting_read(struct handle *handle)
{
	struct board *const board = handle->tree->board;
	const struct node *const node = handle->node;
	int levels;

	/* Earlier events are reported first, or they would count as a change since this read. */
	if (is_watched(handle))
		irq_flush(board);
	levels = is_watched(handle) ? pins_of(handle)->steady : port_read(board, node->unit);
	if (levels < 0)
		return levels;
	handle->pin.changes = pins_of(handle)->changes[node->index];
	handle->pin.level = levels >> node->index & 1;
	return (int)handle->pin.level;
}

void waiting_acknowledge(struct handle *handle)
{
	if (is_exported(handle) && (handle->node->file->flags & FILE_PIN))
		handle->pin.changes = pins_of(handle)->changes[handle->node->index];
}

static int plan_polling(struct draft *draft, const void *context)
{
	const struct board *const board = context;

	for (unsigned port = 0; port < board->model->ports; port++) {
		uint8_t polled = 0;

		for (unsigned bit = 0; bit < 8; bit++)
			polled |= (uint8_t)(board->waiters.pollers[port][bit] ? BIT(bit) : 0);
		draft->hw.listen |= polled != draft->state->port[port].pins.polled;
		draft->state->port[port].pins.polled = polled;
	}
	draft->hw.flush_first = draft->hw.listen;
	return 0;
}

void waiting_review(struct board *board)
{
	if (board->phase != BOARD_ABSENT)
		board_change(board, plan_polling, board);
}

/* Whether waiting_begin() has anything to do. */
static bool waiting_must_begin(const struct handle *handle)
{
	return (handle->node->file->flags & FILE_PIN) && !is_exported(handle) &&
	       !(handle->polling && (pins_of(handle)->polled & BIT(handle->node->index)));
}

void waiting_begin(struct handle *handle)
{
	const struct port_pins *const pins = pins_of(handle);
	const struct node *const node = handle->node;
	const bool first = !handle->polling;

	if (!waiting_must_begin(handle))
		return;
	handle->polling = true;
	handle->tree->board->waiters.pollers[node->unit][node->index] += first;
	waiting_review(handle->tree->board);
	/* The pin may have changed unwatched since an earlier read. */
	if (handle->pin.level != (pins->steady >> node->index & 1) &&
	    handle->pin.changes == pins->changes[node->index])
		handle->pin.changes--;
}

void waiting_end(struct handle *handle)
{
	struct board *const board = handle->tree->board;

	if (handle->polling && !--board->waiters.pollers[handle->node->unit][handle->node->index])
		waiting_review(board);
}

unsigned waiting_events(const struct handle *handle)
{
	const struct port_pins *const pins = pins_of(handle);
	const uint16_t changes =
		(uint16_t)(pins->changes[handle->node->index] - handle->pin.changes);
	const bool level = pins->steady >> handle->node->index & 1;

	if (!handle->sampled || handle->revoked || (changes && wakes_at(handle, level)) ||
	    (changes > 1 && wakes_at(handle, !level)))
		return POLLPRI | POLLERR;
	if (!wakes_at(handle, false) && !wakes_at(handle, true))
		return 0;
	return is_watched(handle) && board_health(handle->tree->board) == HEALTH_OK ? 0 : POLLERR;
}

unsigned waiting_idle_events(const struct handle *handle)
{
	const struct board *const board = handle->tree->board;

	if (handle->revoked || board_health(board) != HEALTH_OK)
		return POLLERR;
	return port_busy_lines(&board->state->port[handle->node->unit]) & BIT(handle->node->index)
		       ? 0
		       : POLLWRBAND;
}

static bool runs_hardware(const struct file *file)
{
	return (file->stream && !(file->flags & FILE_EVENTS)) || (file->flags & FILE_MEASURES);
}

enum bus_use bus_use_of_open(const struct file *file)
{
	return runs_hardware(file) ? BUS_NEEDED : BUS_UNUSED;
}

enum bus_use bus_use_of_read(const struct handle *handle, uint64_t offset)
{
	const struct file *const file = handle->node->file;

	if (runs_hardware(file))
		return BUS_NEEDED;
	if (file->stream || !handle_samples_at(handle, offset))
		return BUS_UNUSED;
	if (file->flags & (FILE_READS_BOARD | FILE_SHOWS_BOARD))
		return BUS_IF_HEALTHY;
	return file->flags & FILE_CHECKS_BOARD ? BUS_OPTIONAL : BUS_UNUSED;
}

enum bus_use bus_use_of_write(const struct handle *handle)
{
	const struct board *const board = handle->tree->board;
	const int64_t expiry = board->state->watchdog_due;
	const unsigned flags = handle->node->file->flags;

	/* A write to the watchdog that comes too late must not overtake its expiry. */
	if ((flags & FILE_RUNS_BOARD) ||
	    ((flags & FILE_WATCHDOG) && expiry && expiry <= clock_now(&board->clock)))
		return BUS_NEEDED;
	return flags & FILE_WRITES_BOARD ? BUS_IF_HEALTHY : BUS_OPTIONAL;
}

enum bus_use bus_use_of_seek(const struct handle *handle)
{
	return handle_seek_samples(handle) ? bus_use_of_read(handle, 0) : BUS_UNUSED;
}

enum bus_use bus_use_of_urgent_poll(const struct handle *handle)
{
	return waiting_must_begin(handle) ? BUS_NEEDED : BUS_UNUSED;
}

enum bus_use bus_use_of_close(const struct handle *handle)
{
	if (handle->polling || runs_hardware(handle->node->file))
		return BUS_NEEDED;
	return handle->line_buffer.state == OPEN_LINE_WAITING ? bus_use_of_write(handle)
							      : BUS_UNUSED;
}

bool bus_use_may_overtake(const struct board *board, enum bus_use use)
{
	if (!board_is_in_io(board) || use == BUS_NEEDED)
		return false;
	return use != BUS_IF_HEALTHY || board->state->health != HEALTH_OK;
}
