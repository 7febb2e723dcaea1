// SPDX-License-Identifier: MIT
#include "boardfs/daemon/unit.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <syslog.h>

#include "boardfs/base/descriptors.h"
#include "boardfs/core/life.h"
#include "boardfs/daemon/locks.h"
#include "boardfs/files/access.h"
#include "boardfs/files/startup.h"

void unit_init(struct unit *unit, struct workshop *shop, const struct board_settings *settings,
	       struct mount *mount)
{
	*unit = (struct unit){ .shop = shop, .settings = settings, .mount = mount };
	if (settings)
		snprintf(unit->kept_name, sizeof(unit->kept_name), "events-%016" PRIx64,
			 board_identity(settings));
}

bool unit_was_running(const struct unit *unit)
{
	int fd = kept_get(unit->kept_name);
	const bool kept = fd >= 0;

	close_fd(&fd);
	return kept;
}

static bool fail(struct unit *unit, const struct error *err)
{
	if (unit->settings)
		diag_error(&unit->shop->diag, unit->settings->source_line, "[%s]: %s",
			   unit->settings->name, err->text);
	else
		diag_error(&unit->shop->diag, 0, "%s", err->text);
	return false;
}

static int claim(struct unit *unit, struct error *err)
{
	const char *const state_dir = unit->shop->brief->plan->config.state_dir;
	const int rc =
		unit->mount ? lock_mount_for_worker(unit->mount->lock, unit->mount->path, err) : 0;

	if (rc)
		return rc;
	unit->state_path = state_path(state_dir, unit->settings, "state");
	unit->sim_path = state_path(state_dir, unit->settings, "sim");
	if (!unit->state_path || !unit->sim_path)
		return error_set(err, ENOMEM, "out of memory");
	return lock_ports(&unit->shop->port_lock, LOCK_WORKER, state_dir, unit->settings, err);
}

static int open_slot(struct unit *unit)
{
	const struct brief *const brief = unit->shop->brief;
	const struct slot_home home = { .loop = unit->io ? &unit->io->loop : &unit->shop->loop,
					.guard = unit->io ? &unit->io->guard : NULL,
					.log = &brief->logger->log,
					.irq_lines = &unit->shop->irq_lines,
					.limits = brief->plan->config.limits,
					.state_path = unit->state_path,
					.sim_path = unit->sim_path,
					.cold = brief->cold,
					.kept_name = unit->kept_name };
	const int rc = slot_open(unit->slot, unit->settings, &home);

	unit->slot->tree.keeper = brief->keeper;
	unit->slot->tree.restarts = brief->restarts;
	unit->slot->tree.standing = &unit->shop->standing;
	if (!rc && unit->io)
		io_thread_attach(unit->io, &unit->on_bus, &unit->slot->board);
	if (!rc && unit->mount)
		clock_set_alarm(&unit->slot->board.clock, unit->mount->alarm);
	return rc;
}

bool unit_open(struct unit *unit)
{
	struct diag *const diag = &unit->shop->diag;
	struct error err = { "out of memory" };

	if (claim(unit, &err))
		return fail(unit, &err);
	unit->slot = malloc(sizeof(*unit->slot));
	if (!unit->slot)
		return fail(unit, &err);
	if (open_slot(unit))
		return fail(unit, &unit->slot->board.error);
	tree_apply_access(&unit->slot->tree, diag);
	return !unit->mount || !unit->shop->brief->previous || !unit->slot->board.adopted ||
	       tree_rehearse(&unit->slot->tree, diag);
}

void unit_start(struct unit *unit)
{
	struct diag *const diag = &unit->shop->diag;

	if (!unit->settings)
		return;
	unit->started = tree_start(&unit->slot->tree, diag);
	if (!unit->started && unit->slot->board.adopted)
		diag_error(
			diag, unit->settings->source_line,
			"the running board does not allow this change; 'boardfs mount --cold' starts it afresh");
}

static void stirred(void *context, unsigned port, uint8_t lines)
{
	const struct unit *const unit = context;
	const struct brief *const brief = unit->shop->brief;

	helper_touch(brief->helper,
		     (struct touch){ (uint8_t)(unit->settings - brief->plan->config.boards),
				     (uint8_t)port, lines });
}

static void mount_changed(void *context)
{
	struct workshop *const shop = ((struct unit *)context)->shop;

	shop->mounts_changed = true;
	loop_ring(&shop->loop);
}

static void serve_mount(struct unit *unit)
{
	const struct fs_setup setup = {
		.fd = unit->mount->fuse,
		.id = unit->mount->id,
		.tree = unit->slot ? &unit->slot->tree : NULL,
		.board = unit->settings ? board_identity(unit->settings) : 0,
		.loop = &unit->shop->loop,
		.after_crash = unit->shop->brief->after_crash,
		.hooks = { stirred, mount_changed, unit },
	};
	struct error err;

	if (fs_open(&unit->fs, &setup, &err) || fs_serve(unit->fs, &err))
		fail(unit, &err);
}

void unit_serve(struct unit *unit)
{
	if (unit->mount && !unit->shop->diag.errors)
		serve_mount(unit);
}

void unit_dismiss(struct unit *unit)
{
	struct board *const board = &unit->slot->board;

	if (board->adopted && (board_hold(board) || !board_begin(board)))
		board_dismiss(board);
	log_line(board->log, LOG_NOTICE, "%s: removed from %s%s", unit->settings->name,
		 unit->settings->mount,
		 unit->settings->safe_on_exit ? "; a reload does not apply on_exit" : "");
	unit_close(unit);
}

void unit_stop(struct unit *unit)
{
	if (unit->fs)
		fs_stop(unit->fs);
	if (unit->started)
		board_stop(&unit->slot->board);
	unit->started = false;
}

void unit_disconnect(struct unit *unit)
{
	if (unit->fs) {
		fs_stop(unit->fs);
		fs_close(unit->fs);
	}
	unit->fs = NULL;
	if (unit->mount)
		close_fd(&unit->mount->fuse);
}

void unit_close(struct unit *unit)
{
	unit_stop(unit);
	unit_disconnect(unit);
	if (unit->slot) {
		loop_flush(unit->slot->board.clock.loop);
		io_thread_detach(&unit->on_bus);
		slot_close(unit->slot);
		unlock_ports(unit->shop->port_lock, LOCK_WORKER, unit->settings);
	}
	if (unit->mount)
		mount_let_go(unit->mount);
	free(unit->slot);
	free(unit->state_path);
	free(unit->sim_path);
	*unit = (struct unit){ .shop = unit->shop, .io = unit->io, .job = unit->job };
}
