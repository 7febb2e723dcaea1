// SPDX-License-Identifier: MIT
#include "boardfs/daemon/mounts.h"

#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "boardfs/base/descriptors.h"
#include "boardfs/base/packet.h"
#include "boardfs/daemon/locks.h"
#include "boardfs/fs/mounting.h"
#include "boardfs/fs/mountpoint.h"
#include "boardfs/slot/transport.h"

#define MOUNT_PATIENCE_MS 20000

struct mount *mounts_at(const struct mounts *mounts, const char *path)
{
	for (unsigned i = 0; i < mounts->count; i++)
		if (mounts->of[i].path && !strcmp(mounts->of[i].path, path))
			return &mounts->of[i];
	return NULL;
}

struct mount *mounts_by_id(const struct mounts *mounts, uint32_t id)
{
	for (unsigned i = 0; i < mounts->count; i++)
		if (mounts->of[i].id == id)
			return &mounts->of[i];
	return NULL;
}

static _Noreturn void mount_and_report(int socket, const struct board_settings *board, bool shared)
{
	struct error err = { "" };
	int fd = -1;

	close_others(&socket, 1);
	if (!mountpoint_prepare(board->mount, &err))
		fd = fs_mount(board->mount, shared, &err);
	/* Whoever can have neither is told of the ports, which take more to get. */
	if (fd < 0 && board->has_ports)
		transport_explain_ports(board, &err);
	packet_send(socket, &err, sizeof(err), fd);
	_exit(0);
}

/* In a child, since a look at a mount point can wait for whoever serves it. */
static int connect_kernel(struct mount *mount, const struct board_settings *board,
			  struct error *err)
{
	int ends[2];
	pid_t pid;

	if (packet_pair(ends))
		return error_set(err, errno, "cannot mount: %s", strerror(errno));
	pid = fork();
	if (!pid)
		mount_and_report(ends[1], board, mount->shared);
	close(ends[1]);
	if (packet_receive(ends[0], err, sizeof(*err), &mount->fuse, MOUNT_PATIENCE_MS) <= 0) {
		error_set(err, EIO, "mounting on %.200s did not come to an end", mount->path);
		if (pid > 0)
			kill(pid, SIGKILL);
	} else {
		waitpid(pid, NULL, 0);
	}
	close(ends[0]);
	return mount->fuse < 0 ? -EIO : 0;
}

void mount_let_go(struct mount *mount)
{
	close_fd(&mount->fuse);
	close_fd(&mount->alarm);
	close_fd(&mount->lock);
}

static void forget(struct mounts *mounts, struct mount *mount)
{
	mount_let_go(mount);
	free(mount->path);
	*mount = mounts->of[--mounts->count];
}

/* Never waits for this, since a keeper that did would be woken by every request. */
static bool has_ended(const struct mount *mount)
{
	struct pollfd fuse = { mount->fuse };

	return poll(&fuse, 1, 0) > 0;
}

/* The connection is closed first, so that nothing can wait for an answer. */
static void unmount(struct mounts *mounts, struct mount *mount)
{
	const bool attached = mount->path && mount->fuse >= 0 && !has_ended(mount);
	struct error unused;

	close_fd(&mount->fuse);
	if (attached)
		mountpoint_detach(mount->path, &unused);
	forget(mounts, mount);
}

static bool is_within(const char *path, const char *folder)
{
	const size_t length = strlen(folder);

	return !strncmp(path, folder, length) && path[length] == '/';
}

static int check_room(const struct mounts *mounts, const char *path, struct error *err)
{
	for (unsigned i = 0; i < mounts->count; i++) {
		const char *const other = mounts->of[i].path;

		if (other && (is_within(path, other) || is_within(other, path)))
			return error_set(
				err, EBUSY,
				"its mount point overlaps %.150s, which is mounted; remove that board in a reload of its own first",
				other);
	}
	if (mounts->count == MAX_MOUNTS)
		return error_set(
			err, EMFILE,
			"%d mounts are held, those of removed boards included; close the files that are open on them",
			MAX_MOUNTS);
	return 0;
}

static int lock(struct mounts *mounts, const char *state_dir, const struct board_settings *board,
		struct error *err)
{
	struct mount *mount = realloc(mounts->of, (mounts->count + 1) * sizeof(*mount));
	int rc;

	if (!mount)
		return error_set(err, ENOMEM, "out of memory");
	mounts->of = mount;
	rc = check_room(mounts, board->mount, err);
	if (rc)
		return rc;
	mount += mounts->count++;
	*mount =
		(struct mount){ .path = strdup(board->mount),
				.id = ++mounts->last_id,
				.fuse = -1,
				.lock = lock_mount(state_dir, board, err),
				.alarm = timerfd_create(CLOCK_BOOTTIME, TFD_NONBLOCK | TFD_CLOEXEC),
				.shared = fs_may_share() };
	if (mount->lock < 0)
		rc = mount->lock;
	else if (!mount->path || mount->alarm < 0)
		rc = error_set(err, errno, "cannot hold another mount: %s", strerror(errno));
	if (rc)
		forget(mounts, mount);
	return rc;
}

static int add(struct mounts *mounts, const char *state_dir, const struct board_settings *board,
	       struct error *err)
{
	int rc = mounts_at(mounts, board->mount) ? 0 : lock(mounts, state_dir, board, err);
	struct mount *const mount = mounts_at(mounts, board->mount);

	if (!rc)
		rc = lock_ports(&mounts->port_lock, LOCK_KEEPER, state_dir, board, err);
	if (rc)
		return rc;
	if (board->shared && !mount->shared)
		return error_set(
			err, EPERM,
			"access for other users was asked for, and this user may only make private mounts; run as root, or add user_allow_other to /etc/fuse.conf");
	if (mount->fuse >= 0)
		return 0;
	rc = lock_evict_worker(mount->lock, mount->path, err);
	return rc ? rc : connect_kernel(mount, board, err);
}

bool mounts_add(struct mounts *mounts, const struct plan *plan, struct diag *diag)
{
	const struct config *const config = &plan->config;
	struct error err;

	if (state_dir_prepare(config->state_dir, &err)) {
		diag_error(diag, 0, "%s", err.text);
		return false;
	}
	for (const struct board_settings *board = config->boards;
	     board < config->boards + config->count; board++) {
		if (!add(mounts, config->state_dir, board, &err))
			continue;
		diag_error(diag, board->source_line, "[%s]: %s", board->name, err.text);
		return false;
	}
	return true;
}

static void retire(struct mount *mount)
{
	struct error unused;

	if (!has_ended(mount))
		mountpoint_detach(mount->path, &unused);
	close_fd(&mount->alarm);
	close_fd(&mount->lock);
	free(mount->path);
	mount->path = NULL;
}

void mounts_settle(struct mounts *mounts, const struct plan *winner, const struct plan *loser,
		   bool served)
{
	struct error unused;

	for (unsigned i = mounts->count; i--;) {
		struct mount *const mount = &mounts->of[i];

		if (!mount->path || (mount->fuse >= 0 && plan_board_at(winner, mount->path)))
			continue;
		if (served)
			retire(mount);
		else
			unmount(mounts, mount);
	}
	for (unsigned i = 0; i < loser->config.count; i++)
		if (!plan_same_board(winner, &loser->config.boards[i]))
			unlock_ports(mounts->port_lock, LOCK_KEEPER, &loser->config.boards[i]);
	/* A board that has taken another's place shared some of those ports. */
	for (unsigned i = 0; i < winner->config.count; i++)
		if (mounts_at(mounts, winner->config.boards[i].mount))
			lock_ports(&mounts->port_lock, LOCK_KEEPER, winner->config.state_dir,
				   &winner->config.boards[i], &unused);
}

void mounts_ended(struct mounts *mounts, uint32_t id, const struct plan *plan)
{
	struct mount *const mount = mounts_by_id(mounts, id);
	const struct board_settings *board;

	if (!mount || !has_ended(mount))
		return;
	board = mount->path ? plan_board_at(plan, mount->path) : NULL;
	if (board)
		unlock_ports(mounts->port_lock, LOCK_KEEPER, board);
	forget(mounts, mount);
}

void mounts_close(struct mounts *mounts)
{
	while (mounts->count)
		unmount(mounts, &mounts->of[mounts->count - 1]);
	free(mounts->of);
	mounts->of = NULL;
	close_fd(&mounts->port_lock);
}
