// SPDX-License-Identifier: MIT
/* The operations on names and attributes. None touches the hardware. */
#include <stdlib.h>
#include <sys/stat.h>

#include "internal.h"

/* The kernel may keep what it has learnt, since it is told when a reload changes that. */
#define LONG_TIMEOUT 86400

static bool length_varies(const struct node *node)
{
	return node->file && (node->file->stream || (node->file->flags & FILE_LONG));
}

static bool has_flag(const struct node *node, unsigned flag)
{
	return node->file && (node->file->flags & flag);
}

static unsigned attr_timeout(const struct node *node)
{
	return length_varies(node) || has_flag(node, FILE_EXPORTED) ? 0 : LONG_TIMEOUT;
}

/* The folders of gpio/ come and go. */
static double entry_timeout(const struct tree *tree, const struct node *node)
{
	return has_flag(&tree->nodes[node->first_child], FILE_EXPORTED) ? 0 : LONG_TIMEOUT;
}

static struct timespec timespec_of(int64_t time)
{
	return (struct timespec){ .tv_sec = (time_t)(time / SEC), .tv_nsec = (long)(time % SEC) };
}

/* In calendar time, whichever clock the records use. */
static struct timespec last_event(const struct board *board)
{
	const int64_t time =
		board->events.pos.modified +
		(board->settings->monotonic_events ? clock_wall_offset(&board->clock) : 0);

	return timespec_of(time);
}

static struct stat stat_of(struct fs *fs, struct node *node)
{
	const struct timespec mounted = timespec_of(fs->memory->mounted);
	struct stat st = {
		.st_ino = inode_of(fs, node),
		.st_mode = (has_flag(node, FILE_LINK) ? S_IFLNK
			    : node->file	      ? S_IFREG
						      : S_IFDIR) |
			   acl_mode(fs, node),
		.st_nlink = 1,
		.st_uid = node->access.owner,
		.st_gid = node->access.group,
		.st_size = (off_t)(length_varies(node) ? fs_file_length(fs, node)
						       : node_size(fs->tree, node)),
		.st_atim = mounted,
		.st_mtim = mounted,
		.st_ctim = mounted,
	};

	/* wc and GNU tail believe a length above st_blksize, and uutils tail one with st_blocks. */
	if (has_flag(node, FILE_LONG))
		st.st_blksize = (blksize_t)node_size(fs->tree, node);
	if (has_flag(node, FILE_EVENTS))
		st.st_mtim = last_event(fs->tree->board);
	return st;
}

static void op_lookup(fuse_req_t req, fuse_ino_t parent, const char *name)
{
	struct fs *const fs = fs_of(req);
	struct node *const node = tree_child(fs->tree, node_of(req, parent), name);
	struct fuse_entry_param entry = { 0 };
	const bool present = node && node_is_present(fs->tree, node);

	if (!present || !inode_of(fs, node)) {
		fuse_reply_err(req, present ? ENOMEM : ENOENT);
		return;
	}
	entry.entry_timeout = entry_timeout(fs->tree, node);
	entry.attr = stat_of(fs, node);
	entry.ino = entry.attr.st_ino;
	entry.attr_timeout = attr_timeout(node);
	fuse_reply_entry(req, &entry);
}

static void op_getattr(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *fi)
{
	struct fs *const fs = fs_of(req);
	struct node *const node = node_of(req, ino);
	struct open_file *const file =
		node->file ? file_of_getattr(fs, fs->requests.current) : NULL;
	struct stat st = stat_of(fs, node);

	(void)fi;
	if (file) {
		st.st_size = (off_t)handle_seek_end(file->handle);
		file_save(fs, file, fs->requests.current->unique);
	}
	/* tar --sparse would store a file without blocks as zeros. */
	if (file && file->handle->copying)
		st.st_blocks = (st.st_size + 511) / 512;
	if (has_flag(node, FILE_EVENTS) && !has_flag(node, FILE_HISTORY))
		fs->log_length = MIN((uint64_t)st.st_size, node_size(fs->tree, node));
	/* One reader's length is not the next one's. */
	answer_attr(req, &st, file && file->handle->copying ? 0 : attr_timeout(node));
}

static void refuse(fuse_req_t req, fuse_ino_t ino, int errnum, const char *why)
{
	struct tree *const tree = fs_of(req)->tree;

	error_set(&tree->board->error, errnum, "%s", why);
	reply_refusal(req, user_refused(tree, node_of(req, ino), caller_of(req), errnum));
}

/* The kernel has checked that the caller may. Sizes and times are accepted and not kept. */
static void op_setattr(fuse_req_t req, fuse_ino_t ino, struct stat *attr, int to_set,
		       struct fuse_file_info *fi)
{
	struct node *const node = node_of(req, ino);
	struct stat st;

	(void)fi;
	if ((to_set & FUSE_SET_ATTR_SIZE) && !(node->file && node->file->store)) {
		refuse(req, ino, EACCES, "this file is read-only");
		return;
	}
	if ((to_set & FUSE_SET_ATTR_MODE) && (attr->st_mode & (S_ISUID | S_ISGID | S_ISVTX))) {
		refuse(req, ino, EPERM, "only read, write and execute bits can be set");
		return;
	}
	if (to_set & FUSE_SET_ATTR_MODE)
		node->access.mode = attr->st_mode & 0777;
	if (to_set & FUSE_SET_ATTR_UID)
		node->access.owner = attr->st_uid;
	if (to_set & FUSE_SET_ATTR_GID)
		node->access.group = attr->st_gid;
	inode_save_access(fs_of(req), node);
	st = stat_of(fs_of(req), node);
	answer_attr(req, &st, attr_timeout(node));
}

static void op_readlink(fuse_req_t req, fuse_ino_t ino)
{
	const struct node *const node = node_of(req, ino);
	const struct request rq = tree_request(fs_of(req)->tree, node);
	struct text target = { 0 };

	if (node->file->show(&rq, &target) || target.failed)
		fuse_reply_err(req, ENOMEM);
	else
		fuse_reply_readlink(req, text_string(&target));
	text_free(&target);
}

static void op_readdir(fuse_req_t req, fuse_ino_t ino, size_t size, off_t offset,
		       struct fuse_file_info *fi)
{
	struct fs *const fs = fs_of(req);
	struct node *const folder = node_of(req, ino);
	unsigned child = folder->first_child;
	char buffer[4096];
	size_t used = 0;

	(void)fi;
	caller_listed(&fs->memory->listings, caller_of(req), folder->inode);
	size = MIN(size, sizeof(buffer));
	for (off_t position = 0; position < 2 || child; position++) {
		struct node *const node =
			position ? &fs->tree->nodes[position == 1 ? folder->parent : child]
				 : folder;
		const char *const name = position > 1 ? node->name : position ? ".." : ".";
		struct stat st;
		size_t length;

		if (position > 1)
			child = node->next_sibling;
		if (position < offset || !node_is_present(fs->tree, node))
			continue;
		st = stat_of(fs, node);
		length =
			fuse_add_direntry(req, buffer + used, size - used, name, &st, position + 1);
		if (length > size - used)
			break;
		used += length;
	}
	fuse_reply_buf(req, buffer, used);
}

/* Usually a mistyped name after a >. */
static void op_mknod(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode, dev_t device)
{
	const struct tree *const tree = fs_of(req)->tree;
	struct suggestion nearest = { .word = name };
	struct error why;

	(void)mode;
	(void)device;
	for (unsigned i = node_of(req, parent)->first_child; i; i = tree->nodes[i].next_sibling)
		if (node_is_present(tree, &tree->nodes[i]))
			suggest(&nearest, tree->nodes[i].name);
	error_set(&why, EACCES, "there is no '%.40s' here, and files cannot be created%s", name,
		  suggestion_text(&nearest, ""));
	refuse(req, parent, EACCES, why.text);
}

static void op_remove(fuse_req_t req, fuse_ino_t parent, const char *name)
{
	(void)name;
	refuse(req, parent, EPERM,
	       "the files are the board's own; none can be added, removed or renamed");
}

/* In sysfs the folders of chips and pins are symbolic links. */
static void op_rmdir(fuse_req_t req, fuse_ino_t parent, const char *name)
{
	const struct node *const first =
		&fs_of(req)->tree->nodes[node_of(req, parent)->first_child];

	if (has_flag(first, FILE_EXPORTS))
		refuse(req, parent, ENOTDIR, "only a write to unexport removes a pin's folder");
	else
		op_remove(req, parent, name);
}

static void op_mkdir(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode)
{
	(void)mode;
	op_remove(req, parent, name);
}

static void op_symlink(fuse_req_t req, const char *target, fuse_ino_t parent, const char *name)
{
	(void)target;
	op_remove(req, parent, name);
}

static void op_link(fuse_req_t req, fuse_ino_t ino, fuse_ino_t parent, const char *name)
{
	(void)ino;
	op_remove(req, parent, name);
}

static void op_rename(fuse_req_t req, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
		      const char *new_name, unsigned flags)
{
	(void)new_parent;
	(void)new_name;
	(void)flags;
	op_remove(req, parent, name);
}

void fs_inode_ops(struct fuse_lowlevel_ops *ops)
{
	ops->lookup = op_lookup;
	ops->getattr = op_getattr;
	ops->setattr = op_setattr;
	ops->readlink = op_readlink;
	ops->readdir = op_readdir;
	ops->mknod = op_mknod;
	ops->mkdir = op_mkdir;
	ops->unlink = op_remove;
	ops->rmdir = op_rmdir;
	ops->symlink = op_symlink;
	ops->link = op_link;
	ops->rename = op_rename;
}
