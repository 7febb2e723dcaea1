// SPDX-License-Identifier: MIT
/*
 * The speed limit: a FUSE daemon that does nothing. "value" reads as 0 and swallows writes; a
 * read of "events" waits for the next write. Usage: null_fs MOUNT [separate-truncate]
 */
#define FUSE_USE_VERSION 35

#include <fuse_lowlevel.h>
#include <stdbool.h>
#include <string.h>

enum {
	VALUE = 2,
	EVENTS
};

#define TIMEOUT 86400.0

struct null_fs {
	bool separate_truncate;
	fuse_req_t waiting;
};

static struct stat stat_of(fuse_ino_t ino)
{
	return (struct stat){ .st_ino = ino,
			      .st_mode = ino == FUSE_ROOT_ID ? S_IFDIR | 0755 : S_IFREG | 0666,
			      .st_nlink = 1,
			      .st_size = 4096 };
}

static void op_init(void *context, struct fuse_conn_info *conn)
{
	if (((struct null_fs *)context)->separate_truncate)
		conn->want &= ~(unsigned)FUSE_CAP_ATOMIC_O_TRUNC;
}

static void op_lookup(fuse_req_t req, fuse_ino_t parent, const char *name)
{
	const fuse_ino_t ino = strcmp(name, "events") ? VALUE : EVENTS;

	(void)parent;
	fuse_reply_entry(req, &(struct fuse_entry_param){ .ino = ino,
							  .attr = stat_of(ino),
							  .attr_timeout = TIMEOUT,
							  .entry_timeout = TIMEOUT });
}

static void op_getattr(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *fi)
{
	const struct stat st = stat_of(ino);

	(void)fi;
	fuse_reply_attr(req, &st, TIMEOUT);
}

static void op_setattr(fuse_req_t req, fuse_ino_t ino, struct stat *attr, int to_set,
		       struct fuse_file_info *fi)
{
	(void)attr;
	(void)to_set;
	op_getattr(req, ino, fi);
}

static void op_open(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *fi)
{
	(void)ino;
	fi->direct_io = 1;
	fi->noflush = 1;
	fuse_reply_open(req, fi);
}

static void op_read(fuse_req_t req, fuse_ino_t ino, size_t size, off_t offset,
		    struct fuse_file_info *fi)
{
	(void)fi;
	if (ino == EVENTS)
		((struct null_fs *)fuse_req_userdata(req))->waiting = req;
	else
		fuse_reply_buf(req, "0\n", offset || size < 2 ? 0 : 2);
}

static void op_write(fuse_req_t req, fuse_ino_t ino, const char *data, size_t size, off_t offset,
		     struct fuse_file_info *fi)
{
	struct null_fs *const fs = fuse_req_userdata(req);

	(void)ino;
	(void)data;
	(void)offset;
	(void)fi;
	if (fs->waiting)
		fuse_reply_buf(fs->waiting, "event\n", 6);
	fs->waiting = NULL;
	fuse_reply_write(req, size);
}

int main(int argc, char **argv)
{
	static const struct fuse_lowlevel_ops ops = {
		.init = op_init,
		.lookup = op_lookup,
		.getattr = op_getattr,
		.setattr = op_setattr,
		.open = op_open,
		.read = op_read,
		.write = op_write,
	};
	struct fuse_args args = FUSE_ARGS_INIT(1, argv);
	struct null_fs fs = { .separate_truncate = argc > 2 };
	struct fuse_session *const session =
		argc > 1 ? fuse_session_new(&args, &ops, sizeof(ops), &fs) : NULL;

	if (!session || fuse_set_signal_handlers(session) || fuse_session_mount(session, argv[1]))
		return 1;
	fuse_session_loop(session);
	fuse_session_unmount(session);
	return 0;
}
