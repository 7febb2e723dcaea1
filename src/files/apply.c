// SPDX-License-Identifier: MIT
#include "boardfs/files/apply.h"

#include <string.h>

#include "boardfs/core/commit.h"
#include "boardfs/core/cutoff.h"
#include "boardfs/files/assembly.h"
#include "boardfs/observe/irq_line.h"

int line_decide(struct draft *draft, const struct line_for *line)
{
	const struct node *const node = line->node;
	const struct edit edit = { draft,	    line->errand,
				   draft->err,	    node->unit,
				   node->index,	    line->number,
				   line->tree->sim, &line->tree->board->clock };
	char text[MAX_LINE + 1];

	*(char *)mempcpy(text, line->text, strnlen(line->text, MAX_LINE)) = '\0';
	return node->file->store(&edit, text);
}

int line_try(struct draft *draft, const struct line_for *line)
{
	int rc = line_decide(draft, line);

	if (!rc)
		rc = draft_complete(draft);
	if (!rc)
		rc = draft_check_rules(draft);
	draft_advance(draft, line->tree->board->spare);
	return rc;
}

static int decide(struct draft *draft, const void *context)
{
	const struct line_for *const line = context;

	*line->errand = (struct errand){ 0 };
	draft->writer = line->writer;
	return line_decide(draft, line);
}

/* The queue would run only after the write's last value. */
static void cut_off_now(struct board *board)
{
	if (board->cutoff.queued)
		cutoff_apply(board);
}

int line_apply(const struct line_for *line)
{
	const struct request rq = tree_request(line->tree, line->node);
	int rc;

	cut_off_now(rq.board);
	rc = board_change(rq.board, decide, line);
	line->errand->line = line->text;
	if (!rc && line->errand->run)
		rc = line->errand->run(&rq, line->errand);
	irq_settle(rq.board);
	cut_off_now(rq.board);
	return rc;
}
