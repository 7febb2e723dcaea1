// SPDX-License-Identifier: MIT
#include "boardfs/files/ports_files_pad_files.h"

#include "boardfs/board/board_board_board.h"
#include "boardfs/state/ports_decide_pads.h"
#include "boardfs/state/state_model_port.h"

/* A line's setting is two bits, one from each of two masks. */
#define FIRST  1
#define SECOND 2

static const struct choice pull_names[] = {
	{ "none", 0 }, { "up", FIRST }, { "down", SECOND }, { 0 }
};

static const struct choice drive_names[] = { { "push-pull", DRIVE_PUSH_PULL },
					     { "open-drain", DRIVE_OPEN_DRAIN },
					     { "open-source", DRIVE_OPEN_SOURCE },
					     { 0 } };

_Static_assert(DRIVE_OPEN_DRAIN == FIRST && DRIVE_OPEN_SOURCE == SECOND, "");

static const char *name_of(const struct choice *names, unsigned first, unsigned second)
{
	return first && second ? "unknown"
			       : choice_name(names, first    ? FIRST
						    : second ? SECOND
							     : 0);
}

/* One word if the port's lines agree, and else one for each. */
static int show_lines(const struct request *rq, const struct choice *names, unsigned first,
		      unsigned second, struct text *out)
{
	const unsigned lines = port_lines(rq->board->model, rq->unit);

	first &= lines;
	second &= lines;
	if ((!first || first == lines) && (!second || second == lines))
		return show_word(out, name_of(names, first, second));
	for (unsigned bit = 0; bit < 8; bit++)
		if (lines & BIT(bit))
			text_printf(out, "%sbit%u=%s", lines & (BIT(bit) - 1) ? " " : "", bit,
				    name_of(names, first & BIT(bit), second & BIT(bit)));
	return show_word(out, "");
}

/* Words such as "up" and "bit3=down". */
static int store_lines(const struct edit *edit, char *line, const struct choice *names,
		       int (*set)(const struct edit *edit, uint8_t lines, int choice))
{
	char *word;
	int rc = 0;

	while (!rc && (word = parse_word(&line))) {
		unsigned lines = 0xff;

		rc = parse_lines_prefix(&word, &lines, edit->err);
		if (!rc)
			rc = parse_choice(word, names, edit->err);
		if (rc >= 0)
			rc = set(edit, (uint8_t)lines, rc);
	}
	return rc;
}

static int show_pull(const struct request *rq, struct text *out)
{
	const struct pull pull = rq->board->state->port[rq->unit].pull;

	return show_lines(rq, pull_names, pull.up, pull.down, out);
}

static int set_pull(const struct edit *edit, uint8_t lines, int choice)
{
	return pad_set_pull(edit->draft, edit->unit, lines, choice == FIRST, choice == SECOND);
}

static int store_pull(const struct edit *edit, char *line)
{
	return store_lines(edit, line, pull_names, set_pull);
}

static int show_drive(const struct request *rq, struct text *out)
{
	const struct port_state *const port = &rq->board->state->port[rq->unit];

	return show_lines(rq, drive_names, port->open_drain, port->open_source, out);
}

static int set_drive(const struct edit *edit, uint8_t lines, int choice)
{
	return pad_set_drive(edit->draft, edit->unit, lines, (enum drive)choice);
}

static int store_drive(const struct edit *edit, char *line)
{
	return store_lines(edit, line, drive_names, set_drive);
}

/* Either can move a pin. At start-up they come first, so that an output never drives wrongly. */
#define PAD .flags = FILE_HARDWARE | FILE_LOGGED, .reach = REACH_PORT, .stage = STAGE_JUMPERS

const struct file pad_files[] = {
	{ .name = "pull", .show = show_pull, .store = store_pull, PAD },
	{ .name = "drive", .show = show_drive, .store = store_drive, PAD },
	{ 0 },
};
