// SPDX-License-Identifier: MIT
/* The named digital lines. */
#include <string.h>

#include "internal.h"

static int show_line(const struct request *rq, struct text *out)
{
	const struct line_settings *const named = line_at(rq->board->settings, rq->unit, rq->index);
	const int level = waiting_read(rq->handle);

	return show_number(out, level < 0 ? level : level != named->active_low);
}

/* Cuts "200 times" off the end of @text. Returns that count, or 0 if there is none. */
static int parse_count(char *text, struct error *err)
{
	char *const word = strrchr(text, ' ');
	const char *number;
	uint64_t count;
	char *blank;

	if (!word || !(parse_is(word + 1, "times") || parse_is(word + 1, "time")))
		return 0;
	*word = '\0';
	blank = strrchr(parse_trim(text), ' ');
	if (!blank)
		return error_set(err, EINVAL, "write it like on 1ms every 2ms 200 times");
	*blank = '\0';
	number = blank + 1;
	if (parse_uint(number, MAX_PULSE_COUNT, &count, err) == -EINVAL)
		return -EINVAL;
	if (*number == '-' || !count || count > MAX_PULSE_COUNT)
		return error_set(err, ERANGE, "the number of pulses is 1 to %d", MAX_PULSE_COUNT);
	return (int)count;
}

/* @times is like "100ms every 1s", or "1ms every 2ms 200 times". */
static int start_blink(const struct edit *edit, bool level, char *times, char *every)
{
	char *period = parse_trim(every + strlen("every"));
	const int count = parse_count(period, edit->err);
	const int64_t shortest = count ? MIN_COUNTED_PHASE : MIN_BLINK;
	struct blink_order order = { .level = level, .count = (uint32_t)count };
	int rc;

	if (count < 0)
		return count;
	*every = '\0';
	times = parse_trim(times);
	period = parse_trim(period);
	if (!*times || !*period)
		return error_set(edit->err, EINVAL, "give two times, as in on 100ms every 1s");
	rc = parse_time(times, shortest, MAX_PULSE, &order.length, edit->err);
	if (!rc)
		rc = parse_time(period, 2 * shortest, MAX_PULSE, &order.period, edit->err);
	return rc ? rc : blink_start(edit->draft, edit->unit, edit->index, order);
}

static int store_line(const struct edit *edit, char *line)
{
	const struct line_settings *const named =
		line_at(edit->draft->state->settings, edit->unit, edit->index);
	const char *const word = parse_word(&line);
	const bool toggles = parse_is(word, "toggle");
	const int value = toggles ? !line_value(named, edit->draft->state->port[edit->unit].level)
				  : parse_bit(word, edit->err);
	const uint8_t level = line_level(named, value);
	char *const every = strcasestr(line, "every");

	if (parse_is(word, "reset") && !*line)
		return line_reset(edit->draft, named);
	if (toggles && *line)
		return error_set(edit->err, EINVAL,
				 "toggle takes no time; write a pulse like on 250ms");
	if (value < 0)
		return value;
	if (named->active_low && (parse_is(word, "high") || parse_is(word, "low")))
		return error_set(
			edit->err, EINVAL,
			"on an active-low line '%s' could mean the pin or the value; write on or off",
			word);
	if (every)
		return start_blink(edit, level, line, every);
	return *line ? start_pulse(edit, edit->index, level, line)
		     : port_write(edit->draft, edit->unit, (uint8_t)BIT(edit->index), level);
}

const struct file line_file = { .name = "line",
				.show = show_line,
				.store = store_line,
				.flags = FILE_HARDWARE | FILE_LOGGED | FILE_PIN,
				.reach = REACH_PIN,
				.stage = STAGE_LEVELS };
