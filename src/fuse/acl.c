// SPDX-License-Identifier: MIT
/* The POSIX ACLs through which the kernel enforces read_group. */
#include <endian.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <string.h>
#include <syslog.h>

#include "internal.h"

#define ACL_NAME "system.posix_acl_access"

/* The kernel wants the entries in this order. */
struct acl {
	struct posix_acl_xattr_header header;
	struct posix_acl_xattr_entry owner, group, read_group, mask, other;
};

void acl_negotiate(struct fs *fs, struct fuse_conn_info *conn)
{
	if (fs->acls && !(conn->capable & FUSE_CAP_POSIX_ACL) && fs->tree)
		log_line(fs->tree->board->log, LOG_ERR,
			 "%s: read_group has no effect, because it needs Linux 4.9 or later",
			 fs->tree->board->settings->name);
	fs->acls = fs->acls && (conn->capable & FUSE_CAP_POSIX_ACL);
	if (fs->acls)
		conn->want |= FUSE_CAP_POSIX_ACL;
}

/* After a chmod or a chgrp, a file has exactly the access that it was given. */
static bool has_acl(const struct fs *fs, const struct node *node)
{
	return fs->acls && node->access.read_group && !inode_has_own_access(fs, node);
}

/* With an ACL, the group's bits are the mask, which limits both groups. */
mode_t acl_mode(const struct fs *fs, const struct node *node)
{
	return node->access.mode | (has_acl(fs, node) ? S_IRGRP : 0);
}

static struct posix_acl_xattr_entry entry(uint16_t tag, mode_t bits, gid_t id)
{
	return (struct posix_acl_xattr_entry){ .e_tag = htole16(tag),
					       .e_perm = htole16(bits & S_IRWXO),
					       .e_id = htole32(id) };
}

static struct acl acl_of(const struct fs *fs, const struct node *node)
{
	const mode_t mode = node->access.mode;

	return (struct acl){
		.header.a_version = htole32(POSIX_ACL_XATTR_VERSION),
		.owner = entry(ACL_USER_OBJ, mode >> 6, NO_GROUP),
		.group = entry(ACL_GROUP_OBJ, mode >> 3, NO_GROUP),
		.read_group = entry(ACL_GROUP, ACL_READ, fs->tree->board->settings->read_group),
		.mask = entry(ACL_MASK, acl_mode(fs, node) >> 3, NO_GROUP),
		.other = entry(ACL_OTHER, mode, NO_GROUP),
	};
}

/* Without any @room, the caller asks only for the size. */
static void reply_value(fuse_req_t req, const void *value, size_t size, size_t room)
{
	if (!room)
		fuse_reply_xattr(req, size);
	else if (room < size)
		fuse_reply_err(req, ERANGE);
	else
		answer_data(req, value, size);
}

static void op_getxattr(fuse_req_t req, fuse_ino_t ino, const char *name, size_t room)
{
	const struct node *const node = node_of(req, ino);
	struct acl acl;

	if (strcmp(name, ACL_NAME) != 0 || !has_acl(fs_of(req), node)) {
		fuse_reply_err(req, ENODATA);
		return;
	}
	acl = acl_of(fs_of(req), node);
	reply_value(req, &acl, sizeof(acl), room);
}

static void op_listxattr(fuse_req_t req, fuse_ino_t ino, size_t room)
{
	reply_value(req, ACL_NAME, has_acl(fs_of(req), node_of(req, ino)) ? sizeof(ACL_NAME) : 0,
		    room);
}

/*
 * Once getxattr is answered, the kernel asks for security.capability at each truncation, which adds
 * a round trip to every >. So other mounts leave it unanswered, and the kernel stops asking.
 */
void fs_acl_ops(const struct fs *fs, struct fuse_lowlevel_ops *ops)
{
	if (!fs->acls)
		return;
	ops->getxattr = op_getxattr;
	ops->listxattr = op_listxattr;
}

#define MAX_GROUPS 1024

/* A request has only the primary group. libfuse reads the others from /proc, which can fail. */
static bool is_member(fuse_req_t req, gid_t group)
{
	gid_t groups[MAX_GROUPS];
	int count;

	if (fuse_req_ctx(req)->gid == group)
		return true;
	count = fuse_req_getgroups(req, MAX_GROUPS, groups);
	for (int i = 0; i < MIN(count, MAX_GROUPS); i++)
		if (groups[i] == group)
			return true;
	return false;
}

bool acl_caller_is_read_only(fuse_req_t req, const struct node *node)
{
	const struct access *const access = &node->access;
	const uid_t uid = fuse_req_ctx(req)->uid;

	if (!has_acl(fs_of(req), node) || !uid || uid == access->owner || (access->mode & S_IROTH))
		return false;
	return !(access->mode & S_IRGRP) || !is_member(req, access->group);
}
