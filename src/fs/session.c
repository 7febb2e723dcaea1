// SPDX-License-Identifier: MIT
/* A FUSE session in the daemon's loop. */
#include "boardfs/fs/session.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "boardfs/fs/inodes.h"
#include "boardfs/fs/io.h"
#include "boardfs/fs/length.h"

/* Bounds what one read makes the daemon hold. libfuse wants it both as an option and at INIT. */
#define MAX_READ	135168
#define MAX_READ_OPTION "-omax_read=135168"
/* Before Linux 4.20 the limit on a request's pages is fixed. */
#define PROTOCOL_MAX_PAGES 28
#define OLD_MAX_PIECES	   32

#define STOP_SIGNAL	SIGUSR1
#define STACK_SIZE	((size_t)512 * 1024)
#define WAKE_INTERVAL	MSEC
#define NOTIFY_INTERVAL (20 * MSEC)

static void op_init(void *context, struct fuse_conn_info *conn)
{
	struct fs *const fs = context;

	/*
	 * With an atomic O_TRUNC the kernel sets the length to 0 behind our back, and BusyBox cat
	 * then prints nothing while another process writes. A separate truncation keeps the length.
	 */
	conn->want &= ~(unsigned)(FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_ASYNC_DIO |
				  FUSE_CAP_ASYNC_READ | FUSE_CAP_AUTO_INVAL_DATA);
	/* libfuse derives the limit on pieces from this, and a writev needs one for each part. */
	conn->max_write = MAX_PIECES * (unsigned)getpagesize();
	fs->max_pieces = conn->proto_minor >= PROTOCOL_MAX_PAGES ? MAX_PIECES : OLD_MAX_PIECES;
	conn->max_read = MAX_READ;
	conn->max_readahead = 0;
	fs->ready = true;
	fs->hooks.changed(fs->hooks.context);
}

/*
 * Waiting in read() is a system call cheaper than waiting in epoll, and wakes sooner. So each
 * mount has a thread that does only that, and takes the loop's lock for each request.
 */
static void *serve(void *context)
{
	struct fs *const fs = context;
	bool more = true;

	while (more) {
		const int rc = fuse_session_receive_buf(fs->session, &fs->buffer);

		loop_lock(fs->loop);
		/* What is overdue comes first, or a late feed would erase the watchdog's expiry. */
		if (!fs->tree->board->clock.setting.manual)
			clock_catch_up(&fs->tree->board->clock);
		if (rc > 0)
			fuse_session_process_buf(fs->session, &fs->buffer);
		fs->ended = fuse_session_exited(fs->session) ||
			    (rc <= 0 && rc != -EAGAIN && rc != -EINTR);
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

int fs_serve(struct fs *fs, struct error *err)
{
	pthread_attr_t attributes;
	int rc;

	sigaction(STOP_SIGNAL, &(struct sigaction){ .sa_handler = interrupt_read }, NULL);
	fuse_set_log_func(discard_message);
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	rc = fs_length_start(fs);
	if (!rc)
		rc = pthread_create(&fs->thread, &attributes, serve, fs);
	pthread_attr_destroy(&attributes);
	fs->serving = !rc;
	return rc ? error_set(err, rc, "cannot start a thread: %s", strerror(rc)) : 0;
}

void fs_stop(struct fs *fs)
{
	fs_length_stop(fs);
	if (!fs->serving)
		return;
	fs->stopping = true;
	/* The signal ends a read that has begun, and the flag one that has not. */
	fcntl(fuse_session_fd(fs->session), F_SETFL, O_NONBLOCK);
	pthread_kill(fs->thread, STOP_SIGNAL);
	loop_unlock(fs->loop);
	pthread_join(fs->thread, NULL);
	loop_lock(fs->loop);
	fs->serving = false;
}

static void notify(void *context)
{
	struct fs *const fs = context;

	fs->notified = fs->tree->board->events.head.position;
	fs->hooks.events_grew(fs->hooks.context);
}

static void wake(void *context)
{
	struct fs *const fs = context;

	if (!fs->wake_timer.pending && fs_wake_readers(fs))
		timer_start(&fs->clock, &fs->wake_timer, clock_now(&fs->clock) + WAKE_INTERVAL);
}

static void news(void *context)
{
	struct fs *const fs = context;

	wake(fs);
	if (fs->notified != fs->tree->board->events.head.position && !fs->notify_timer.pending)
		timer_start(&fs->clock, &fs->notify_timer, clock_now(&fs->clock) + NOTIFY_INTERVAL);
}

static bool may_allow_other(void)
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

static int connect_kernel(struct fs *fs, struct error *err)
{
	const struct board_settings *const settings = fs->tree->board->settings;
	const bool allow_other = may_allow_other();
	struct fuse_lowlevel_ops ops = { .init = op_init };
	struct fuse_args args = FUSE_ARGS_INIT(0, NULL);

	if (!allow_other && settings->shared)
		return error_set(
			err, EPERM,
			"access for other users was asked for, and this user may only make private mounts; run as root, or add user_allow_other to /etc/fuse.conf");
	if (access("/dev/fuse", R_OK | W_OK))
		return error_set(
			err, errno,
			"cannot use /dev/fuse: %s; as root, run 'modprobe fuse' and give it mode 0666",
			strerror(errno));
	fs_inode_ops(&ops);
	fs_file_ops(&ops);
	if (!fuse_opt_add_arg(&args, "boardfs") &&
	    !fuse_opt_add_arg(&args,
			      "-odefault_permissions,noatime,fsname=boardfs,subtype=boardfs") &&
	    !fuse_opt_add_arg(&args, MAX_READ_OPTION) &&
	    !(allow_other && fuse_opt_add_arg(&args, "-oallow_other")))
		fs->session = fuse_session_new(&args, &ops, sizeof(ops), fs);
	fuse_opt_free_args(&args);
	if (!fs->session || fuse_session_mount(fs->session, settings->mount))
		return error_set(err, EIO, "cannot mount on %.200s", settings->mount);
	return 0;
}

int fs_mount(struct fs **result, struct tree *tree, struct loop *loop, struct fs_hooks hooks,
	     struct error *err)
{
	struct fs *const fs = malloc(sizeof(*fs));
	int rc;

	if (!fs)
		return error_set(err, ENOMEM, "out of memory");
	*fs = (struct fs){ .tree = tree, .loop = loop, .hooks = hooks };
	fs->notified = tree->board->events.head.position;
	clock_gettime(CLOCK_REALTIME, &fs->mounted);
	list_init(&fs->files);
	list_init(&fs->pollers);
	list_init(&fs->parked);
	timer_init(&fs->wake_timer, wake, fs);
	timer_init(&fs->notify_timer, notify, fs);
	rc = clock_open(&fs->clock, loop, err);
	if (!rc)
		rc = connect_kernel(fs, err);
	if (rc) {
		fs_unmount(fs);
		return rc;
	}
	tree->board->news = (struct work){ .run = news, .context = fs };
	*result = fs;
	return 0;
}

bool fs_is_ready(const struct fs *fs)
{
	return fs->ready;
}

bool fs_has_ended(const struct fs *fs)
{
	return fs->ended;
}

void fs_unmount(struct fs *fs)
{
	loop_flush(fs->loop);
	fs->tree->board->news.run = NULL;
	fs_close_files(fs);
	if (fs->session) {
		fuse_session_unmount(fs->session);
		fuse_session_destroy(fs->session);
	}
	clock_close(&fs->clock);
	free(fs->buffer.mem);
	free(fs);
}
