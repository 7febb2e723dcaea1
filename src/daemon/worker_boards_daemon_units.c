// SPDX-License-Identifier: MIT
#include "boardfs/daemon/worker_boards_daemon_units.h"

#include <stdlib.h>
#include <string.h>

#include "boardfs/sim/sim.h"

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
