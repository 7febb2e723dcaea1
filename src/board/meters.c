// SPDX-License-Identifier: MIT
/* Meters: counting what the board has seen, and keeping the totals on disk. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <syslog.h>

#include "internal.h"

/* How long a mount and a stop wait for the disk. The keeper allows 2 s and 5 s. */
#define LOAD_WAIT SEC
#define STOP_WAIT (3 * SEC)

struct meter_file {
	bool reading;
	int read_error; /* as errno values */
	int write_error;
};

struct meters {
	struct totals *totals; /* NULL if nothing is kept on disk */
	struct loop_source results;
	struct timer save;
	int64_t started; /* these two by monotonic_now() */
	int64_t stopped;
	struct meter_file file[];
};

static bool is_kept(const struct board *board, unsigned index)
{
	return board->settings->meters[index].persist && board_has_state_file(board);
}

static struct saved_total saved_form(const struct meter_state *meter)
{
	return (struct saved_total){ .offset = meter->offset,
				     .step = meter->step,
				     .count = meter->count - meter->zero,
				     .missed = meter->missed,
				     .doubtful = meter->doubtful };
}

static uint64_t hash_of(const struct board *board, unsigned index, const struct saved_total *total)
{
	char text[128];

	snprintf(text, sizeof(text), "%a %a %" PRId64 " %" PRIu64 " %d", total->offset, total->step,
		 total->count, total->missed, total->doubtful);
	return hash_string(hash_string(0, totals_path(board->meters->totals, index)), text);
}

/* An incomplete total must not replace the one on disk. */
static bool is_unsaved(const struct board *board, unsigned index)
{
	const struct meter_state *const meter = meter_of(board->state, index);
	const struct saved_total total = saved_form(meter);

	return board->meters->totals && is_kept(board, index) && meter->complete &&
	       (meter->on_since || hash_of(board, index, &total) != meter->on_disk);
}

static int64_t save_due(const struct board *board, unsigned index)
{
	return meter_of(board->state, index)->saved_at + board->settings->save_interval;
}

static void plan_save(struct board *board, unsigned index)
{
	struct timer *const timer = &board->meters->save;

	if ((!timer->pending || save_due(board, index) < timer->due) && is_unsaved(board, index))
		timer_start(&board->clock, timer,
			    MAX(save_due(board, index), clock_now(&board->clock)));
}

void meter_save(struct board *board, unsigned index)
{
	struct meter_state *const meter = meter_of(board->state, index);
	struct saved_total total;

	if (!is_unsaved(board, index))
		return;
	meter->saved_at = clock_now(&board->clock);
	meter_settle(meter, meter->saved_at);
	total = saved_form(meter);
	totals_request(board->meters->totals, index, &total);
	board_save(board);
}

/* The timer is set again by the write's result, or by the next count. */
static void save_due_totals(void *context)
{
	struct board *const board = context;

	for (unsigned i = 0; i < board->settings->meter_count; i++) {
		if (save_due(board, i) <= clock_now(&board->clock))
			meter_save(board, i);
		if (meter_of(board->state, i)->on_since ||
		    save_due(board, i) < clock_now(&board->clock) + board->settings->save_interval)
			plan_save(board, i);
	}
}

static void take_read(struct board *board, unsigned index, const struct totals_result *result)
{
	struct meter_state *const meter = meter_of(board->state, index);
	struct saved_total found = result->total;

	board->meters->file[index].reading = false;
	/* The user may have set the total meanwhile. */
	if (meter->complete)
		return;
	if (result->rc && result->rc != -ENOENT) {
		board->meters->file[index].read_error = -result->rc;
		meter_read_total(board, index, &(double){ 0 });
		log_line(board->log, LOG_ERR, "%s: %s", board->settings->name, board->error.text);
		return;
	}
	if (result->rc)
		found = (struct saved_total){ .step = meter->step };
	meter_restore(meter, found.offset, found.count, found.step);
	meter->missed += found.missed;
	meter->doubtful |= found.doubtful;
	meter->on_disk = hash_of(board, index, &found);
	meter->complete = true;
}

static void take_write(struct board *board, unsigned index, const struct totals_result *result)
{
	const char *const name = board->settings->meters[index].name;
	int *const error = &board->meters->file[index].write_error;

	if (result->rc && -result->rc != *error)
		log_line(board->log, LOG_ERR, "%s: cannot save the total of %s in %s: %s",
			 board->settings->name, name, totals_path(board->meters->totals, index),
			 strerror(-result->rc));
	else if (!result->rc && *error)
		log_line(board->log, LOG_NOTICE, "%s: the total of %s is saved again",
			 board->settings->name, name);
	*error = -result->rc;
	meter_of(board->state, index)->on_disk =
		result->rc ? 0 : hash_of(board, index, &result->total);
}

static void take_results(void *context)
{
	struct board *const board = context;
	struct totals_result result;

	eventfd_read(board->meters->results.fd, &(eventfd_t){ 0 });
	for (unsigned i = 0; i < board->settings->meter_count; i++) {
		if (!totals_take(board->meters->totals, i, &result))
			continue;
		if (result.was_write)
			take_write(board, i, &result);
		else
			take_read(board, i, &result);
		plan_save(board, i);
	}
	board_save(board);
}

bool meters_init(struct board *board)
{
	board->meters = calloc(1, sizeof(*board->meters) +
					  board->settings->meter_count * sizeof(struct meter_file));
	if (!board->meters)
		return false;
	board->meters->results =
		(struct loop_source){ .fd = -1, .ready = take_results, .context = board };
	timer_init(&board->meters->save, save_due_totals, board);
	meters_adopt(board->state, meter_of(board->state, 0), 0);
	return true;
}

static void close_files(struct board *board)
{
	totals_close(board->meters->totals);
	board->meters->totals = NULL;
	loop_close_source(board->clock.loop, &board->meters->results);
}

static bool open_files(struct board *board)
{
	const struct board_settings *const settings = board->settings;
	struct meters *const meters = board->meters;
	struct error unused;
	bool ok;

	meters->totals =
		totals_open(settings->data_dir, settings->meter_count, &meters->results.fd);
	if (!meters->totals)
		return false;
	ok = !loop_add(board->clock.loop, &meters->results, &unused);
	for (unsigned i = 0; i < settings->meter_count && ok; i++)
		ok = totals_name(meters->totals, i, settings->name, settings->meters[i].name,
				 settings->simulated);
	if (!ok)
		close_files(board);
	return ok;
}

void meters_start(struct board *board)
{
	struct meters *const meters = board->meters;
	const int64_t now = clock_now(&board->clock);

	if (meters->started)
		return;
	meters->started = monotonic_now();
	for (unsigned i = 0; i < board->settings->meter_count; i++) {
		struct meter_state *const meter = meter_of(board->state, i);

		meter->saved_at = meter->saved_at ? MIN(meter->saved_at, now) : now;
		if (!is_kept(board, i))
			continue;
		if (!meters->totals && !open_files(board)) {
			meters->file[i].read_error = meters->file[i].write_error = ENOMEM;
			log_line(board->log, LOG_ERR,
				 "%s: the total of %s cannot be kept on disk: %s",
				 board->settings->name, board->settings->meters[i].name,
				 strerror(ENOMEM));
		} else if (meter->complete) {
			plan_save(board, i);
		} else {
			meters->file[i].reading = true;
			totals_request(meters->totals, i, NULL);
		}
	}
}

bool meters_are_loading(const struct board *board)
{
	for (unsigned i = 0; i < board->settings->meter_count; i++)
		if (board->meters->file[i].reading)
			return monotonic_now() < board->meters->started + LOAD_WAIT;
	return false;
}

void meters_observe(struct board *board, int64_t time)
{
	for (unsigned i = 0; i < board->settings->meter_count; i++)
		if (meter_update(board->state, i, time))
			plan_save(board, i);
}

void meters_miss(struct board *board, unsigned port, uint8_t line, uint32_t edges)
{
	for (unsigned i = 0; edges && i < board->settings->meter_count; i++) {
		const struct line_settings *const *const lines = board->settings->meters[i].line;

		for (unsigned j = 0; j < 2 && lines[j]; j++)
			if (lines[j]->port == port && (line & BIT(lines[j]->bit)))
				meter_of(board->state, i)->missed += edges;
	}
}

int meter_read_total(struct board *board, unsigned index, double *total)
{
	const struct meter_settings *const settings = &board->settings->meters[index];
	const struct meter_state *const meter = meter_of(board->state, index);
	const bool incomplete = settings->persist && !meter->complete;
	const int errnum = board->meters->file[index].read_error;

	*total = meter_total(board->state, index, clock_now(&board->clock));
	if (incomplete && !errnum)
		return error_set(&board->error, EBUSY,
				 "the saved total of %s has not been read yet; the disk is slow",
				 settings->name);
	if (incomplete)
		return error_set(
			&board->error, EIO,
			"the saved total of %s cannot be read (%s); write the right total to meters/%s/total. The file is %s",
			settings->name,
			errnum == EBADMSG ? "it is damaged, or of a later format"
					  : strerror(errnum),
			settings->name,
			board->meters->totals ? totals_path(board->meters->totals, index)
					      : "in data_dir");
	if (meter->doubtful || (settings->kind == METER_COUNTER &&
				board->state->counter[settings->counter].acc.doubtful))
		return error_set(
			&board->error, EOVERFLOW,
			"its counter may have wrapped unseen, so the total of %s is too low to trust; write the right one",
			settings->name);
	return 0;
}

int meter_save_error(const struct board *board, unsigned index)
{
	return board->meters->file[index].write_error;
}

void meters_stop(struct board *board)
{
	board->meters->stopped = monotonic_now();
	for (unsigned i = 0; i < board->settings->meter_count; i++) {
		const struct line_settings *const line = board->settings->meters[i].line[0];
		struct meter_state *const meter = meter_of(board->state, i);

		meter_settle(meter, clock_now(&board->clock));
		/* Nobody knows what an input does from here on. */
		if (line && !line_is_driven(board->state, line)) {
			meter->on_since = 0;
			meter->values = 0;
		}
		meter_save(board, i);
	}
	board_save(board);
}

/* The next mount takes each saved total from its file, which the user may have replaced. */
static void hand_over_to_files(struct board *board)
{
	totals_wait(board->meters->totals, board->meters->stopped + STOP_WAIT);
	take_results(board);
	for (unsigned i = 0; i < board->settings->meter_count; i++) {
		struct meter_state *const meter = meter_of(board->state, i);
		const struct saved_total total = saved_form(meter);

		if (!is_kept(board, i) || !meter->complete)
			continue;
		if (hash_of(board, i, &total) != meter->on_disk) {
			log_line(board->log, LOG_ERR,
				 "%s: the total of %s was not saved, and will not survive a reboot",
				 board->settings->name, board->settings->meters[i].name);
			continue;
		}
		meter->offset = 0;
		meter->zero = meter->count;
		meter->missed = 0;
		meter->doubtful = false;
		meter->complete = false;
	}
	board_save(board);
}

void meters_close(struct board *board)
{
	if (!board->meters || !board->meters->totals)
		return;
	/* While other boards run, nothing may wait for the disk. */
	if (board->meters->stopped && board->clock.loop->main->stopped)
		hand_over_to_files(board);
	close_files(board);
}
