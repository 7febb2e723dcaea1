// SPDX-License-Identifier: MIT
#include "boardfs/files/analog_files_analog_line_files.h"

#include "boardfs/board/read.h"
#include "boardfs/state/analog_decide_analog_lines.h"
#include "boardfs/util/parse_base_quantity.h"

static int show_value(struct board *board, const struct analog_line *line, struct text *out)
{
	int64_t value;
	int rc = analog_line_read(board, line, true, &value);

	/* Nobody else would step a manual clock while this reader waits. */
	if (rc == -EAGAIN && board->clock.setting.manual) {
		clock_advance(&board->clock, line->average);
		rc = analog_line_read(board, line, true, &value);
	}
	return rc ? rc : show_decimal(out, value, 6);
}

static int show_input(const struct request *rq, struct text *out)
{
	return show_value(rq->board, analog_line_at(rq->board->settings, false, rq->unit), out);
}

static bool input_ready(const struct request *rq)
{
	return rq->board->clock.setting.manual || !average_is_filling(rq->board, rq->unit);
}

static int show_output(const struct request *rq, struct text *out)
{
	return show_value(rq->board, analog_line_at(rq->board->settings, true, rq->unit), out);
}

static int store_output(const struct edit *edit, char *text)
{
	const struct analog_line *const line =
		analog_line_at(edit->draft->state->settings, true, edit->unit);
	int64_t value;
	const int rc = parse_number(text, &value, edit->err);

	return rc ? rc : analog_line_write(edit->draft, line, value);
}

const struct file analog_input_file = {
	.name = "line", .show = show_input, .flags = FILE_READS_BOARD, .ready = input_ready
};
const struct file analog_output_file = { .name = "line",
					 .show = show_output,
					 .store = store_output,
					 .flags = FILE_HARDWARE | FILE_LOGGED };

const struct analog_line *analog_line_of(const struct tree *tree, const struct node *node)
{
	if (node->file != &analog_input_file && node->file != &analog_output_file)
		return NULL;
	return analog_line_at(tree->board->settings, node->file == &analog_output_file, node->unit);
}
