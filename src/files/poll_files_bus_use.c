// SPDX-License-Identifier: MIT
#include "boardfs/files/poll_files_bus_use.h"

#include "boardfs/files/poll.h"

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

	/* A feed that comes too late must not overtake the expiry. */
	if ((flags & FILE_RUNS_BOARD) ||
	    ((flags & FILE_WATCHDOG) && expiry && expiry <= clock_now(&board->clock)))
		return BUS_NEEDED;
	return flags & FILE_WRITES_BOARD ? BUS_IF_HEALTHY : BUS_OPTIONAL;
}

enum bus_use bus_use_of_seek(const struct handle *handle)
{
	return handle->node->file->flags & FILE_LARGE && !handle->pinned
		       ? bus_use_of_read(handle, 0)
		       : BUS_UNUSED;
}

enum bus_use bus_use_of_urgent_poll(const struct handle *handle)
{
	return waiting_must_begin(handle) ? BUS_NEEDED : BUS_UNUSED;
}

enum bus_use bus_use_of_close(const struct handle *handle)
{
	if (handle->polling || runs_hardware(handle->node->file))
		return BUS_NEEDED;
	return handle->assembly.state == OPEN_LINE_WAITING ? bus_use_of_write(handle) : BUS_UNUSED;
}

bool bus_use_may_overtake(const struct board *board, enum bus_use use)
{
	if (!board_is_waiting(board) || use == BUS_NEEDED)
		return false;
	return use != BUS_IF_HEALTHY || board->state->health != HEALTH_OK;
}
