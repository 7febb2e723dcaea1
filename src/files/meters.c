// SPDX-License-Identifier: MIT
/* meters/NAME/. */
#include "internal.h"

void meters_catch_up(struct board *board)
{
	if (!board->settings->meter_count)
		return;
	irq_flush(board);
	if (board->settings->metered_counters)
		totals_update(board);
}

static int show_real(struct text *out, double value)
{
	text_real(out, value);
	return show_word(out, "");
}

static int show_total(const struct request *rq, struct text *out)
{
	double total;
	int rc;

	meters_catch_up(rq->board);
	rc = meter_read_total(rq->board, rq->unit, &total);
	return rc ? rc : show_real(out, total);
}

static int save_total(const struct request *rq, const struct post_action *action)
{
	(void)action;
	meter_save(rq->board, rq->unit);
	return 0;
}

static int store_total(const struct edit *edit, char *line)
{
	double total;
	const int rc = parse_real(line, &total, edit->err);

	*edit->action = (struct post_action){ .run = save_total };
	edit->draft->hw.flush_first = true;
	return rc ? rc : meter_set_total(edit->draft, edit->unit, total);
}

static int show_rate(const struct request *rq, struct text *out)
{
	meters_catch_up(rq->board);
	return show_real(out, meter_rate(rq->board->state, rq->unit, clock_now(&rq->board->clock)));
}

static int show_missed(const struct request *rq, struct text *out)
{
	meters_catch_up(rq->board);
	text_number_line(out, meter_of(rq->board->state, rq->unit)->missed);
	return 0;
}

const struct file meter_files[] = {
	{ .name = "total",
	  .show = show_total,
	  .store = store_total,
	  .flags = FILE_HARDWARE | FILE_LOGGED,
	  .stage = STAGE_LAST },
	{ .name = "rate", .show = show_rate, .flags = FILE_READS_BOARD },
	{ .name = "missed", .show = show_missed, .flags = FILE_READS_BOARD },
	{ 0 },
};

const struct meter_settings *meter_settings_of(const struct tree *tree, const struct node *node)
{
	for (const struct file *file = meter_files; file->name; file++)
		if (node->file == file)
			return &tree->board->settings->meters[node->unit];
	return NULL;
}
