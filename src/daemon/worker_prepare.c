// SPDX-License-Identifier: MIT
/* The first half of a worker's start: all that can fail. It changes nothing. */
#include "internal.h"

/* The descriptors that are opened after the commit, for a mount that is new or was served. */
#define NEW_MOUNT_DESCRIPTORS 13
#define OLD_MOUNT_DESCRIPTORS 6
#define SPARE_DESCRIPTORS     8

static bool has_board(const struct unit *unit)
{
	return unit->settings && unit->mount;
}

/* Whether a removed board still has the ports or the saved state that @unit needs. */
static bool replaces_board(const struct unit *unit)
{
	for_each_unit(other, unit->shop)
		if (other->settings && !other->mount &&
		    boards_collide(unit->settings, other->settings))
			return true;
	return false;
}

static bool has_orphan(const struct workshop *shop)
{
	for_each_unit(unit, shop)
		if (unit->mount && unit->mount->orphan)
			return true;
	return false;
}

/* Whether the worker goes on without a board that has failed with @rc. */
static bool may_be_absent(const struct unit *unit, int rc)
{
	if (unit->shop->brief->purpose == PURPOSE_RESTART || kept_has(unit->names.absent))
		return true;
	/* The serving worker can do no better with a broken bus or a damaged file. */
	if (unit->was_running)
		return rc == -EREMOTEIO || rc == -EBADMSG;
	return unit->settings->optional;
}

static bool has_new_startup(const struct unit *unit)
{
	const struct plan *const previous = unit->shop->brief->previous;
	const struct board_settings *const old =
		previous && unit->was_running ? plan_same_board(previous, unit->settings) : NULL;

	return old && startup_fingerprint(old) != startup_fingerprint(unit->settings);
}

static bool prepare_unit(struct unit *unit)
{
	struct workshop *const shop = unit->shop;
	const enum purpose purpose = shop->brief->purpose;
	const int rc = unit_open(unit);

	if (rc && !may_be_absent(unit, rc) && !(unit->postponed && rc == -EBUSY))
		return unit_fail(unit);
	if (purpose != PURPOSE_MOUNT && purpose != PURPOSE_RELOAD)
		return true;
	if (rc && has_new_startup(unit)) {
		error_set(&unit->error, EIO,
			  "it takes no new start-up settings until its health is ok");
		return unit_fail(unit);
	}
	if (unit->slot && !has_orphan(shop) && slot_check_interrupts(unit->slot)) {
		unit->error = unit->slot->board.error;
		return unit_fail(unit);
	}
	unit->rehearsed = !rc && !unit->postponed;
	return !unit->slot || rc || !unit->slot->board.adopted ||
	       tree_rehearse(&unit->slot->tree, &shop->diag);
}

/* A retry replaces the serving worker only if it can do more with some board. */
static bool retry_can_succeed(const struct workshop *shop)
{
	for_each_unit(unit, shop)
		if (has_board(unit) && unit->mount->retry && unit_can_open(unit))
			return true;
	return false;
}

static bool retry_has_succeeded(const struct workshop *shop)
{
	for_each_unit(unit, shop)
		if (has_board(unit) && unit->slot && unit->mount->retry &&
		    !slot_must_reopen(unit->slot))
			return true;
	return false;
}

bool prepare_new_boards(struct workshop *shop)
{
	if (shop->brief->purpose == PURPOSE_RETRY)
		return retry_can_succeed(shop);
	for_each_unit(unit, shop) {
		if (!has_board(unit) || unit->was_mounted)
			continue;
		unit->postponed = unit->mount->orphan || replaces_board(unit);
		if (!unit->postponed && !prepare_unit(unit))
			return false;
	}
	return true;
}

static bool reserve_descriptors(struct workshop *shop)
{
	unsigned count = SPARE_DESCRIPTORS;

	for_each_unit(unit, shop)
		if (unit->mount)
			count += unit->was_mounted ? OLD_MOUNT_DESCRIPTORS : NEW_MOUNT_DESCRIPTORS;
	if (shop->brief->purpose == PURPOSE_RESTART || can_open_descriptors(count))
		return true;
	diag_error(
		&shop->diag, 0,
		"these boards need more open files than the limit allows; raise it with 'ulimit -n'");
	return false;
}

bool prepare_running_boards(struct workshop *shop)
{
	for_each_unit(unit, shop) {
		/* An orphan does not pause, so the keeper has tried its boards on a copy. */
		if (!has_board(unit) || !(unit->was_mounted || unit->postponed) ||
		    unit->mount->orphan)
			continue;
		if (!prepare_unit(unit))
			return false;
		if (unit->postponed)
			unit_close_slot(unit);
	}
	return (shop->brief->purpose != PURPOSE_RETRY || retry_has_succeeded(shop)) &&
	       reserve_descriptors(shop);
}
