// SPDX-License-Identifier: MIT
/* What log_changes says of outputs and named inputs. files/write_log.c logs the writes. */
#include <stdlib.h>
#include <string.h>
#include <syslog.h>

#include "internal.h"

/* For each pin or channel. One that changes more often gets one message a second. */
#define MESSAGES_A_SECOND 10

struct signal_value {
	int64_t value; /* in millionths, or LOG_UNKNOWN */
	bool unconfirmed;
};

/* A pin or an analog channel. */
struct signal {
	struct signal_value latest;
	const char *cause; /* of the latest change that was to be logged */
	unsigned changes;  /* in this second */
	unsigned held;	   /* those of them that have not been logged */
	bool chatters;	   /* it had too many in the second before */
	bool active_low;
};

struct change_log {
	struct timer second; /* runs only while something changes */
	unsigned count;
	struct signal signal[]; /* the pins, the analog outputs, and the analog inputs */
};

static unsigned first_aout(const struct board *board)
{
	return 8 * board->model->ports;
}

static unsigned first_ain(const struct board *board)
{
	return first_aout(board) + board->model->aouts;
}

static bool logs_all(const struct board *board)
{
	return board->settings->log_changes == LOG_CHANGES_ALL;
}

static const struct analog_line *analog_line_of(const struct board *board, unsigned index)
{
	return index < first_ain(board)
		       ? analog_line_at(board->settings, true, index - first_aout(board))
		       : analog_line_at(board->settings, false, index - first_ain(board));
}

/* NULL if the signal is no named line. */
static const char *name_of(const struct board *board, unsigned index)
{
	const struct line_settings *const digital =
		index < first_aout(board) ? line_at(board->settings, index / 8, index % 8) : NULL;
	const struct analog_line *const analog =
		index < first_aout(board) ? NULL : analog_line_of(board, index);

	return digital ? digital->name : analog ? analog->name : NULL;
}

void change_log_add_value(struct text *out, int64_t value)
{
	if (value == LOG_UNKNOWN)
		text_puts(out, "unknown");
	else
		text_decimal(out, value, 6);
}

void change_log_send(struct board *board, struct text *message)
{
	log_line(board->log, LOG_INFO, "%s: %s", board->settings->name,
		 message->failed ? "a change was not logged: out of memory" : text_string(message));
	text_free(message);
}

static void log_signal(struct board *board, unsigned index, unsigned skipped)
{
	const struct signal *const signal = &board->change_log->signal[index];
	const char *const name = name_of(board, index);
	struct text message = { 0 };

	text_printf(&message, "cause=%s ", signal->cause);
	if (skipped)
		text_printf(&message, "skipped=%u ", skipped);
	if (signal->latest.unconfirmed)
		text_puts(&message, "applied=no ");
	if (name)
		text_printf(&message, "lines/%s: ", name);
	else if (index < first_aout(board))
		text_printf(&message, "port%u/bit%u: ", index / 8, index % 8);
	else
		text_printf(&message, "aout%u/%s: ", index - first_aout(board),
			    analog_file(board->model));
	change_log_add_value(&message, signal->latest.value);
	change_log_send(board, &message);
}

static void log_held(struct board *board, unsigned index)
{
	struct signal *const signal = &board->change_log->signal[index];

	if (signal->held)
		log_signal(board, index, signal->held - 1);
	signal->held = 0;
}

void change_log_flush(struct board *board)
{
	for (unsigned i = 0; board->change_log && i < board->change_log->count; i++)
		log_held(board, i);
}

static void start_second(struct board *board)
{
	if (!board->change_log->second.pending)
		timer_start(&board->clock, &board->change_log->second,
			    clock_now(&board->clock) + SEC);
}

static void end_second(void *context)
{
	struct board *const board = context;
	struct change_log *const log = board->change_log;

	change_log_flush(board);
	for (struct signal *signal = log->signal; signal < log->signal + log->count; signal++) {
		signal->chatters = signal->changes > MESSAGES_A_SECOND;
		signal->changes = 0;
		if (signal->chatters)
			start_second(board);
	}
}

/* Without a @cause, the change is only noted. */
static void record(struct board *board, unsigned index, struct signal_value sample,
		   const char *cause)
{
	struct signal *const signal = &board->change_log->signal[index];

	/* What was held back is older, and must not be logged later with this value. */
	if (!cause)
		log_held(board, index);
	signal->latest = sample;
	if (!cause)
		return;
	signal->cause = cause;
	if (++signal->changes > MESSAGES_A_SECOND || signal->chatters)
		signal->held++;
	else
		log_signal(board, index, 0);
	start_second(board);
}

static bool differs(const struct board *board, unsigned index, struct signal_value sample)
{
	const struct signal_value *const latest = &board->change_log->signal[index].latest;

	return sample.value != latest->value || sample.unconfirmed != latest->unconfirmed;
}

static bool is_output(const struct board *board, unsigned index)
{
	return index >= first_aout(board) ||
	       (pins_driven(board->state, index / 8) & BIT(index % 8));
}

/* An input has its debounced value, and only if it is named and watched for the log. */
static struct signal_value sample_pin(const struct board *board, unsigned pin)
{
	const struct port_state *const port = &board->state->port[pin / 8];
	const bool active_low = board->change_log->signal[pin].active_low;
	const unsigned bit = BIT(pin % 8);
	const bool output = is_output(board, pin);
	const bool level = (output ? port->level : port->pins.steady) & bit;

	if (!output &&
	    !(board->settings->logged_lines[pin / 8] & port->monitored & port->pins.known & bit))
		return (struct signal_value){ .value = LOG_UNKNOWN };
	return (struct signal_value){ .value = level != active_low ? 1000000 : 0,
				      .unconfirmed = output && (port->unconfirmed & bit) };
}

static struct signal_value sample_aout(const struct board *board, unsigned channel)
{
	const struct analog_line *const line = analog_line_at(board->settings, true, channel);
	const struct board_state *const state = board->state;

	return (struct signal_value){
		.value = line ? analog_line_output(state, line)
			      : analog_millionths(board->model,
						  aout_volts(board->model, channel,
							     aout_of(state, channel)->code)),
		.unconfirmed = state->pending.aouts & BIT(channel),
	};
}

static struct signal_value sample_of(const struct board *board, unsigned index)
{
	return index < first_aout(board) ? sample_pin(board, index)
					 : sample_aout(board, index - first_aout(board));
}

static bool is_wanted(const struct board *board, unsigned index, bool unconfirmed, bool written)
{
	/* A write has a message of its own, but that may not name the line or give its value. */
	if (written || !is_output(board, index))
		return logs_all(board) && name_of(board, index) && board_has_started(board);
	/* A cold start has yet to send such an output, and logs it then. */
	return !unconfirmed || board_has_started(board) || board->start != START_COLD;
}

static void compare(struct board *board, const char *cause, bool written)
{
	for (unsigned i = 0; i < first_ain(board); i++) {
		const struct signal_value sample = sample_of(board, i);

		if (differs(board, i, sample))
			record(board, i, sample,
			       is_wanted(board, i, sample.unconfirmed, written) ? cause : NULL);
	}
}

void change_log_commit(struct board *board, const struct draft *draft)
{
	const char *const cause = draft->cause	    ? draft->cause
				  : draft->writer   ? "write"
				  : draft->at_start ? "start"
						    : "retry";

	compare(board, cause, draft->writer);
	for (unsigned i = 0; draft->cause && i < board->model->counters; i++)
		if ((draft->hw.send.counters & BIT(i)) &&
		    board->state->counter[i].mode == COUNTER_MODE_NONE)
			log_line(board->log, LOG_INFO, "%s: cause=%s %scounter%u/mode: none",
				 board->settings->name, cause,
				 board->state->pending.counters & BIT(i) ? "applied=no " : "", i);
}

void change_log_reset(struct board *board)
{
	compare(board, "reset", false);
}

void change_log_inputs(struct board *board, unsigned port, unsigned pins)
{
	for (pins &= board->settings->logged_lines[port]; pins; pins &= pins - 1) {
		const unsigned pin = 8 * port + (unsigned)__builtin_ctz(pins);
		const struct signal_value sample = sample_pin(board, pin);

		/* Until the first state has been logged, there is nothing to differ from. */
		if (!is_output(board, pin) && differs(board, pin, sample))
			record(board, pin, sample,
			       board->inputs->state_log.pending ? "input" : NULL);
	}
}

void change_log_crossing(struct board *board, const struct event *event)
{
	const struct signal_value sample = { .value = event->keys & EVENT_QUANTITY ? event->value
										   : LOG_UNKNOWN };

	for_each_analog_line(line, board->settings)
		if (logs_all(board) && !strcmp(line->name, event->source))
			record(board, first_ain(board) + line->channel, sample, event->crossed);
}

int64_t change_log_pin_value(const struct board *board, const struct line_settings *line)
{
	const struct signal_value sample = sample_pin(board, 8 * line->port + line->bit);

	return sample.unconfirmed ? LOG_UNKNOWN : sample.value;
}

void change_log_load(struct board *board)
{
	for (unsigned i = 0; board->change_log && i < first_ain(board); i++)
		board->change_log->signal[i].latest = sample_of(board, i);
}

bool change_log_init(struct board *board)
{
	const unsigned count = first_ain(board) + board->model->ains;
	struct change_log *log;

	if (!board->settings->log_changes || !board->log)
		return true;
	log = calloc(1, sizeof(*log) + count * sizeof(*log->signal));
	if (!log)
		return false;
	log->count = count;
	for (const struct line_settings *line = board->settings->lines;
	     line < board->settings->lines + board->settings->line_count; line++)
		log->signal[8 * line->port + line->bit].active_low = line->active_low;
	timer_init(&log->second, end_second, board);
	board->change_log = log;
	change_log_load(board);
	return true;
}

void change_log_recovered(struct board *board)
{
	if (board->change_log && board->inputs->state_log.pending)
		timer_start(&board->clock, &board->inputs->state_log, clock_now(&board->clock));
}
