// SPDX-License-Identifier: MIT
/* The mounts and the ports that a keeper holds. */
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#include "internal.h"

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

void mount_close_fds(struct mount *mount)
{
	close_fd(&mount->fuse);
	close_fd(&mount->alarm);
	close_fd(&mount->lock);
}

static void forget(struct mounts *mounts, struct mount *mount)
{
	if (mount->leftovers.lock_file)
		unlink(mount->leftovers.lock_file);
	if (mount->leftovers.immutable)
		mountpoint_protect(mount->path, false);
	if (mount->leftovers.folders)
		remove_folders(mount->path, mount->leftovers.folders);
	free(mount->leftovers.lock_file);
	mount_close_fds(mount);
	free(mount->path);
	*mount = mounts->of[--mounts->count];
}

/* The keeper never waits for this, since it would then be woken by every request. */
static bool has_ended(const struct mount *mount)
{
	struct pollfd fuse = { .fd = mount->fuse };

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

/* Notes the lock's file among the leftovers, if it is new. */
static int take_lock(struct mount *mount, const char *state_dir, struct error *err)
{
	char *const path = mount_lock_path(state_dir, mount->path);
	bool created;

	mount->lock = lock_take(path, mount->path, &created, err);
	if (created)
		mount->leftovers.lock_file = path;
	else
		free(path);
	return MIN(mount->lock, 0);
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
				.lock = -1,
				.alarm = timerfd_create(CLOCK_BOOTTIME, TFD_NONBLOCK | TFD_CLOEXEC),
				.shared = fs_may_share(),
				.acls = board->read_group != NO_GROUP };
	if (!mount->path || mount->alarm < 0)
		rc = error_set(err, errno, "cannot hold another mount: %s", strerror(errno));
	else
		rc = take_lock(mount, state_dir, err);
	if (rc)
		forget(mounts, mount);
	return rc;
}

static int lock_board(struct mounts *mounts, const char *state_dir,
		      const struct board_settings *board, pid_t worker, struct error *err)
{
	int rc = mounts_at(mounts, board->mount) ? 0 : lock(mounts, state_dir, board, err);
	struct mount *const mount = mounts_at(mounts, board->mount);

	if (!rc)
		rc = lock_ports(&mounts->port_lock, state_dir, board, err);
	if (rc)
		return rc;
	if (board->shared && !mount->shared)
		return error_set(
			err, EPERM,
			"access for other users was asked for, and this user may only make private mounts; run as root, or add user_allow_other to /etc/fuse.conf");
	if (board->read_group != NO_GROUP && !mount->acls)
		return error_set(
			err, EBUSY,
			"a reload cannot add read_group to a board that was mounted without it; unmount and mount again");
	mount->orphan = lock_holder(mount->lock, LOCK_WORKER);
	if (mount->orphan <= 0 || mount->orphan == worker)
		mount->orphan = lock_ports_holder(mounts->port_lock, LOCK_WORKER, board);
	if (mount->orphan < 0 || mount->orphan == worker)
		mount->orphan = 0;
	return 0;
}

static bool refuse(const struct board_settings *board, const struct error *err, struct diag *diag)
{
	diag_error(diag, board->source_line, "[%s]: %s", board->name, err->text);
	return false;
}

bool mounts_lock(struct mounts *mounts, const struct keeper_config *conf, pid_t worker,
		 struct diag *diag)
{
	const struct config *const config = &conf->config;
	struct error err;

	for (unsigned i = 0; i < config->count; i++)
		if (lock_board(mounts, config->state_dir, &config->boards[i], worker, &err))
			return refuse(&config->boards[i], &err, diag);
	return true;
}

bool mounts_connect(struct mounts *mounts, const struct keeper_config *conf, bool protect,
		    struct log *log, struct diag *diag)
{
	struct error err;

	for (unsigned i = 0; i < conf->config.count; i++) {
		const struct board_settings *const board = &conf->config.boards[i];
		struct mount *const mount = mounts_at(mounts, board->mount);

		if (mount->fuse < 0 && mounter_run(mount, board, protect, log, &err))
			return refuse(board, &err, diag);
	}
	return true;
}

void mounts_accept(struct mounts *mounts)
{
	for (unsigned i = 0; i < mounts->count; i++) {
		if (mounts->of[i].leftovers.immutable)
			mountpoint_list_protected(mounts->of[i].path);
		free(mounts->of[i].leftovers.lock_file);
		mounts->of[i].leftovers = (struct leftovers){ 0 };
	}
}

static void lock_all_ports(struct mounts *mounts, const struct keeper_config *conf)
{
	struct error unused;

	for (unsigned i = 0; i < conf->config.count; i++)
		if (mounts_at(mounts, conf->config.boards[i].mount))
			lock_ports(&mounts->port_lock, conf->config.state_dir,
				   &conf->config.boards[i], &unused);
}

void mounts_relock(struct mounts *mounts, const struct keeper_config *conf)
{
	int old_ports = mounts->port_lock;

	for (unsigned i = 0; i < mounts->count; i++)
		if (lock_is_lost(mounts->of[i].lock))
			lock_again(&mounts->of[i].lock,
				   mount_lock_path(conf->config.state_dir, mounts->of[i].path));
	if (!lock_is_lost(old_ports))
		return;
	mounts->port_lock = -1;
	lock_all_ports(mounts, conf);
	if (mounts->port_lock < 0)
		mounts->port_lock = old_ports;
	else
		close_fd(&old_ports);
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

void mounts_settle(struct mounts *mounts, const struct keeper_config *winner, bool served)
{
	for (unsigned i = mounts->count; i--;) {
		struct mount *const mount = &mounts->of[i];

		mount->orphan = 0;

		if (!mount->path || (mount->fuse >= 0 && conf_board_at(winner, mount->path)))
			continue;
		if (served)
			retire(mount);
		else
			unmount(mounts, mount);
	}
}

void mounts_release_ports(struct mounts *mounts, const struct keeper_config *winner,
			  const struct keeper_config *dropped)
{
	for (unsigned i = 0; i < dropped->config.count; i++)
		if (!conf_same_board(winner, &dropped->config.boards[i]))
			unlock_ports(mounts->port_lock, LOCK_KEEPER, &dropped->config.boards[i]);
	/* A board that has taken another's place shared some of those ports. */
	lock_all_ports(mounts, winner);
}

void mounts_ended(struct mounts *mounts, uint32_t id, const struct keeper_config *conf)
{
	struct mount *const mount = mounts_by_id(mounts, id);
	const struct board_settings *board;

	if (!mount || !has_ended(mount))
		return;
	board = mount->path ? conf_board_at(conf, mount->path) : NULL;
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
