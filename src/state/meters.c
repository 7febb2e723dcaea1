// SPDX-License-Identifier: MIT
/* Counting pulses, an encoder's steps and time on; and the totals and rates that follow. */
#include <stdlib.h>

#include "internal.h"

enum {
	OLDER,
	NEWER,
	LATEST
};

/* Fast pulses are averaged over once or twice this time. */
#define RATE_WINDOW (250 * MSEC)
/* The pulses count as stopped after this many periods without one, and at least a second. */
#define IDLE_PERIODS 4

static const struct meter_settings *settings_of(const struct board_state *state, unsigned index)
{
	return &state->settings->meters[index];
}

static uint64_t hash_source(const struct meter_settings *meter)
{
	uint64_t hash = (uint64_t)meter->kind << 8 | meter->counter;

	for (unsigned i = 0; i < 2 && meter->line[i]; i++)
		hash = hash << 16 | (meter->line[i]->port * 8 + meter->line[i]->bit) << 1 |
		       !!meter->line[i]->active_low;
	return hash;
}

void meter_restore(struct meter_state *meter, double offset, int64_t count, double step)
{
	/* A new scale applies to new pulses, so that a total never jumps. */
	if (step == meter->step) {
		meter->offset += offset;
		meter->zero -= count;
	} else {
		meter->offset += offset + (double)count * step;
	}
}

void meters_adopt(struct board_state *state, const struct meter_state *saved, unsigned count)
{
	for (unsigned i = 0; i < state->settings->meter_count; i++) {
		const struct meter_settings *const settings = settings_of(state, i);
		const struct meter_state fresh = {
			.name = hash_string(0, settings->name),
			.source = hash_source(settings),
			.step = settings->scale[0] / settings->scale[1] /
				(settings->kind == METER_ON_TIME ? 1e9 : 1),
			.counter_total = state->counter[settings->counter].acc.total,
		};
		struct meter_state *const meter = meter_of(state, i);

		*meter = fresh;
		for (const struct meter_state *old = saved; old < saved + count; old++) {
			if (old->name != fresh.name)
				continue;
			if (old->source == fresh.source && old->step == fresh.step) {
				*meter = *old;
				break;
			}
			meter_restore(meter, old->offset, old->count - old->zero, old->step);
			meter->missed = old->missed;
			meter->complete = old->complete;
			meter->doubtful = old->doubtful;
			break;
		}
	}
}

/* The mean time between two counts, or 0 if there have not been two lately. */
static double period_of(const struct meter_state *meter)
{
	const struct meter_mark *const mark = meter->mark;
	const int64_t counts = llabs(mark[LATEST].count - mark[OLDER].count);

	return counts ? (double)(mark[LATEST].time - mark[OLDER].time) / (double)counts : 0;
}

static bool has_stopped(const struct meter_state *meter, int64_t now)
{
	const double period = period_of(meter);

	return period > 0 &&
	       (double)(now - meter->mark[LATEST].time) > MAX(IDLE_PERIODS * period, 1e9);
}

static void add_counts(struct meter_state *meter, int64_t counts, int64_t now)
{
	struct meter_mark *const mark = meter->mark;
	const bool turned = (counts < 0) != (mark[LATEST].count < mark[OLDER].count);

	if (turned)
		mark[OLDER] = mark[NEWER] = mark[LATEST];
	meter->count += counts;
	if (!mark[LATEST].time || has_stopped(meter, now))
		mark[OLDER] = mark[NEWER] =
			(struct meter_mark){ .count = meter->count, .time = now };
	mark[LATEST] = (struct meter_mark){ .count = meter->count, .time = now };
	if (now - mark[NEWER].time < RATE_WINDOW)
		return;
	mark[OLDER] = mark[NEWER];
	mark[NEWER] = mark[LATEST];
}

/* A bit for each line's value after its debounce, and METER_SEEN; or 0 if one is not watched. */
static uint8_t values_of(const struct board_state *state, const struct meter_settings *meter)
{
	unsigned values = METER_SEEN;

	for (unsigned i = 0; i < 2 && meter->line[i]; i++) {
		const struct port_pins *const pins = &state->port[meter->line[i]->port].pins;

		if (!(pins->known & BIT(meter->line[i]->bit)) || state->health == HEALTH_RESET)
			return 0;
		values |= line_value(meter->line[i], pins->steady) ? BIT(i) : 0;
	}
	return (uint8_t)values;
}

/* With the first line leading, the values go 00, 01, 11, 10. */
static unsigned phase_of(unsigned values)
{
	return (values ^ (values >> 1 & 1)) & 3;
}

static void step_encoder(struct meter_state *meter, unsigned before, int64_t now)
{
	const unsigned steps = (phase_of(meter->values) - phase_of(before)) & 3;

	/* Both lines have changed, and their order is unknown. */
	if (steps == 2)
		meter->missed++;
	else
		add_counts(meter, steps == 1 ? 1 : -1, now);
}

void meter_settle(struct meter_state *meter, int64_t now)
{
	if (!meter->on_since || now < meter->on_since)
		return;
	meter->count += now - meter->on_since;
	meter->on_since = now;
}

static bool follow_counter(struct meter_state *meter, const struct accumulator *acc)
{
	const uint64_t before = meter->counter_total;
	const bool new_doubt = acc->doubtful && !meter->doubtful;

	meter->counter_total = acc->total;
	meter->doubtful |= new_doubt;
	if (acc->total > before)
		add_counts(meter, (int64_t)(acc->total - before), acc->time);
	return acc->total != before || new_doubt;
}

bool meter_update(struct board_state *state, unsigned index, int64_t now)
{
	const struct meter_settings *const settings = settings_of(state, index);
	struct meter_state *const meter = meter_of(state, index);
	const unsigned before = meter->values;

	if (settings->kind == METER_COUNTER)
		return follow_counter(meter, &state->counter[settings->counter].acc);
	meter->values = values_of(state, settings);
	if (meter->values == before)
		return false;
	if (settings->kind == METER_ON_TIME) {
		meter_settle(meter, now);
		meter->on_since = meter->values & 1 ? now : 0;
	} else if (!(meter->values & before & METER_SEEN)) {
		return false;
	} else if (settings->kind == METER_ENCODER) {
		step_encoder(meter, before, now);
	} else if (meter->values & 1) {
		add_counts(meter, 1, now);
	}
	return true;
}

double meter_total(const struct board_state *state, unsigned index, int64_t now)
{
	struct meter_state meter = *meter_of(state, index);

	meter_settle(&meter, now);
	return meter.offset + (double)(meter.count - meter.zero) * meter.step;
}

double meter_rate(const struct board_state *state, unsigned index, int64_t now)
{
	const struct meter_state *const meter = meter_of(state, index);
	const struct meter_mark *const mark = meter->mark;
	const double each = meter->step * (double)settings_of(state, index)->rate_per;
	const double period = period_of(meter);

	if (meter->on_since)
		return each;
	if (period <= 0 || has_stopped(meter, now))
		return 0;
	/* A pulse that is overdue shows that the rate has fallen. The margin allows for jitter. */
	return (mark[LATEST].count < mark[OLDER].count ? -each : each) /
	       MAX(period, (double)(now - mark[LATEST].time) - MAX(period / 2, RATE_WINDOW / 2.0));
}

int meter_start_counter(struct draft *draft, const struct meter_settings *meter)
{
	/* Its output may be driving something. */
	if (draft->state->counter[meter->counter].use == USE_USER)
		return counter_check_free(draft->state, meter->counter, draft->err);
	return total_start(draft, meter->counter, NULL);
}

int meter_set_total(struct draft *draft, unsigned index, double total)
{
	const struct meter_settings *const settings = settings_of(draft->state, index);
	struct meter_state *const meter = meter_of(draft->state, index);

	meter_settle(meter, draft->now);
	meter->offset = total;
	meter->zero = meter->count;
	meter->complete = true;
	meter->doubtful = false;
	if (settings->kind != METER_COUNTER)
		return 0;
	/* This also discards the pulses since the last sample, and clears acc.doubtful. */
	meter->counter_total = 0;
	return total_start(draft, settings->counter, &(uint64_t){ 0 });
}
