// SPDX-License-Identifier: MIT
/* Polls that leave a slow bus to more urgent requests. */
#include "internal.h"

int64_t share_readings(struct board *board)
{
	const int64_t before = board->bus.reuse_after;

	if (board->model->remote && before == NEVER)
		board->bus.reuse_after = monotonic_now();
	return before;
}

static void run_step(void *context)
{
	const struct poll_step *const step = context;
	const int64_t before = share_readings(step->board);

	step->run(step->board);
	step->board->bus.reuse_after = before;
}

void poll_step_init(struct poll_step *step, struct board *board, void (*run)(struct board *board))
{
	*step = (struct poll_step){ .job = { .run = run_step, .context = step },
				    .board = board,
				    .run = run };
}

/* A step of a manual clock does not return to the loop, so its polls cannot wait. */
void poll_post(struct board *board, struct loop_job *job)
{
	struct loop *const loop = board->clock.loop;

	if (board->model->remote && loop != loop->main && !board->clock.setting.manual)
		loop_post(loop, job, RANK_POLL);
	else
		job->run(job->context);
}

void poll_steps_cancel(struct board *board)
{
	for (unsigned i = 0; board->outputs && i < ARRAY_SIZE(board->outputs->retry.read_back_step);
	     i++)
		loop_cancel(&board->outputs->retry.read_back_step[i].job);
	for (unsigned i = 0; board->inputs && i < ARRAY_SIZE(board->inputs->poll_step); i++)
		loop_cancel(&board->inputs->poll_step[i].job);
	for (unsigned i = 0; board->inputs && board->inputs->analog_line && i < board->model->ains;
	     i++)
		loop_cancel(&board->inputs->analog_line[i].average.job);
}
