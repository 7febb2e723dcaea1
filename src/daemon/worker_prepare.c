// SPDX-License-Identifier: MIT
/* The first half of a worker's start: all that can fail. It changes nothing. */
#include "internal.h"

/* The descriptors that are opened after the commit, for a mount that is new or was served. */
#define NEW_MOUNT_DESCRIPTORS 13
#define OLD_MOUNT_DESCRIPTORS 6
#define SPARE_DESCRIPTORS     8

static bool has_board(const struct mounted_board *mb)
{
	return mb->settings && mb->mount;
}

bool mb_collide(const struct mounted_board *a, const struct mounted_board *b)
{
	return a->settings && b->settings && !a->mount != !b->mount &&
	       boards_collide(a->settings, b->settings);
}

bool mb_has_work_left(const struct mounted_board *mb)
{
	const struct board *const board = &mb->instance->board;

	return board_has_unsafe_line(board) || board_has_pending(board) ||
	       state_next_deadline(board->state) != NEVER;
}

/* Whether a removed board still has the ports or the saved state that @mb needs. */
static bool replaces_board(const struct mounted_board *mb)
{
	for_each_mounted(other, mb->ctx)
		if (mb_collide(mb, other))
			return true;
	return false;
}

/* Whether the serving worker is on a bus that @mb can only use while that worker pauses. */
static bool finds_bus_taken(const struct mounted_board *mb)
{
	for_each_mounted(other, mb->ctx)
		if (mb->io && other->io == mb->io && other->was_mounted)
			return transport_of(mb->settings, false)->one_master;
	return false;
}

static bool has_orphan(const struct worker_ctx *ctx)
{
	for_each_mounted(mb, ctx)
		if (mb->mount && mb->mount->orphan)
			return true;
	return false;
}

/* Whether the worker goes on without a board that has failed with @rc. */
static bool may_be_absent(const struct mounted_board *mb, int rc)
{
	if (mb->ctx->args->purpose == PURPOSE_RESTART || fdstore_has(mb->names.absent))
		return true;
	/* The serving worker can do no better with a broken bus or a damaged file. */
	if (mb->was_running)
		return rc == -EREMOTEIO || rc == -EBADMSG;
	return mb->settings->optional;
}

bool mb_has_new_startup(const struct mounted_board *mb)
{
	const struct board_settings *const old = mb_previous(mb);

	return old && startup_fingerprint(old) != startup_fingerprint(mb->settings);
}

static bool prepare_unit(struct mounted_board *mb)
{
	struct worker_ctx *const ctx = mb->ctx;
	const enum purpose purpose = ctx->args->purpose;
	const int rc = mb_open(mb);

	if (rc && !may_be_absent(mb, rc) && !(mb->postponed && rc == -EBUSY))
		return mb_fail(mb);
	if (purpose != PURPOSE_MOUNT && purpose != PURPOSE_RELOAD)
		return true;
	if (rc && mb_has_new_startup(mb)) {
		error_set(&mb->error, EIO,
			  "it takes no new start-up settings until its health is ok");
		return mb_fail(mb);
	}
	if (mb->instance && !has_orphan(ctx) && instance_check_interrupts(mb->instance)) {
		mb->error = mb->instance->board.error;
		return mb_fail(mb);
	}
	mb->dry_run_done = !rc && !mb->postponed;
	return !mb->instance || rc || mb->instance->board.start == START_COLD ||
	       tree_dry_run(&mb->instance->tree, &ctx->diag);
}

/* A retry replaces the serving worker only if it can do more with some board. */
static bool retry_can_succeed(const struct worker_ctx *ctx)
{
	for_each_mounted(mb, ctx)
		if (has_board(mb) && mb->mount->retry && mb_can_open(mb))
			return true;
	return false;
}

static bool retry_has_succeeded(const struct worker_ctx *ctx)
{
	for_each_mounted(mb, ctx)
		if (has_board(mb) && mb->instance && mb->mount->retry &&
		    !instance_must_reopen(mb->instance))
			return true;
	return false;
}

bool prepare_new_boards(struct worker_ctx *ctx)
{
	if (ctx->args->purpose == PURPOSE_RETRY)
		return retry_can_succeed(ctx);
	for_each_mounted(mb, ctx) {
		if (!has_board(mb) || mb->was_mounted)
			continue;
		mb->postponed = mb->mount->orphan || replaces_board(mb) || finds_bus_taken(mb);
		if (!mb->postponed && !prepare_unit(mb))
			return false;
	}
	return true;
}

static bool reserve_descriptors(struct worker_ctx *ctx)
{
	unsigned count = SPARE_DESCRIPTORS;

	for_each_mounted(mb, ctx)
		if (mb->mount)
			count += mb->was_mounted ? OLD_MOUNT_DESCRIPTORS : NEW_MOUNT_DESCRIPTORS;
	if (ctx->args->purpose == PURPOSE_RESTART || can_open_descriptors(count))
		return true;
	diag_error(
		&ctx->diag, 0,
		"these boards need more open files than the limit allows; raise it with 'ulimit -n'");
	return false;
}

/*
 * A removed board must be closed before the one that replaces it is opened. On a slow bus, making
 * its outputs safe at that point would hold up every other board.
 */
static bool can_be_replaced(struct mounted_board *mb)
{
	bool busy;

	if (!mb->io || !mb->was_running || !replaces_board(mb) ||
	    mb->ctx->args->purpose != PURPOSE_RELOAD)
		return true;
	mb_open(mb);
	busy = mb->instance && mb_has_work_left(mb);
	mb_close_instance(mb);
	if (!busy)
		return true;
	diag_error(
		&mb->ctx->diag, 0,
		"[%s] has outputs to be made safe before another board can take its place; remove it in a reload of its own first",
		mb->settings->name);
	return false;
}

bool prepare_running_boards(struct worker_ctx *ctx)
{
	for_each_mounted(mb, ctx) {
		if (mb->settings && !mb->mount && !can_be_replaced(mb))
			return false;
		/* An orphan does not pause, so the keeper has tried its boards on a copy. */
		if (!has_board(mb) || !(mb->was_mounted || mb->postponed) || mb->mount->orphan)
			continue;
		if (!prepare_unit(mb))
			return false;
		if (mb->postponed)
			mb_close_instance(mb);
	}
	return (ctx->args->purpose != PURPOSE_RETRY || retry_has_succeeded(ctx)) &&
	       reserve_descriptors(ctx);
}
