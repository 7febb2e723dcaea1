// SPDX-License-Identifier: MIT
/* portN/, and the named lines. */
#include <string.h>

#include "boardfs/describe.h"
#include "boardfs/files.h"
#include "boardfs/port.h"

static const struct choice mode_names[] = {
	{ "basic", PORT_BASIC },
	{ "strobed", PORT_STROBED },
	{ "bidirectional", PORT_BIDIRECTIONAL },
	{ NULL, 0 },
};

static const struct choice sample_clock_names[] = { { "internal", 0 },
						    { "counter1", 1 },
						    { NULL, 0 } };

static struct port_state *state_of(const struct request *rq)
{
	return &rq->board->state.port[rq->unit];
}

static int show_value(const struct request *rq, struct text *out)
{
	return show_number(out, port_read(rq->board, rq->unit, true));
}

static int store_value(const struct request *rq, char *line)
{
	const int value = parse_byte(line, &rq->board->error);

	return value < 0 ? value
			 : port_write(rq->board, rq->unit, port_byte_lines(rq->board, rq->unit),
				      (uint8_t)value);
}

static int read_bit(const struct request *rq)
{
	const int value = port_read(rq->board, rq->unit, false);

	return value < 0 ? value : value >> rq->index & 1;
}

static int show_bit(const struct request *rq, struct text *out)
{
	return show_number(out, read_bit(rq));
}

static int store_bit(const struct request *rq, char *line)
{
	const int level = parse_bit(line, &rq->board->error);

	return level < 0
		       ? level
		       : port_write(rq->board, rq->unit, (uint8_t)BIT(rq->index), level ? 0xff : 0);
}

enum {
	SET,
	CLEAR,
	TOGGLE
};

static int store_mask(const struct request *rq, char *line)
{
	const uint8_t levels[] = { [SET] = 0xff,
				   [CLEAR] = 0,
				   [TOGGLE] = (uint8_t)~rq->board->state.setup.level[rq->unit] };
	const int mask = parse_byte(line, &rq->board->error);

	return mask < 0 ? mask : port_write(rq->board, rq->unit, (uint8_t)mask, levels[rq->index]);
}

static int show_direction(const struct request *rq, struct text *out)
{
	const unsigned outputs = rq->board->state.setup.outputs[rq->unit];

	if (!outputs || outputs == 0xff)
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
		{ "in", IN },	 { "out", OUT },    { "high", HIGH }, { "low", LOW },
		{ "input", IN }, { "output", OUT }, { NULL, 0 },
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

static int store_direction(const struct request *rq, char *line)
{
	struct error *const err = &rq->board->error;
	struct direction direction = { 0 };
	char *word;
	int rc = 0;

	while (!rc && (word = parse_word(&line))) {
		/* A number at the end, after "out" or a mask, is the first value. */
		if (direction.outputs && !direction.level_mask && !*line && word[0] >= '0' &&
		    word[0] <= '9') {
			rc = parse_byte(word, err);
			direction.level_mask = direction.outputs;
			direction.levels = (uint8_t)rc;
			rc = MIN(rc, 0);
		} else if (direction.mask && !strchr(word, '=')) {
			rc = error_set(
				err, EINVAL,
				"'%.40s' does not fit here; write it like out, out 0xa5, 0x0f or bit3=out",
				word);
		} else {
			rc = parse_direction_word(word, &direction, err);
		}
	}
	return rc ? rc : port_set_direction(rq->board, rq->unit, direction);
}

static int show_pull(const struct request *rq, struct text *out)
{
	describe_pull(state_of(rq)->pull, out);
	return show_word(out, "");
}

static int store_pull(const struct request *rq, char *line)
{
	struct pull pull = state_of(rq)->pull;
	const int rc = parse_pull(line, &pull, &rq->board->error);

	return rc ? rc : port_set_pull(rq->board, rq->unit, pull);
}

static int start_pulse(const struct request *rq, unsigned bit, bool level, const char *length)
{
	int64_t ns;
	const int rc = parse_time(length, USEC, MAX_PULSE, &ns, &rq->board->error);

	return rc ? rc : pulse_start(rq->board, rq->unit, bit, level, ns);
}

static int store_pulse(const struct request *rq, char *line)
{
	const int bit = parse_indexed(parse_word(&line), "bit", 8);

	if (bit < 0 || !*line)
		return error_set(&rq->board->error, EINVAL,
				 "give a line and a time, such as bit3 250ms");
	return start_pulse(rq, (unsigned)bit, !pulse_rest_level(rq->board, rq->unit, (unsigned)bit),
			   line);
}

static int show_safe(const struct request *rq, struct text *out)
{
	return state_of(rq)->safe_mask ? show_number(out, state_of(rq)->safe)
				       : show_word(out, "hold");
}

static int store_safe(const struct request *rq, char *line)
{
	const bool hold = parse_is(line, "hold");
	const int value = hold ? 0 : parse_byte(line, &rq->board->error);

	if (value < 0)
		return value;
	state_of(rq)->safe_mask = hold ? 0 : 0xff;
	state_of(rq)->safe = (uint8_t)value;
	board_save(rq->board);
	return 0;
}

static int show_watch(const struct request *rq, struct text *out)
{
	return show_number(out, state_of(rq)->watch);
}

static int store_watch(const struct request *rq, char *line)
{
	const int mask = parse_byte(line, &rq->board->error);

	return mask < 0 ? mask
			: port_set_watch(rq->board, rq->unit, (uint8_t)mask,
					 state_of(rq)->matching ? state_of(rq)->match : -1);
}

static int show_match(const struct request *rq, struct text *out)
{
	return state_of(rq)->matching ? show_number(out, state_of(rq)->match)
				      : show_word(out, "off");
}

static int store_match(const struct request *rq, char *line)
{
	const bool off = parse_is(line, "off");
	const int pattern = off ? -1 : parse_byte(line, &rq->board->error);

	return pattern < 0 && !off
		       ? pattern
		       : port_set_watch(rq->board, rq->unit, state_of(rq)->watch, pattern);
}

static int show_sample_clock(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(sample_clock_names, state_of(rq)->slow_clock));
}

static int store_sample_clock(const struct request *rq, char *line)
{
	const int slow = parse_choice(line, sample_clock_names, &rq->board->error);

	/* Without a clock the chip would stop looking at its lines, and say nothing. */
	if (slow > 0 && counter_output_rate(rq->board, 1) == 0)
		return error_set(
			&rq->board->error, EINVAL,
			"counter1 is not running; write a rate to counter1/frequency first");
	if (slow >= 0)
		port_set_slow_clock(rq->board, rq->unit, slow);
	return MIN(slow, 0);
}

static int show_mode(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(mode_names, rq->board->state.setup.mode[rq->unit]));
}

static int store_mode(const struct request *rq, char *line)
{
	const int mode = parse_choice(line, mode_names, &rq->board->error);

	return mode < 0 ? mode : port_set_mode(rq->board, rq->unit, (enum port_mode)mode);
}

static int show_float(const struct request *rq, struct text *out)
{
	return show_number(out, rq->board->state.setup.floating[rq->unit]);
}

static int store_float(const struct request *rq, char *line)
{
	const int floating = parse_bit(line, &rq->board->error);

	return floating < 0 ? floating : port_set_floating(rq->board, rq->unit, floating);
}

static int show_label(const struct request *rq, struct text *out)
{
	return show_word(out, rq->board->model->port[rq->unit].label);
}

static const struct line_settings *line_of(const struct request *rq)
{
	return rq->board->irq.line[rq->unit * 8 + rq->index].settings;
}

static int show_line(const struct request *rq, struct text *out)
{
	const int level = read_bit(rq);

	return show_number(out, level < 0 ? level : level != line_of(rq)->active_low);
}

static int store_line(const struct request *rq, char *line)
{
	const char *const word = parse_word(&line);
	const int value = parse_bit(word, &rq->board->error);
	const uint8_t level = line_level(line_of(rq), value);

	if (value < 0)
		return value;
	if (line_of(rq)->active_low && (parse_is(word, "high") || parse_is(word, "low")))
		return error_set(
			&rq->board->error, EINVAL,
			"on an active-low line '%s' could mean the pin or the value; write on or off",
			word);
	return *line ? start_pulse(rq, rq->index, level, line)
		     : port_write(rq->board, rq->unit, (uint8_t)BIT(rq->index), level);
}

unsigned count_bits(const struct board *board, unsigned port)
{
	(void)board;
	(void)port;
	return 8;
}

static unsigned can_drive(const struct board *board, unsigned port)
{
	return board->model->port[port].grain != GRAIN_FIXED_IN;
}

static unsigned can_sense(const struct board *board, unsigned port)
{
	return board->model->port[port].grain != GRAIN_FIXED_OUT;
}

static unsigned has_modes(const struct board *board, unsigned port)
{
	return board->model->port[port].modes != 0;
}

static unsigned has_slow_clock(const struct board *board, unsigned port)
{
	return board->model->port[port].slow_clock;
}

static unsigned can_float(const struct board *board, unsigned port)
{
	(void)port;
	return board->model->can_float;
}

#define DRIVES(what, when) .flags = FILE_HARDWARE | FILE_LOGGED, .reach = (what), .stage = (when)

const struct file port_files[] = {
	{ "value", show_value, store_value, DRIVES(REACH_PORT, STAGE_LEVELS) },
	{ "bit", show_bit, store_bit, count_bits,
	  .flags = FILE_HARDWARE | FILE_LOGGED | FILE_NUMBERED, .reach = REACH_PIN,
	  .stage = STAGE_LEVELS },
	{ "set", NULL, store_mask, can_drive, DRIVES(REACH_PORT, STAGE_LEVELS), .index = SET },
	{ "clear", NULL, store_mask, can_drive, DRIVES(REACH_PORT, STAGE_LEVELS), .index = CLEAR },
	{ "toggle", NULL, store_mask, can_drive, DRIVES(REACH_PORT, STAGE_LEVELS),
	  .index = TOGGLE },
	{ "direction", show_direction, store_direction, DRIVES(REACH_PORT, STAGE_DIRECTIONS) },
	{ "pulse", NULL, store_pulse, can_drive, DRIVES(REACH_PORT, STAGE_SETTINGS) },
	{ "mode", show_mode, store_mode, has_modes, DRIVES(REACH_PORT, STAGE_DIRECTIONS) },
	{ "float", show_float, store_float, can_float, DRIVES(REACH_PORT, STAGE_DIRECTIONS) },
	{ "pull", show_pull, store_pull, .flags = FILE_LOGGED, .stage = STAGE_JUMPERS },
	{ "safe", show_safe, store_safe, can_drive, .flags = FILE_LOGGED, .reach = REACH_PORT },
	{ "watch", show_watch, store_watch, can_sense, .flags = FILE_WRITES_BOARD },
	{ "match", show_match, store_match, can_sense, .flags = FILE_WRITES_BOARD },
	{ "sample_clock", show_sample_clock, store_sample_clock, has_slow_clock,
	  .flags = FILE_WRITES_BOARD, .stage = STAGE_LAST },
	{ .name = "label", .show = show_label },
	{ 0 },
};

const struct file line_file = { "line", show_line, store_line, DRIVES(REACH_PIN, STAGE_LEVELS) };
