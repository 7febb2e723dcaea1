// SPDX-License-Identifier: MIT
/* A worker's mounted boards: opening, serving and closing each. */
#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>
#include <unistd.h>

#include "internal.h"

/* While one call takes longer than this, a pause lets the other buses go on. */
#define PAUSE_PATIENCE_MS 100

static void make_fd_name(char name[static 32], const char *kind, const struct board_settings *board)
{
	snprintf(name, 32, "%s-%016" PRIx64, kind, board_identity(board));
}

static int mb_init(struct mounted_board *mb, struct worker_ctx *ctx,
		   const struct board_settings *settings, struct mount *mount, struct error *err)
{
	const char *const state_dir = ctx->args->conf->config.state_dir;

	*mb = (struct mounted_board){ .ctx = ctx, .settings = settings, .mount = mount };
	if (!settings)
		return 0;
	make_fd_name(mb->names.events, "events", settings);
	make_fd_name(mb->names.absent, "absent", settings);
	make_fd_name(mb->names.unstarted, "unstarted", settings);
	mb->was_mounted = fdstore_has(mb->names.events);
	mb->was_running = mb->was_mounted && !fdstore_has(mb->names.unstarted);
	mb->state_path = state_path(state_dir, settings, "state");
	mb->sim_path = state_path(state_dir, settings, "sim");
	return mb->state_path && mb->sim_path ? 0 : error_set(err, ENOMEM, "out of memory");
}

bool mb_fail(struct mounted_board *mb)
{
	if (mb->settings)
		diag_error(&mb->ctx->diag, mb->settings->source_line, "[%s]: %s",
			   mb->settings->name, mb->error.text);
	else
		diag_error(&mb->ctx->diag, 0, "%s", mb->error.text);
	return false;
}

void mb_give_up(struct mounted_board *mb)
{
	mb_fail(mb);
	mb->ctx->unable = true;
}

void tell_keeper(const struct worker_ctx *ctx, struct message report)
{
	packet_send(ctx->args->control, &report, sizeof(report), -1);
}

const struct board_settings *mb_previous(const struct mounted_board *mb)
{
	const struct keeper_config *const previous = mb->ctx->args->previous;

	return previous && mb->was_running ? conf_same_board(previous, mb->settings) : NULL;
}

static struct instance_env env_of(const struct mounted_board *mb)
{
	const struct worker_args *const args = mb->ctx->args;

	return (struct instance_env){ .loop = mb_loop(mb),
				      .guard = mb->io ? &mb->io->guard : NULL,
				      .log = &args->logger->log,
				      .irq_lines = &mb->ctx->irq_lines,
				      .limits = args->conf->config.limits,
				      .state_path = mb->state_path,
				      .sim_path = mb->sim_path,
				      .cold = args->cold,
				      .was_running = mb->was_running,
				      .fd_name = mb->names.events,
				      .previous = mb_previous(mb) };
}

void mb_close_instance(struct mounted_board *mb)
{
	if (!mb->instance)
		return;
	loop_flush(mb_loop(mb));
	if (mb->retry.clock.loop)
		clock_close(&mb->retry.clock);
	mb->retry = (struct mb_retry){ 0 };
	io_thread_detach(&mb->on_bus);
	instance_close(mb->instance);
	free(mb->instance);
	mb->instance = NULL;
	mb->started = false;
}

/* Closes the instance if @rc is a failure, and keeps the reason. */
static int close_on_failure(struct mounted_board *mb, int rc)
{
	mb->errnum = -rc;
	if (rc) {
		mb->error = mb->instance->board.error;
		mb_close_instance(mb);
	}
	return rc;
}

static int load(struct mounted_board *mb, const struct instance_env *env)
{
	int rc;

	mb->instance = malloc(sizeof(*mb->instance));
	if (!mb->instance) {
		mb->errnum = ENOMEM;
		return error_set(&mb->error, ENOMEM, "out of memory");
	}
	rc = instance_connect(mb->instance, mb->settings, env);
	return close_on_failure(mb, rc ? rc : instance_load(mb->instance, env));
}

/* All boards would wait for its time-outs here, so its own thread is left to try it. */
static int probe_unless_absent(struct mounted_board *mb)
{
	struct board *const board = &mb->instance->board;

	if (board->model->remote && board->start != START_RESUMED && fdstore_has(mb->names.absent))
		return error_set(&board->error, EREMOTEIO, "the board at %s has not answered yet",
				 mb->settings->location);
	return board_probe(board);
}

static int open_and_probe(struct mounted_board *mb, const struct instance_env *env)
{
	int rc = load(mb, env);

	if (rc)
		return rc;
	rc = probe_unless_absent(mb);
	mb->instance->board.phase = rc ? BOARD_ABSENT : BOARD_STARTING;
	mb->error = mb->instance->board.error;
	return rc;
}

int mb_open(struct mounted_board *mb)
{
	const struct instance_env env = env_of(mb);

	return open_and_probe(mb, &env);
}

struct opening {
	struct mounted_board *mb;
	bool done;
};

static void *open_in_thread(void *context)
{
	struct opening *const opening = context;
	struct loop *const loop = &opening->mb->ctx->loop;
	struct instance_env env;

	loop_lock(loop);
	env = env_of(opening->mb);
	env.open_guard = env.guard;
	open_and_probe(opening->mb, &env);
	opening->done = true;
	loop_wake(loop);
	loop_unlock(loop);
	return NULL;
}

/* Opening needs privileges, so this thread ends before the worker gives them up. */
void mb_open_aside(struct mounted_board *mb)
{
	struct opening opening = { .mb = mb };
	struct worker_ctx *const ctx = mb->ctx;
	pthread_t thread;

	if (thread_start(&thread, open_in_thread, &opening)) {
		mb_open(mb);
		return;
	}
	while (!opening.done) {
		loop_turn(&ctx->loop, -1);
		for_each_mounted(other, ctx)
			if (ctx->loop.stopped && other->started) {
				ctx->stopping = true;
				mb_stop(other);
			}
	}
	pthread_join(thread, NULL);
}

bool mb_can_open(struct mounted_board *mb)
{
	struct instance_env env = env_of(mb);
	bool can;

	/* The serving worker is saving its simulator, and has logged what there is to say. */
	env.sim_path = env.fd_name = NULL;
	env.log = NULL;
	can = !load(mb, &env) && !instance_must_reopen(mb->instance);
	mb_close_instance(mb);
	return can;
}

static bool open_absent(struct mounted_board *mb, const struct instance_env *env)
{
	int rc;

	mb->instance = malloc(sizeof(*mb->instance));
	if (!mb->instance)
		return false;
	rc = instance_open_absent(mb->instance, mb->settings, env);
	if (!rc)
		rc = instance_commit(mb->instance, env);
	return !rc || !close_on_failure(mb, rc);
}

bool mb_commit(struct mounted_board *mb)
{
	const struct worker_args *const args = mb->ctx->args;
	const struct instance_env env = env_of(mb);
	struct tree *tree;

	if (mb->instance)
		close_on_failure(mb, instance_commit(mb->instance, &env));
	if (!mb->instance && !open_absent(mb, &env))
		return false;
	tree = &mb->instance->tree;
	if (tree->board->phase == BOARD_ABSENT)
		tree->board->fault = mb->error;
	tree->keeper = args->keeper;
	tree->config_path = args->conf->path;
	tree->state_dir = args->conf->config.state_dir;
	tree->restarts = args->restarts;
	tree->sched_status = &mb->ctx->sched_status;
	tree_apply_access(tree, &mb->ctx->diag);
	board_join(tree->board, &mb->ctx->board_set);
	if (mb->io)
		io_thread_attach(mb->io, &mb->on_bus, tree->board);
	if (mb->mount)
		clock_set_alarm(&tree->board->clock, mb->mount->alarm);
	return true;
}

static void raise_inotify(void *context, unsigned port, uint8_t lines)
{
	const struct mounted_board *const mb = context;
	const struct worker_args *const args = mb->ctx->args;

	helper_touch(args->helper,
		     (struct touch){ .board = (uint8_t)(mb->settings - args->conf->config.boards),
				     .port = (uint8_t)port,
				     .lines = lines });
}

static void mount_changed(void *context)
{
	struct worker_ctx *const ctx = ((struct mounted_board *)context)->ctx;

	ctx->mounts_changed = true;
	loop_wake(&ctx->loop);
}

static int open_mount(struct mounted_board *mb)
{
	const struct fs_setup setup = {
		.fd = mb->mount->fuse,
		.id = mb->mount->id,
		.tree = mb->instance ? &mb->instance->tree : NULL,
		.board = mb->settings ? board_identity(mb->settings) : 0,
		.loop = &mb->ctx->loop,
		.after_crash = mb->ctx->args->after_crash,
		.acls = mb->mount->acls,
		.hooks = { .notify = raise_inotify, .changed = mount_changed, .context = mb },
	};
	return fs_open(&mb->fs, &setup, &mb->error);
}

void mb_open_mount(struct mounted_board *mb)
{
	if (mb->mount && !mb->fs && !mb->stopped && !mb->ctx->unable && open_mount(mb))
		mb_give_up(mb);
}

void mb_serve(struct mounted_board *mb)
{
	if (!mb->fs || mb->served || mb->stopped || mb->ctx->unable)
		return;
	mb->served = true;
	fs_serve(mb->fs);
}

void mb_report_unsafe(struct mounted_board *mb, const char *why)
{
	const struct worker_args *const args = mb->ctx->args;

	log_line(&args->logger->log, LOG_ERR, "%s: it is stopped, but may not be safe: %s",
		 mb->settings->name, why);
	/* A board that was unmounted from outside has no command to tell. */
	if (!mb->ctx->stopping)
		return;
	if (getppid() == args->keeper)
		tell_keeper(mb->ctx, (struct message){ .kind = REPORT_UNSAFE,
						       .value = mb->mount ? mb->mount->id : 0 });
	else
		lock_note_unsafe(args->file_lock, mb->settings->name);
}

static bool is_left_unsafe(const struct mounted_board *mb)
{
	const struct board *const board = &mb->instance->board;

	if (board->phase == BOARD_ABSENT)
		return mb->was_running && mb->settings->safe_on_exit;
	return mb->started && board->state->health == HEALTH_MISSING &&
	       (board_has_pending(board) || (mb->mount && mb->settings->safe_on_exit));
}

void mb_stop(struct mounted_board *mb)
{
	struct board *const board = mb->instance ? &mb->instance->board : NULL;
	const bool again = mb->stopped && !mb->started;

	mb->stopped = true;
	if (mb->fs)
		fs_stop(mb->fs);
	if (mb->retry.clock.loop)
		timer_stop(&mb->retry.clock, &mb->retry.timer);
	if (!board || again)
		return;
	if (mb->started && mb->mount)
		board_stop(board);
	else if (mb->started)
		board_recheck(board);
	if (is_left_unsafe(mb))
		mb_report_unsafe(mb, *board->fault.text ? board->fault.text : "it does not answer");
	mb->started = false;
}

void mb_disconnect(struct mounted_board *mb)
{
	if (mb->fs) {
		fs_stop(mb->fs);
		fs_close(mb->fs);
	}
	mb->fs = NULL;
	if (mb->mount)
		close_fd(&mb->mount->fuse);
}

void mb_forget(struct mounted_board *mb)
{
	if (!mb->settings)
		return;
	event_log_forget(mb->names.events);
	fdstore_remove(mb->names.absent);
	fdstore_remove(mb->names.unstarted);
	state_file_forget(mb->state_path);
	state_file_forget(mb->sim_path);
}

void mb_close(struct mounted_board *mb)
{
	struct mounted_board closed = { .ctx = mb->ctx, .io = mb->io };

	mb_stop(mb);
	mb_disconnect(mb);
	mb_close_instance(mb);
	if (mb->settings)
		unlock_ports(mb->ctx->args->mounts->port_lock, LOCK_WORKER, mb->settings);
	if (mb->mount)
		mount_close_fds(mb->mount);
	free(mb->state_path);
	free(mb->sim_path);
	memcpy(closed.jobs, mb->jobs, sizeof(closed.jobs));
	*mb = closed;
}

static struct io_thread *thread_of_bus(const struct worker_ctx *ctx, const char *bus)
{
	for_each_mounted(mb, ctx)
		if (mb->io && !strcmp(mb->io->bus, bus))
			return mb->io;
	return NULL;
}

static int find_thread(struct mounted_board *mb, struct error *err)
{
	const struct transport *const transport = transport_of(mb->settings, false);
	char bus[BUS_NAME_SIZE];

	if (!transport->name_bus)
		return 0;
	transport->name_bus(mb->settings, bus);
	mb->io = thread_of_bus(mb->ctx, bus);
	if (!mb->io && transport->reserve)
		transport->reserve();
	if (!mb->io)
		mb->io = io_thread_open(&mb->ctx->loop, bus, transport->times, err);
	return mb->io ? 0 : -ENOMEM;
}

static int add(struct worker_ctx *ctx, const struct board_settings *settings, struct mount *mount,
	       struct error *err)
{
	struct mounted_board *const mb = ctx->end++;
	const int rc = mb_init(mb, ctx, settings, mount, err);

	if (rc || !settings)
		return rc;
	if (mount || mb->was_mounted)
		return find_thread(mb, err);
	/* The reload removes a board that had been unmounted already. */
	mb_close(--ctx->end);
	return 0;
}

int boards_list(struct worker_ctx *ctx, struct error *err)
{
	const struct worker_args *const args = ctx->args;
	const unsigned before = args->dropped->config.count;
	int rc = 0;

	ctx->end = ctx->boards = calloc(args->mounts->count + before, sizeof(struct mounted_board));
	if (!ctx->boards)
		return error_set(err, ENOMEM, "out of memory");
	for (unsigned i = 0; i < args->mounts->count && !rc; i++) {
		struct mount *const mount = &args->mounts->of[i];

		rc = add(ctx, mount->path ? conf_board_at(args->conf, mount->path) : NULL, mount,
			 err);
	}
	for (unsigned i = 0; i < before && !rc; i++)
		if (!conf_same_board(args->conf, &args->dropped->config.boards[i]))
			rc = add(ctx, &args->dropped->config.boards[i], NULL, err);
	return rc;
}

static void run_job(struct io_job *job)
{
	const struct mb_job *const own = LIST_MEMBER(job, struct mb_job, job);

	own->act(own->mb);
}

void mb_post(struct mounted_board *mb, enum job_kind kind, void (*act)(struct mounted_board *mb))
{
	if (!mb->io || !mb->io->started) {
		act(mb);
	} else if (!mb_is_doing(mb, kind)) {
		mb->jobs[kind] = (struct mb_job){ .job.run = run_job, .mb = mb, .act = act };
		io_thread_post(mb->io, &mb->jobs[kind].job);
	}
}

static void begin_stop(struct worker_ctx *ctx)
{
	ctx->stopping = true;
	for_each_mounted(mb, ctx)
		mb_post(mb, JOB_STOP, mb_stop);
}

/* For waiting on a slow bus. If the order to stop comes meanwhile, the other boards stop at once.
 */
static void turn(struct worker_ctx *ctx, int timeout_ms)
{
	if (ctx->loop.stopped && !ctx->stopping)
		begin_stop(ctx);
	else
		loop_turn(&ctx->loop, timeout_ms);
}

static void wait_for_job(const struct mounted_board *mb)
{
	while (mb_is_doing(mb, JOB_OTHER))
		turn(mb->ctx, -1);
}

void mb_do(struct mounted_board *mb, void (*act)(struct mounted_board *mb))
{
	mb_post(mb, JOB_OTHER, act);
	wait_for_job(mb);
}

void boards_do(struct worker_ctx *ctx, void (*act)(struct mounted_board *mb))
{
	for_each_mounted(mb, ctx)
		mb_post(mb, JOB_OTHER, act);
	for_each_mounted(mb, ctx)
		wait_for_job(mb);
}

bool mb_is_stalled(const struct mounted_board *mb)
{
	return mb->io && mb->instance && io_thread_call_time(mb->io) >= mb->io->times.timeout &&
	       board_health(&mb->instance->board) != HEALTH_OK;
}

bool mb_await(struct mounted_board *mb, enum job_kind kind)
{
	while (mb_is_doing(mb, kind) && !mb_is_stalled(mb) && !mb->ctx->loop.stopped)
		loop_turn(&mb->ctx->loop, PAUSE_PATIENCE_MS);
	return !mb_is_doing(mb, kind);
}

bool boards_stop(struct worker_ctx *ctx)
{
	const int64_t start = monotonic_now();
	bool done = true;

	begin_stop(ctx);
	for_each_mounted(mb, ctx) {
		while (mb_is_doing(mb, JOB_STOP) && monotonic_now() - start < mb->io->times.limit)
			loop_turn(&ctx->loop, PAUSE_PATIENCE_MS);
		if (mb_is_doing(mb, JOB_STOP) && mb->settings)
			mb_report_unsafe(mb, "its bus has not answered in time");
		done &= !mb_is_doing(mb, JOB_STOP);
	}
	return done;
}

static bool is_in_long_call(const struct mounted_board *mb)
{
	return mb->io && io_thread_call_time(mb->io) > PAUSE_PATIENCE_MS * MSEC;
}

static bool pause_threads(const struct worker_ctx *ctx)
{
	bool delayed = false;
	bool paused = true;

	for_each_mounted(mb, ctx)
		delayed |= is_in_long_call(mb);
	for_each_mounted(mb, ctx) {
		if (mb->io && delayed && !is_in_long_call(mb))
			io_thread_resume(mb->io);
		else if (mb->io)
			paused &= io_thread_pause(mb->io);
	}
	return paused && !delayed;
}

static void resume_threads(const struct worker_ctx *ctx)
{
	for_each_mounted(mb, ctx)
		if (mb->io)
			io_thread_resume(mb->io);
}

/* A capture uses its simulator without the loop's lock. */
static void hold_simulators(const struct worker_ctx *ctx, int (*change)(pthread_mutex_t *lock))
{
	for_each_mounted(mb, ctx)
		if (mb->instance && mb->instance->sim)
			change(&mb->instance->sim->lock);
}

bool boards_pause(struct worker_ctx *ctx)
{
	while (!pause_threads(ctx)) {
		if (ctx->loop.stopped) {
			resume_threads(ctx);
			return false;
		}
		loop_turn(&ctx->loop, PAUSE_PATIENCE_MS);
	}
	hold_simulators(ctx, pthread_mutex_lock);
	return true;
}

void boards_resume(struct worker_ctx *ctx)
{
	hold_simulators(ctx, pthread_mutex_unlock);
	resume_threads(ctx);
}
