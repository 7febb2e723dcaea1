// SPDX-License-Identifier: MIT
#include "boardfs/files/metrics_files_listing.h"

#include <sys/stat.h>

#include "boardfs/board/read.h"
#include "boardfs/files/analog_files_analog_line_files.h"
#include "boardfs/files/handle.h"

const struct node *next_named_line(const struct tree *tree, const struct node *line)
{
	const struct node *const folder = line ? NULL : tree_find(tree, "lines");
	const unsigned next = line ? line->next_sibling : folder ? folder->first_child : 0;

	return next ? &tree->nodes[next] : NULL;
}

/* FUSE does not tell a reader's groups, so a group counts only if it is the way into the listing.
 */
bool listing_may_show(const struct request *rq, const struct node *node)
{
	const struct access *const listing = &rq->handle->node->access;
	const struct access *const own = &node->access;
	const uid_t reader = rq->handle->user->uid;

	if (!node->rule_line || !reader)
		return true;
	if (reader == own->owner)
		return own->mode & S_IRUSR;
	if (own->group == listing->group && !(listing->mode & S_IROTH))
		return own->mode & S_IRGRP;
	return (own->mode & S_IRGRP) && (own->mode & S_IROTH);
}

int listing_line_value(const struct request *rq, const struct node *line, const int *ports,
		       int64_t *value)
{
	const struct analog_line *const analog = analog_line_of(rq->tree, line);
	bool level;

	*value = 0;
	if (!listing_may_show(rq, line))
		return -EACCES;
	if (analog) {
		const int rc = analog_line_read(rq->board, analog, false, value);

		return rc == -EAGAIN ? -EBUSY : rc;
	}
	if (ports[line->unit] < 0)
		return ports[line->unit];
	level = (unsigned)ports[line->unit] & BIT(line->index);
	if (level != line_at(rq->board->settings, line->unit, line->index)->active_low)
		*value = 1000000;
	return 0;
}
