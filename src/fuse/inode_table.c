// SPDX-License-Identifier: MIT
/* Inode numbers. */
#include <stdlib.h>
#include <string.h>

#include "internal.h"

enum {
	NUMBER_LIVE = 1,
	NUMBER_REMOVED
};

enum {
	OWNER,
	GROUP,
	MODE,
	ACCESS_WORDS
};

struct number {
	_Atomic uint32_t state;
	_Atomic uint32_t stale; /* the kernel has yet to hear of a change */
	uint32_t node;		/* in this worker's tree */
	uint32_t parent;
	uint64_t board; /* 0 for a folder, which is the same on any board */
	uint32_t configured[ACCESS_WORDS];
	uint32_t actual[ACCESS_WORDS];
	char path[TREE_PATH_MAX];
};

static void words_of(const struct node *node, uint32_t words[static ACCESS_WORDS])
{
	words[OWNER] = node->access.owner;
	words[GROUP] = node->access.group;
	words[MODE] = node->access.mode;
}

static uint64_t board_of(const struct fs *fs, const struct node *node)
{
	return node->file ? fs->board : 0;
}

/* What the configuration has changed wins. The rest stays as chmod and chown left it. */
static void restore_access(struct number *number, struct node *node)
{
	uint32_t configured[ACCESS_WORDS];

	words_of(node, configured);
	for (unsigned i = 0; i < ACCESS_WORDS; i++) {
		if (configured[i] == number->configured[i])
			continue;
		shm_commit(&number->stale, true);
		number->actual[i] = configured[i];
		atomic_signal_fence(memory_order_seq_cst);
		number->configured[i] = configured[i];
	}
	node->access.owner = number->actual[OWNER];
	node->access.group = number->actual[GROUP];
	node->access.mode = number->actual[MODE];
}

static void adopt(struct fs *fs, struct number *number, unsigned ino)
{
	struct node *node;

	number->path[TREE_PATH_MAX - 1] = '\0';
	node = fs->tree ? tree_find(fs->tree, number->path) : NULL;
	if (node && number->board == board_of(fs, node)) {
		number->node = (uint32_t)(node - fs->tree->nodes);
		node->inode = ino;
		restore_access(number, node);
		/* The kernel caches ACLs, and the table does not say what they were. */
		if (fs->acls)
			shm_commit(&number->stale, true);
	} else {
		shm_commit(&number->stale, true);
		shm_commit(&number->state, NUMBER_REMOVED);
	}
}

bool inode_table_open(struct fs *fs)
{
	struct number *number;

	if (!shm_table_open(&fs->inode_table, mount_part(fs->requests.id, "inodes").text,
			    sizeof(*number)))
		return false;
	for (unsigned ino = 1; (number = shm_table_at(&fs->inode_table, ino)); ino++) {
		if (number->state == NUMBER_LIVE)
			adopt(fs, number, ino);
		if (number->state && number->stale)
			fs->stale = true;
	}
	return !fs->tree || inode_of(fs, fs->tree->nodes) == FUSE_ROOT_ID;
}

struct invalidation {
	struct notify_job job;
	struct fs *fs;
	unsigned count;
	struct {
		struct number *number;
		fuse_ino_t ino;
	} of[];
};

static void invalidate(struct notify_job *job)
{
	struct invalidation *const list = (struct invalidation *)job;
	struct fuse_session *const session = list->fs->session;

	for (unsigned i = 0; i < list->count; i++) {
		struct number *const number = list->of[i].number;
		const char *const slash = strrchr(number->path, '/');
		const char *const name = slash ? slash + 1 : number->path;

		fuse_lowlevel_notify_inval_inode(session, list->of[i].ino, -1, 0);
		if (number->state == NUMBER_REMOVED && *name)
			fuse_lowlevel_notify_inval_entry(session, number->parent, name,
							 strlen(name));
		shm_commit(&number->stale, false);
	}
	list->fs->stale = false;
	free(list);
}

void inode_table_invalidate(struct fs *fs)
{
	struct invalidation *list;
	struct number *number;
	unsigned count = 0;

	while (fs->stale && shm_table_at(&fs->inode_table, count + 1))
		count++;
	list = count ? calloc(1, sizeof(*list) + count * sizeof(*list->of)) : NULL;
	if (!list) {
		fs->stale = false;
		return;
	}
	list->job.run = invalidate;
	list->fs = fs;
	for (unsigned ino = 1; (number = shm_table_at(&fs->inode_table, ino)); ino++) {
		if (!number->state || !number->stale)
			continue;
		list->of[list->count].number = number;
		list->of[list->count++].ino = ino;
	}
	notifier_add(&fs->notifier, &list->job);
}

fuse_ino_t inode_of(struct fs *fs, struct node *node)
{
	struct number *number;

	if (node->inode)
		return node->inode;
	node->inode = shm_table_alloc(&fs->inode_table);
	number = shm_table_at(&fs->inode_table, node->inode);
	if (!number)
		return 0;
	number->node = (uint32_t)(node - fs->tree->nodes);
	number->parent = fs->tree->nodes[node->parent].inode;
	number->board = board_of(fs, node);
	words_of(node, number->configured);
	words_of(node, number->actual);
	tree_path(fs->tree, node, number->path);
	shm_commit(&number->state, NUMBER_LIVE);
	return node->inode;
}

struct node *node_of_inode(const struct fs *fs, fuse_ino_t ino)
{
	const struct number *const number = shm_table_at(&fs->inode_table, ino);

	return number && number->state == NUMBER_LIVE ? &fs->tree->nodes[number->node] : NULL;
}

void inode_save_access(const struct fs *fs, const struct node *node)
{
	struct number *const number = shm_table_at(&fs->inode_table, node->inode);

	words_of(node, number->actual);
}

bool inode_has_own_access(const struct fs *fs, const struct node *node)
{
	const struct number *const number = shm_table_at(&fs->inode_table, node->inode);

	return number && (node->access.group != number->configured[GROUP] ||
			  node->access.mode != number->configured[MODE]);
}
