// SPDX-License-Identifier: MIT
/* Making a mount, and serving it. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "internal.h"

/* Bounds what one read makes the daemon hold. libfuse wants it both as an option and at INIT. */
#define MAX_READ	135168
#define MAX_READ_OPTION "-omax_read=135168"

/* Before Linux 4.20 the limit on a request's pages is fixed. */
#define PROTOCOL_MAX_PAGES 28
#define OLD_MAX_PIECES	   32

#define STOP_SIGNAL	SIGUSR1
#define WAKE_INTERVAL	MSEC
#define NOTIFY_INTERVAL (20 * MSEC)

static void op_init(void *context, struct fuse_conn_info *conn)
{
	struct fs *const fs = context;

	/*
	 * With an atomic O_TRUNC the kernel sets the length to 0 by itself, and BusyBox cat then
	 * prints nothing while another process writes. A separate truncation keeps the length.
	 */
	conn->want &= ~(unsigned)(FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_ASYNC_DIO |
				  FUSE_CAP_ASYNC_READ | FUSE_CAP_AUTO_INVAL_DATA);
	/* libfuse derives the limit on pieces from this, and a writev needs one for each part. */
	conn->max_write = MAX_PIECES * (unsigned)getpagesize();
	fs->max_pieces = conn->proto_minor >= PROTOCOL_MAX_PAGES ? MAX_PIECES : OLD_MAX_PIECES;
	conn->max_read = MAX_READ;
	conn->max_readahead = 0;
	acl_negotiate(fs, conn);
	fs->ready = true;
	fs->hooks.changed(fs->hooks.context);
}

/* libfuse needs INIT again. The kernel refuses a second answer to it, which does no harm. */
static void replay(struct fs *fs)
{
	const struct request_journal *const requests = &fs->requests;

	loop_lock(fs->loop);
	if (requests_init(requests))
		dispatch(fs, requests_init(requests));
	inode_table_invalidate(fs);
	for (unsigned i = 0; i < requests->pending_count; i++)
		dispatch(fs, requests->pending[i]);
	fs->replayed = true;
	dispatch_queue(fs);
	if (fs->tree)
		board_wake_readers(fs->tree->board);
	loop_unlock(fs->loop);
}

/*
 * Waiting in read() is a system call cheaper than waiting in epoll, and wakes sooner. So each
 * mount has a thread that does only that, and takes the loop's lock for each request.
 */
static void *serve(void *context)
{
	struct fs *const fs = context;
	bool more = true;

	while (sem_wait(&fs->admitted))
		;
	if (!fs->serving)
		return NULL;
	replay(fs);
	while (more) {
		const struct fuse_in_header *const request = requests_next(&fs->requests);
		const bool failed =
			!request && errno != EAGAIN && errno != EINTR && errno != ENOENT;

		loop_lock(fs->loop);
		if (request)
			dispatch(fs, request);
		dispatch_queue(fs);
		fs->ended = failed || fuse_session_exited(fs->session);
		if (fs->ended)
			fs->hooks.changed(fs->hooks.context);
		more = !fs->ended && !fs->stopping;
		loop_unlock(fs->loop);
	}
	return NULL;
}

static void interrupt_read(int signal)
{
	(void)signal;
}

/* libfuse would write to standard error, which can block, with the lock held. */
static void discard_message(enum fuse_log_level level, const char *format, va_list args)
{
	(void)level;
	(void)format;
	(void)args;
}

static int start_threads(struct fs *fs, struct error *err)
{
	int rc;

	sigaction(STOP_SIGNAL, &(struct sigaction){ .sa_handler = interrupt_read }, NULL);
	fuse_set_log_func(discard_message);
	/* A worker that was killed while it stopped has left this set. */
	fcntl(fs->requests.fd, F_SETFL, 0);
	rc = notifier_start(&fs->notifier, fuse_session_fd(fs->session));
	if (!rc)
		rc = thread_start(&fs->thread, serve, fs);
	fs->has_thread = !rc;
	return rc ? error_set(err, rc, "cannot start a thread: %s", strerror(rc)) : 0;
}

void fs_serve(struct fs *fs)
{
	fs->serving = true;
	sem_post(&fs->admitted);
}

void fs_stop(struct fs *fs)
{
	if (fs->notifier.running) {
		notifier_stop(&fs->notifier);
		loop_unlock(fs->loop);
		notifier_join(&fs->notifier);
		loop_lock(fs->loop);
	}
	if (!fs->has_thread)
		return;
	if (!fs->serving)
		sem_post(&fs->admitted);
	fs->stopping = true;
	/* The signal interrupts a read that has begun, and the flag stops one that has not. */
	fcntl(fuse_session_fd(fs->session), F_SETFL, O_NONBLOCK);
	pthread_kill(fs->thread, STOP_SIGNAL);
	loop_unlock(fs->loop);
	pthread_join(fs->thread, NULL);
	loop_lock(fs->loop);
	fs->has_thread = fs->serving = false;
}

static void notify(void *context)
{
	struct fs *const fs = context;
	struct board *const board = fs->tree->board;

	if (fs->memory->notified != board->events.pos.head.position)
		fs->hooks.notify(fs->hooks.context, 0, 0);
	fs->memory->notified = board->events.pos.head.position;
	for (unsigned port = 0; port < board->settings->named_ports; port++) {
		if (board->waiters.changed[port])
			fs->hooks.notify(fs->hooks.context, port, board->waiters.changed[port]);
		board->waiters.changed[port] = 0;
	}
	board->waiters.any_changed = false;
}

static void wake(void *context)
{
	struct fs *const fs = context;

	if (!fs->wake_timer.pending && fs_wake_readers(fs))
		timer_start(&fs->clock, &fs->wake_timer, clock_now(&fs->clock) + WAKE_INTERVAL);
}

static void wake_readers(void *context)
{
	struct fs *const fs = context;

	dispatch_overtaking(fs);
	wake(fs);
	if ((fs->memory->notified != fs->tree->board->events.pos.head.position ||
	     fs->tree->board->waiters.any_changed) &&
	    !fs->notify_timer.pending)
		timer_start(&fs->clock, &fs->notify_timer, clock_now(&fs->clock) + NOTIFY_INTERVAL);
}

static bool start_session(struct fs *fs)
{
	char *argv[] = { "boardfs", MAX_READ_OPTION };
	struct fuse_args args = FUSE_ARGS_INIT(ARRAY_SIZE(argv), argv);
	struct fuse_lowlevel_ops ops = { .init = op_init };
	const int fd = fcntl(fs->requests.fd, F_DUPFD_CLOEXEC, 0);
	char path[32];

	fs_inode_ops(&ops);
	fs_file_ops(&ops);
	fs_acl_ops(fs, &ops);
	fs->session = fuse_session_new(&args, &ops, sizeof(ops), fs);
	fuse_opt_free_args(&args);
	/* To libfuse this name means a connection that is mounted already. */
	snprintf(path, sizeof(path), "/dev/fd/%d", fd);
	return fd >= 0 && fs->session && !fuse_session_mount(fs->session, path);
}

static bool recall(struct fs *fs)
{
	fs->memory = shm_map_named(mount_part(fs->requests.id, "memory").text, sizeof(*fs->memory));
	if (fs->memory && !fs->memory->mounted) {
		fs->memory->notified = fs->tree ? fs->tree->board->events.pos.head.position : 0;
		fs->memory->mounted = clock_calendar(&fs->clock);
	}
	return fs->memory;
}

int fs_open(struct fs **result, const struct fs_setup *setup, struct error *err)
{
	struct fs *const fs = malloc(sizeof(*fs));
	int rc;

	if (!fs)
		return error_set(err, ENOMEM, "out of memory");
	*fs = (struct fs){ .tree = setup->tree,
			   .board = setup->board,
			   .loop = setup->loop,
			   .hooks = setup->hooks,
			   .acls = setup->acls,
			   .queue_wakeup.fd = -1,
			   .texts = -1 };
	*result = fs;
	sem_init(&fs->admitted, 0, 0);
	list_init(&fs->files);
	list_init(&fs->pollers);
	list_init(&fs->parked);
	timer_init(&fs->wake_timer, wake, fs);
	timer_init(&fs->notify_timer, notify, fs);
	rc = clock_open(&fs->clock, fs->loop, err);
	if (rc)
		return rc;
	if (!requests_open(&fs->requests, setup->fd, setup->id, setup->after_crash) ||
	    !recall(fs) || !inode_table_open(fs) || !file_table_open(fs) || !start_session(fs))
		return error_set(err, ENOMEM, "cannot take over its mount: %s", strerror(errno));
	if (!fs->tree)
		return start_threads(fs, err);
	fs->tree->board->wake_readers = (struct work){ .run = wake_readers, .context = fs };
	fs_review_exports(fs);
	waiting_review(fs->tree->board);
	rc = dispatch_open(fs, err);
	return rc ? rc : start_threads(fs, err);
}

bool fs_is_ready(const struct fs *fs)
{
	return fs->ready && !fs->stale;
}

bool fs_has_ended(const struct fs *fs)
{
	return fs->ended;
}

void fs_close(struct fs *fs)
{
	static const char *const parts[] = { "tray",  "reads",	"memory", "inodes",
					     "files", "errors", "texts",  "queue" };

	loop_flush(fs->tree ? fs->tree->board->clock.loop : fs->loop);
	if (fs->tree)
		fs->tree->board->wake_readers.run = NULL;
	dispatch_close(fs);
	fs_close_files(fs);
	if (fs->session)
		fuse_session_destroy(fs->session);
	for (unsigned i = 0; i < ARRAY_SIZE(parts); i++)
		fdstore_remove(mount_part(fs->requests.id, parts[i]).text);
	if (fs->memory)
		munmap(fs->memory, sizeof(*fs->memory));
	file_table_close(fs);
	shm_table_close(&fs->inode_table);
	requests_close(&fs->requests);
	clock_close(&fs->clock);
	free(fs);
}

void fs_fail_pending(int fd, uint32_t id)
{
	struct request_journal requests;

	requests_open(&requests, fd, id, false);
	for (unsigned i = 0; i < requests.pending_count; i++)
		if (requests.pending[i]->opcode != FUSE_INTERRUPT)
			requests_fail(&requests, requests.pending[i]->unique, EIO);
	requests_close(&requests);
}

bool fs_may_share(void)
{
	FILE *const conf = geteuid() ? fopen("/etc/fuse.conf", "re") : NULL;
	bool allowed = !geteuid();
	char line[256];

	while (conf && !allowed && fgets(line, sizeof(line), conf)) {
		line[strcspn(line, "#\n")] = '\0';
		allowed = !strcmp(parse_trim(line), "user_allow_other");
	}
	if (conf)
		fclose(conf);
	return allowed;
}

/* The session is never freed, since libfuse cannot do that without unmounting. */
int fs_mount(const char *path, bool shared, struct error *err)
{
	char *argv[] = { "boardfs", "-odefault_permissions,noatime,fsname=boardfs,subtype=boardfs",
			 MAX_READ_OPTION, "-oallow_other" };
	struct fuse_args args = FUSE_ARGS_INIT((int)ARRAY_SIZE(argv) - !shared, argv);
	const struct fuse_lowlevel_ops ops = { 0 };
	struct fuse_session *session;

	if (access("/dev/fuse", R_OK | W_OK))
		return error_set(
			err, errno,
			"cannot use /dev/fuse: %s; as root, run 'modprobe fuse' and give it mode 0666",
			strerror(errno));
	session = fuse_session_new(&args, &ops, sizeof(ops), NULL);
	if (!session || fuse_session_mount(session, path))
		return error_set(err, EIO, "cannot mount on %.200s", path);
	return fuse_session_fd(session);
}
