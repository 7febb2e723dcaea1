// SPDX-License-Identifier: MIT
#include "boardfs/files/apply.h"

#include <string.h>

#include "boardfs/board/saved.h"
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

int line_try(struct draft *draft, struct board_state *spare, const struct line_for *line)
{
	int rc = line_decide(draft, line);

	if (!rc)
		rc = draft_complete(draft);
	if (!rc)
		rc = draft_check_rules(draft);
	draft_advance(draft, spare);
	return rc;
}

static int decide(struct draft *draft, const void *context)
{
	const struct line_for *const line = context;
	const struct request rq = tree_request(line->tree, line->node);
	struct errand *const errand = line->errand;
	int rc;

	*errand = (struct errand){ 0 };
	draft->writer = line->writer;
	rc = line_decide(draft, line);
	/* In the draft, so that one save holds both the change and the fact that it was made. */
	if (line->request)
		draft->state->progress =
			(struct progress){ line->request,
					   errand->odometer ? errand->odometer(&rq) : 0,
					   line->earlier + line->number + 1, errand->run != NULL };
	return rc;
}

bool line_is_committed(const struct line_for *line)
{
	const struct progress *const progress = &line->tree->board->state->progress;

	return line->request && line->request == progress->request &&
	       line->earlier + line->number < progress->lines;
}

/* Leaves in the errand whatever is still to be done for a committed line. */
static int take_up(const struct request *rq, const struct line_for *line)
{
	const struct progress *const progress = &rq->board->state->progress;
	struct errand *const errand = line->errand;
	struct draft draft;
	int rc;

	*errand = (struct errand){ 0 };
	if (line->earlier + line->number + 1 < progress->lines)
		return 0;
	if (progress->doubtful)
		return error_set(
			&rq->board->error, EIO,
			"the worker was replaced while it strobed this byte, which may not have gone out");
	if (!progress->errand_due)
		return 0;
	draft = board_draft(rq->board);
	rc = line_decide(&draft, line);
	if (errand->odometer)
		errand->done = MAX(errand->odometer(rq) - progress->odometer, 0);
	return rc;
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
	rc = line_is_committed(line) ? take_up(&rq, line) : board_change(rq.board, decide, line);
	line->errand->line = line->text;
	if (!rc && line->errand->run)
		rc = line->errand->run(&rq, line->errand);
	if (!rc && line->errand->run && line->request) {
		rq.board->state->progress.errand_due = false;
		board_save(rq.board);
	}
	irq_settle(rq.board);
	cut_off_now(rq.board);
	return rc;
}
