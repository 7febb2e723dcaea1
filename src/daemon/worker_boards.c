// SPDX-License-Identifier: MIT
/* A worker's mounted boards: opening, serving and closing each. */
#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

static void name_kept(char name[static 32], const char *kind, const struct board_settings *board)
{
	snprintf(name, 32, "%s-%016" PRIx64, kind, board_identity(board));
}

static int unit_init(struct unit *unit, struct workshop *shop,
		     const struct board_settings *settings, struct mount *mount, struct error *err)
{
	const char *const state_dir = shop->brief->plan->config.state_dir;

	*unit = (struct unit){ .shop = shop, .settings = settings, .mount = mount };
	if (!settings)
		return 0;
	name_kept(unit->names.events, "events", settings);
	name_kept(unit->names.absent, "absent", settings);
	name_kept(unit->names.unstarted, "unstarted", settings);
	unit->was_mounted = kept_has(unit->names.events);
	unit->was_running = unit->was_mounted && !kept_has(unit->names.unstarted);
	unit->state_path = state_path(state_dir, settings, "state");
	unit->sim_path = state_path(state_dir, settings, "sim");
	return unit->state_path && unit->sim_path ? 0 : error_set(err, ENOMEM, "out of memory");
}

bool unit_fail(struct unit *unit)
{
	if (unit->settings)
		diag_error(&unit->shop->diag, unit->settings->source_line, "[%s]: %s",
			   unit->settings->name, unit->error.text);
	else
		diag_error(&unit->shop->diag, 0, "%s", unit->error.text);
	return false;
}

void unit_give_up(struct unit *unit)
{
	unit_fail(unit);
	unit->shop->unable = true;
}

void workshop_tell_keeper(const struct workshop *shop, struct message news)
{
	packet_send(shop->brief->control, &news, sizeof(news), -1);
}

static struct slot_home home_of(const struct unit *unit)
{
	const struct brief *const brief = unit->shop->brief;

	return (struct slot_home){ .loop = unit_loop(unit),
				   .guard = unit->io ? &unit->io->guard : NULL,
				   .log = &brief->logger->log,
				   .irq_lines = &unit->shop->irq_lines,
				   .limits = brief->plan->config.limits,
				   .state_path = unit->state_path,
				   .sim_path = unit->sim_path,
				   .cold = brief->cold,
				   .was_running = unit->was_running,
				   .kept_name = unit->names.events };
}

void unit_close_slot(struct unit *unit)
{
	if (!unit->slot)
		return;
	loop_flush(unit_loop(unit));
	if (unit->retry.clock.loop)
		clock_close(&unit->retry.clock);
	unit->retry = (struct unit_retry){ 0 };
	io_thread_detach(&unit->on_bus);
	slot_close(unit->slot);
	free(unit->slot);
	unit->slot = NULL;
	unit->started = false;
}

/* Closes the slot if @rc is a failure, and keeps the reason. */
static int close_on_failure(struct unit *unit, int rc)
{
	unit->errnum = -rc;
	if (rc) {
		unit->error = unit->slot->board.error;
		unit_close_slot(unit);
	}
	return rc;
}

static int load(struct unit *unit, const struct slot_home *home)
{
	int rc;

	unit->slot = malloc(sizeof(*unit->slot));
	if (!unit->slot) {
		unit->errnum = ENOMEM;
		return error_set(&unit->error, ENOMEM, "out of memory");
	}
	rc = slot_connect(unit->slot, unit->settings, home);
	return close_on_failure(unit, rc ? rc : slot_load(unit->slot, home));
}

int unit_open(struct unit *unit)
{
	const struct slot_home home = home_of(unit);
	int rc = load(unit, &home);

	if (rc)
		return rc;
	rc = board_probe(&unit->slot->board);
	unit->slot->board.absent = rc;
	unit->error = unit->slot->board.error;
	return rc;
}

bool unit_can_open(struct unit *unit)
{
	struct slot_home home = home_of(unit);
	bool can;

	/* The serving worker is saving its simulator, and has logged what there is to say. */
	home.sim_path = home.kept_name = NULL;
	home.log = NULL;
	can = !load(unit, &home) && !slot_must_reopen(unit->slot);
	unit_close_slot(unit);
	return can;
}

static bool open_absent(struct unit *unit, const struct slot_home *home)
{
	int rc;

	unit->slot = malloc(sizeof(*unit->slot));
	if (!unit->slot)
		return false;
	rc = slot_open_absent(unit->slot, unit->settings, home);
	if (!rc)
		rc = slot_commit(unit->slot, home);
	return !rc || !close_on_failure(unit, rc);
}

bool unit_commit(struct unit *unit)
{
	const struct brief *const brief = unit->shop->brief;
	const struct slot_home home = home_of(unit);
	struct tree *tree;

	if (unit->slot)
		close_on_failure(unit, slot_commit(unit->slot, &home));
	if (!unit->slot && !open_absent(unit, &home))
		return false;
	tree = &unit->slot->tree;
	if (tree->board->absent)
		tree->board->retry.reason = unit->error;
	tree->keeper = brief->keeper;
	tree->config_path = brief->plan->path;
	tree->state_dir = brief->plan->config.state_dir;
	tree->restarts = brief->restarts;
	tree->standing = &unit->shop->standing;
	tree_apply_access(tree, &unit->shop->diag);
	if (unit->io)
		io_thread_attach(unit->io, &unit->on_bus, tree->board);
	if (unit->mount)
		clock_set_alarm(&tree->board->clock, unit->mount->alarm);
	return true;
}

static void stirred(void *context, unsigned port, uint8_t lines)
{
	const struct unit *const unit = context;
	const struct brief *const brief = unit->shop->brief;

	helper_touch(brief->helper, (struct touch){ .board = (uint8_t)(unit->settings -
								       brief->plan->config.boards),
						    .port = (uint8_t)port,
						    .lines = lines });
}

static void mount_changed(void *context)
{
	struct workshop *const shop = ((struct unit *)context)->shop;

	shop->mounts_changed = true;
	loop_ring(&shop->loop);
}

static int open_mount(struct unit *unit)
{
	const struct fs_setup setup = {
		.fd = unit->mount->fuse,
		.id = unit->mount->id,
		.tree = unit->slot ? &unit->slot->tree : NULL,
		.board = unit->settings ? board_identity(unit->settings) : 0,
		.loop = &unit->shop->loop,
		.after_crash = unit->shop->brief->after_crash,
		.hooks = { .stirred = stirred, .changed = mount_changed, .context = unit },
	};
	return fs_open(&unit->fs, &setup, &unit->error);
}

void unit_open_mount(struct unit *unit)
{
	if (unit->mount && !unit->shop->unable && open_mount(unit))
		unit_give_up(unit);
}

void unit_serve(struct unit *unit)
{
	if (unit->fs && !unit->shop->unable)
		fs_serve(unit->fs);
}

void unit_stop(struct unit *unit)
{
	if (unit->fs)
		fs_stop(unit->fs);
	if (unit->retry.clock.loop)
		timer_stop(&unit->retry.clock, &unit->retry.timer);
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

void unit_forget(struct unit *unit)
{
	if (!unit->settings)
		return;
	event_log_forget(unit->names.events);
	kept_forget(unit->names.absent);
	kept_forget(unit->names.unstarted);
	store_forget(unit->state_path);
	store_forget(unit->sim_path);
}

void unit_close(struct unit *unit)
{
	unit_stop(unit);
	unit_disconnect(unit);
	unit_close_slot(unit);
	if (unit->settings)
		unlock_ports(unit->shop->brief->mounts->port_lock, LOCK_WORKER, unit->settings);
	if (unit->mount)
		mount_let_go(unit->mount);
	free(unit->state_path);
	free(unit->sim_path);
	*unit = (struct unit){ .shop = unit->shop, .io = unit->io, .job = unit->job };
}

static struct io_thread *thread_of_bus(const struct workshop *shop, const char *bus)
{
	for_each_unit(unit, shop)
		if (unit->io && !strcmp(unit->io->bus, bus))
			return unit->io;
	return NULL;
}

static int find_thread(struct unit *unit, struct error *err)
{
	const struct transport *const transport = transport_of(unit->settings, false);
	char bus[BUS_NAME_SIZE];

	if (!transport->name_bus)
		return 0;
	transport->name_bus(unit->settings, bus);
	unit->io = thread_of_bus(unit->shop, bus);
	if (!unit->io)
		unit->io = io_thread_open(&unit->shop->loop, bus, transport->times, err);
	return unit->io ? 0 : -ENOMEM;
}

static int add(struct workshop *shop, const struct board_settings *settings, struct mount *mount,
	       struct error *err)
{
	struct unit *const unit = shop->end++;
	const int rc = unit_init(unit, shop, settings, mount, err);

	if (rc || !settings)
		return rc;
	if (mount || unit->was_mounted)
		return find_thread(unit, err);
	/* The reload removes a board that had been unmounted already. */
	unit_close(--shop->end);
	return 0;
}

int units_list(struct workshop *shop, struct error *err)
{
	const struct brief *const brief = shop->brief;
	const unsigned before = brief->previous ? brief->previous->config.count : 0;
	int rc = 0;

	shop->end = shop->units = calloc(brief->mounts->count + before, sizeof(struct unit));
	if (!shop->units)
		return error_set(err, ENOMEM, "out of memory");
	for (unsigned i = 0; i < brief->mounts->count && !rc; i++) {
		struct mount *const mount = &brief->mounts->of[i];

		rc = add(shop, mount->path ? plan_board_at(brief->plan, mount->path) : NULL, mount,
			 err);
	}
	for (unsigned i = 0; i < before && !rc; i++)
		if (!plan_same_board(brief->plan, &brief->previous->config.boards[i]))
			rc = add(shop, &brief->previous->config.boards[i], NULL, err);
	return rc;
}

static void run_job(struct io_job *job)
{
	struct unit *const unit = LIST_MEMBER(job, struct unit, job);

	unit->act(unit);
}

static void post(struct unit *unit, void (*act)(struct unit *unit))
{
	if (!unit->io || !unit->io->started) {
		act(unit);
		return;
	}
	unit->act = act;
	unit->job.run = run_job;
	io_thread_post(unit->io, &unit->job);
}

static void wait_for_job(const struct unit *unit, struct loop *loop)
{
	while (unit->job.pending)
		loop_turn(loop, -1);
}

void unit_do(struct unit *unit, void (*act)(struct unit *unit))
{
	post(unit, act);
	wait_for_job(unit, &unit->shop->loop);
}

void units_do(struct workshop *shop, void (*act)(struct unit *unit))
{
	for_each_unit(unit, shop)
		post(unit, act);
	for_each_unit(unit, shop)
		wait_for_job(unit, &shop->loop);
}

static bool pause_threads(const struct workshop *shop)
{
	bool paused = true;

	for_each_unit(unit, shop)
		paused &= !unit->io || io_thread_pause(unit->io);
	return paused;
}

/* A capture uses its simulator without the loop's lock. */
static void hold_simulators(const struct workshop *shop, int (*change)(pthread_mutex_t *lock))
{
	for_each_unit(unit, shop)
		if (unit->slot && unit->slot->sim)
			change(&unit->slot->sim->lock);
}

void units_pause(struct workshop *shop)
{
	while (!pause_threads(shop))
		loop_turn(&shop->loop, -1);
	hold_simulators(shop, pthread_mutex_lock);
}

void units_resume(struct workshop *shop)
{
	hold_simulators(shop, pthread_mutex_unlock);
	for_each_unit(unit, shop)
		if (unit->io)
			io_thread_resume(unit->io);
}
