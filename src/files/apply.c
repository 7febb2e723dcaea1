// SPDX-License-Identifier: MIT
/* Applying one line of text to one file. */
#include <stdlib.h>
#include <string.h>

#include "internal.h"

int write_decide(struct draft *draft, const struct file_write *line)
{
	const struct node *const node = line->node;
	const struct edit edit = { .draft = draft,
				   .action = line->action,
				   .err = draft->err,
				   .unit = node->unit,
				   .index = node->index,
				   .line = line->number,
				   .sim = line->tree->sim,
				   .clock = &line->tree->board->clock };
	char text[MAX_TEXT_LINE + 1];

	*(char *)mempcpy(text, line->text, strnlen(line->text, MAX_TEXT_LINE)) = '\0';
	return node->file->store(&edit, text);
}

int write_try(struct draft *draft, struct board_state *spare, const struct file_write *line)
{
	int rc = write_decide(draft, line);

	if (!rc)
		rc = draft_complete(draft);
	if (!rc)
		rc = draft_check_rules(draft);
	draft_advance(draft, spare);
	return rc;
}

static int decide(struct draft *draft, const void *context)
{
	const struct file_write *const line = context;
	const struct request rq = tree_request(line->tree, line->node);
	struct post_action *const action = line->action;
	int rc;

	*action = (struct post_action){ 0 };
	draft->writer = line->writer;
	rc = write_decide(draft, line);
	/*
	 * This is in the draft, so that one save holds both the change and the fact that it was
	 * made.
	 */
	if (line->request)
		draft->state->progress =
			(struct progress){ .request = line->request,
					   .position = action->position ? action->position(&rq) : 0,
					   .lines = line->earlier + line->number + 1,
					   .action_due = action->run != NULL };
	return rc;
}

bool write_is_committed(const struct file_write *line)
{
	const struct progress *const progress = &line->tree->board->state->progress;

	return line->request && line->request == progress->request &&
	       line->earlier + line->number < progress->lines;
}

/* For a line that an earlier worker committed: leaves in the action what is still to be done. */
static int take_up(const struct request *rq, const struct file_write *line)
{
	const struct progress *const progress = &rq->board->state->progress;
	struct post_action *const action = line->action;
	struct draft draft;
	int rc;

	*action = (struct post_action){ 0 };
	if (line->earlier + line->number + 1 < progress->lines)
		return 0;
	if (progress->doubtful)
		return error_set(
			&rq->board->error, EIO,
			"the worker was replaced during this write, which may not have reached the board");
	if (!progress->action_due)
		return 0;
	draft = board_draft(rq->board);
	rc = write_decide(&draft, line);
	if (action->position)
		action->done = MAX(action->position(rq) - progress->position, 0);
	return rc;
}

static int commit_line(struct board *board, const struct file_write *line)
{
	int rc;

	if (line->node->file->flags & FILE_WRITES_BOARD)
		board_begin_write(board);
	rc = board_change(board, decide, line);
	return rc || !line->more || board->state->health != HEALTH_OK ? board_end_write(board, rc)
								      : 0;
}

/* While the board's thread waits for its bus, a line that needs no hardware can go ahead. */
static int apply_without_bus(const struct request *rq, const struct file_write *line)
{
	struct draft draft = board_draft_alloc(rq->board);
	int rc;

	if (!draft.state)
		return error_set(draft.err, ENOMEM, "out of memory");
	*line->action = (struct post_action){ 0 };
	rc = write_decide(&draft, line);
	if (!rc)
		rc = rules_check(&draft);
	if (!rc)
		board_set_desired(rq->board, &draft);
	free(draft.state);
	line->action->line = line->text;
	return !rc && line->action->run ? line->action->run(rq, line->action) : rc;
}

int write_apply(const struct file_write *line)
{
	const struct request rq = tree_request(line->tree, line->node);
	int rc;

	if (board_is_in_io(rq.board))
		return apply_without_bus(&rq, line);
	rules_enforce_queued(rq.board);
	rc = write_is_committed(line) ? take_up(&rq, line) : commit_line(rq.board, line);
	line->action->line = line->text;
	if (!rc && line->action->run)
		rc = line->action->run(&rq, line->action);
	if (!rc && line->action->run && line->request) {
		rq.board->state->progress.action_due = false;
		board_save(rq.board);
	}
	irq_service_pending(rq.board);
	rules_enforce_queued(rq.board);
	return rc;
}

void write_keep_safe(const struct file_write *line)
{
	struct board *const board = line->tree->board;
	const struct error why = board->error;
	struct draft written = board_draft_alloc(board);
	struct draft kept = board_draft_alloc(board);

	if (written.state && kept.state && !write_decide(&written, line) &&
	    !rules_check(&written)) {
		draft_keep_safe(&kept, written.state);
		board_set_desired(board, &kept);
		/* A missing board has its timer running. One that was reset is written at once. */
		if (board->state->health == HEALTH_RESET) {
			board_plan_retry(board);
			board_retry(board);
		}
	}
	free(written.state);
	free(kept.state);
	board->error = why;
}
