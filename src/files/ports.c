// SPDX-License-Identifier: MIT
/* portN/. */
#include <string.h>

#include "internal.h"

static const struct choice mode_names[] = {
	{ "basic", PORT_BASIC },
	{ "strobed", PORT_STROBED },
	{ "bidirectional", PORT_BIDIRECTIONAL },
	{ 0 },
};

static const struct choice sample_clock_names[] = { { "internal", 0 }, { "counter1", 1 }, { 0 } };

static const struct port_state *state_of(const struct request *rq)
{
	return &rq->board->state->port[rq->unit];
}

static struct port_state *drafted(const struct edit *edit)
{
	return &edit->draft->state->port[edit->unit];
}

static int show_value(const struct request *rq, struct text *out)
{
	return show_number(out, port_take(rq->board, rq->unit, rq->id));
}

static int store_value(const struct edit *edit, char *line)
{
	const int value = parse_byte(line, edit->err);

	return value < 0 ? value
			 : port_write(edit->draft, edit->unit,
				      port_byte_lines(edit->draft->state, edit->unit),
				      (uint8_t)value);
}

static int show_bit(const struct request *rq, struct text *out)
{
	return show_number(out, waiting_read(rq->handle));
}

static int store_bit(const struct edit *edit, char *line)
{
	const int level = parse_bit(line, edit->err);

	return level < 0 ? level
			 : port_write(edit->draft, edit->unit, (uint8_t)BIT(edit->index),
				      level ? 0xff : 0);
}

enum {
	SET,
	CLEAR,
	TOGGLE
};

static int store_mask(const struct edit *edit, char *line)
{
	const uint8_t levels[] = {
		[SET] = 0xff, [CLEAR] = 0, [TOGGLE] = (uint8_t)~drafted(edit)->level
	};
	const int mask = parse_byte(line, edit->err);

	return mask < 0 ? mask
			: port_write(edit->draft, edit->unit, (uint8_t)mask, levels[edit->index]);
}

static int show_direction(const struct request *rq, struct text *out)
{
	const unsigned outputs = rq->board->state->port[rq->unit].outputs;

	if (!outputs || outputs == port_lines(rq->board->model, rq->unit))
		return show_word(out, outputs ? "out" : "in");
	text_printf(out, "0x%02x\n", outputs);
	return 0;
}

/* One word: in, out, high, low, any of these after "bit3=", or a mask of outputs. */
static int parse_direction_word(char *word, struct direction *direction, struct error *err)
{
	enum {
		IN,
		OUT,
		HIGH,
		LOW
	};
	static const struct choice kinds[] = {
		{ "in", IN },	{ "out", OUT },	 { "high", HIGH },
		{ "low", LOW }, { "input", IN }, { "output", OUT },
		{ 0 },
	};
	unsigned lines = 0xff;
	int kind;

	if (word[0] == '0' && word[1] && strchr("xXbB", word[1])) {
		kind = parse_byte(word, err);
		*direction = (struct direction){ .mask = 0xff, .outputs = (uint8_t)kind };
		return MIN(kind, 0);
	}
	if (word[0] >= '0' && word[0] <= '9')
		return error_set(
			err, EINVAL,
			"a bare '%.40s' could mean several things; write in, out, or a mask of outputs such as 0x0f",
			word);
	kind = parse_lines_prefix(&word, &lines, err);
	if (!kind)
		kind = parse_choice(word, kinds, err);
	if (kind < 0)
		return kind;
	direction->mask |= (uint8_t)lines;
	direction->outputs = merge_bits(direction->outputs, lines, kind == IN ? 0 : 0xff);
	direction->level_mask = merge_bits(direction->level_mask, lines, kind >= HIGH ? 0xff : 0);
	direction->levels = merge_bits(direction->levels, lines, kind == HIGH ? 0xff : 0);
	return 0;
}

static int store_direction(const struct edit *edit, char *line)
{
	struct direction direction = { 0 };
	char *word;
	int rc = 0;

	parse_join(line, "=");
	while (!rc && (word = parse_word(&line))) {
		/* A number at the end, after "out" or a mask, is the first value. */
		if (direction.outputs && !direction.level_mask && !*line && word[0] >= '0' &&
		    word[0] <= '9') {
			rc = parse_byte(word, edit->err);
			direction.level_mask = direction.outputs;
			direction.levels = (uint8_t)rc;
			rc = MIN(rc, 0);
		} else if (direction.mask && !strchr(word, '=')) {
			rc = error_set(
				edit->err, EINVAL,
				"'%.40s' does not fit here; write it like out, out 0xa5, 0x0f or bit3=out",
				word);
		} else {
			rc = parse_direction_word(word, &direction, edit->err);
		}
	}
	return rc ? rc : port_set_direction(edit->draft, edit->unit, direction);
}

static int show_pull(const struct request *rq, struct text *out)
{
	describe_pull(state_of(rq)->pull, out);
	return show_word(out, "");
}

static int move_pull(const struct request *rq, const struct post_action *action)
{
	(void)action;
	if (rq->tree->sim)
		sim_set_pull(rq->tree->sim, rq->unit, state_of(rq)->pull);
	return 0;
}

static int store_pull(const struct edit *edit, char *line)
{
	struct pull pull = drafted(edit)->pull;
	const int rc = parse_pull(line, &pull, edit->err);

	*edit->action = (struct post_action){ .run = move_pull };
	return rc ? rc : port_set_pull(edit->draft, edit->unit, pull);
}

int start_pulse(const struct edit *edit, unsigned bit, bool level, const char *length)
{
	int64_t ns;
	const int rc = parse_time(length, USEC, MAX_PULSE, &ns, edit->err);

	return rc ? rc : pulse_start(edit->draft, edit->unit, bit, level, ns);
}

static int store_pulse(const struct edit *edit, char *line)
{
	const int bit = parse_indexed(parse_word(&line), "bit", 8);

	if (bit < 0 || !*line)
		return error_set(edit->err, EINVAL, "give a line and a time, such as bit3 250ms");
	return start_pulse(edit, (unsigned)bit,
			   !pulse_rest_level(edit->draft->state, edit->unit, (unsigned)bit), line);
}

static int show_safe(const struct request *rq, struct text *out)
{
	return state_of(rq)->safe_mask ? show_number(out, state_of(rq)->safe)
				       : show_word(out, "hold");
}

static int store_safe(const struct edit *edit, char *line)
{
	const bool hold = parse_is(line, "hold");
	const int value = hold ? 0 : parse_byte(line, edit->err);

	if (value < 0)
		return value;
	drafted(edit)->safe_mask = hold ? 0 : 0xff;
	drafted(edit)->safe = (uint8_t)value;
	return 0;
}

static int show_watch(const struct request *rq, struct text *out)
{
	return show_number(out, state_of(rq)->watch);
}

static int store_watch(const struct edit *edit, char *line)
{
	const int mask = parse_byte(line, edit->err);

	if (mask >= 0)
		port_set_watch(edit->draft, edit->unit, (uint8_t)mask,
			       drafted(edit)->matching ? drafted(edit)->match : -1);
	return MIN(mask, 0);
}

static int show_match(const struct request *rq, struct text *out)
{
	return state_of(rq)->matching ? show_number(out, state_of(rq)->match)
				      : show_word(out, "off");
}

static int store_match(const struct edit *edit, char *line)
{
	const bool off = parse_is(line, "off");
	const int pattern = off ? -1 : parse_byte(line, edit->err);

	if (pattern < 0 && !off)
		return pattern;
	port_set_watch(edit->draft, edit->unit, drafted(edit)->watch, pattern);
	return 0;
}

static int show_sample_clock(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(sample_clock_names, state_of(rq)->slow_clock));
}

static int store_sample_clock(const struct edit *edit, char *line)
{
	const int slow = parse_choice(line, sample_clock_names, edit->err);

	return slow < 0 ? slow : port_set_slow_clock(edit->draft, edit->unit, slow);
}

static int show_mode(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(mode_names, rq->board->state->port[rq->unit].mode));
}

static int store_mode(const struct edit *edit, char *line)
{
	const int mode = parse_choice(line, mode_names, edit->err);

	return mode < 0 ? mode : port_set_mode(edit->draft, edit->unit, (enum port_mode)mode);
}

static int show_float(const struct request *rq, struct text *out)
{
	const unsigned floating = state_of(rq)->floating;

	text_printf(out, floating > 1 ? "0x%02x\n" : "%u\n", floating);
	return 0;
}

/* A level stands for the whole port, and any other number is a mask of lines. */
static int store_float(const struct edit *edit, char *line)
{
	const int level = parse_bit(line, edit->err);
	const int lines = level == -ERANGE ? parse_byte(line, edit->err) : level > 0 ? 0xff : level;

	return lines < 0 ? lines : port_set_floating(edit->draft, edit->unit, (uint8_t)lines);
}

static int show_label(const struct request *rq, struct text *out)
{
	return show_word(out, rq->board->model->port[rq->unit].label);
}

static unsigned can_drive(const struct model *model, unsigned port)
{
	return model->port[port].granularity != FIXED_INPUT;
}

static unsigned can_sense(const struct model *model, unsigned port)
{
	return model->port[port].granularity != FIXED_OUTPUT;
}

static unsigned has_modes(const struct model *model, unsigned port)
{
	return model->port[port].modes != 0;
}

static unsigned has_slow_clock(const struct model *model, unsigned port)
{
	return model->port[port].slow_clock;
}

static unsigned can_float(const struct model *model, unsigned port)
{
	(void)port;
	return model->can_float;
}

static unsigned has_fitted_pulls(const struct model *model, unsigned port)
{
	(void)port;
	return !model->sets_pads;
}

#define DRIVES(what, when) .flags = FILE_HARDWARE | FILE_LOGGED, .reach = (what), .stage = (when)

const struct file port_files[] = {
	{ .name = "value",
	  .show = show_value,
	  .store = store_value,
	  .flags = FILE_HARDWARE | FILE_LOGGED | FILE_TAKES_BYTE,
	  .reach = REACH_PORT,
	  .stage = STAGE_LEVELS },
	{ .name = "bit",
	  .show = show_bit,
	  .store = store_bit,
	  .count = count_bits,
	  .flags = FILE_HARDWARE | FILE_LOGGED | FILE_NUMBERED | FILE_PIN,
	  .reach = REACH_PIN,
	  .stage = STAGE_LEVELS },
	{ .name = "set",
	  .show = NULL,
	  .store = store_mask,
	  .count = can_drive,
	  DRIVES(REACH_PORT, STAGE_LEVELS),
	  .index = SET },
	{ .name = "clear",
	  .show = NULL,
	  .store = store_mask,
	  .count = can_drive,
	  DRIVES(REACH_PORT, STAGE_LEVELS),
	  .index = CLEAR },
	{ .name = "toggle",
	  .show = NULL,
	  .store = store_mask,
	  .count = can_drive,
	  DRIVES(REACH_PORT, STAGE_LEVELS),
	  .index = TOGGLE },
	{ .name = "direction",
	  .show = show_direction,
	  .store = store_direction,
	  DRIVES(REACH_PORT, STAGE_DIRECTIONS) },
	{ .name = "pulse",
	  .show = NULL,
	  .store = store_pulse,
	  .count = can_drive,
	  DRIVES(REACH_PORT, STAGE_SETTINGS) },
	{ .name = "mode",
	  .show = show_mode,
	  .store = store_mode,
	  .count = has_modes,
	  DRIVES(REACH_PORT, STAGE_DIRECTIONS) },
	{ .name = "float",
	  .show = show_float,
	  .store = store_float,
	  .count = can_float,
	  DRIVES(REACH_PORT, STAGE_DIRECTIONS) },
	{ .name = "pull",
	  .show = show_pull,
	  .store = store_pull,
	  .count = has_fitted_pulls,
	  .flags = FILE_LOGGED,
	  .stage = STAGE_JUMPERS },
	{ .name = "safe",
	  .show = show_safe,
	  .store = store_safe,
	  .count = can_drive,
	  .flags = FILE_LOGGED,
	  .reach = REACH_PORT },
	{ .name = "watch",
	  .show = show_watch,
	  .store = store_watch,
	  .count = can_sense,
	  .flags = FILE_WRITES_BOARD | FILE_LOGGED },
	{ .name = "match",
	  .show = show_match,
	  .store = store_match,
	  .count = can_sense,
	  .flags = FILE_WRITES_BOARD | FILE_LOGGED },
	{ .name = "sample_clock",
	  .show = show_sample_clock,
	  .store = store_sample_clock,
	  .count = has_slow_clock,
	  .flags = FILE_WRITES_BOARD | FILE_LOGGED,
	  .stage = STAGE_LAST },
	{ .name = "label", .show = show_label },
	{ 0 },
};

/* A line's setting is two bits, one from each of two masks. */
#define FIRST  1
#define SECOND 2

_Static_assert(DRIVE_OPEN_DRAIN == FIRST && DRIVE_OPEN_SOURCE == SECOND, "");
_Static_assert(PAD_PULL_UP == FIRST && PAD_PULL_DOWN == SECOND, "");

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

static bool pull_is_unknown(const struct edit *edit, unsigned lines)
{
	const struct pull pull = drafted(edit)->pull;

	return !(lines & port_lines(edit->draft->state->model, edit->unit) &
		 ~(unsigned)(pull.up & pull.down));
}

/* Words such as "up" and "bit3=down". */
static int store_lines(const struct edit *edit, char *line, const struct choice *names,
		       int (*set)(const struct edit *edit, uint8_t lines, int choice))
{
	char *word;
	int rc = 0;

	parse_join(line, "=");
	while (!rc && (word = parse_word(&line))) {
		unsigned lines = 0xff;

		rc = parse_lines_prefix(&word, &lines, edit->err);
		/* What a read gave can be written back. */
		if (!rc && names == pull_names && parse_is(word, "unknown") &&
		    pull_is_unknown(edit, lines))
			continue;
		if (!rc)
			rc = parse_choice(word, names, edit->err);
		if (rc >= 0)
			rc = set(edit, (uint8_t)lines, rc);
	}
	return rc;
}

static int show_pad_pull(const struct request *rq, struct text *out)
{
	const struct pull pull = rq->board->state->port[rq->unit].pull;

	return show_lines(rq, pull_names, pull.up, pull.down, out);
}

static int set_pull(const struct edit *edit, uint8_t lines, int choice)
{
	return pad_set_pull(edit->draft, edit->unit, lines, (enum pad_pull)choice);
}

static int store_pad_pull(const struct edit *edit, char *line)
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
	{ .name = "pull", .show = show_pad_pull, .store = store_pad_pull, PAD },
	{ .name = "drive", .show = show_drive, .store = store_drive, PAD },
	{ 0 },
};
