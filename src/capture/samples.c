// SPDX-License-Identifier: MIT
/* The ring of a capture's latest samples. */
#include <stdlib.h>
#include <string.h>

#include "internal.h"

int samples_open(struct samples *samples, const struct board_state *state, struct error *err)
{
	const bool timed = state->scan.trigger != TRIGGER_PACER;

	*samples = (struct samples){
		.trigger = (enum adc_trigger)state->scan.trigger,
		.period = adc_period(state),
		.length = adc_scan_length(state),
		.codes = calloc(SAMPLES_KEPT, sizeof(*samples->codes)),
		.times = timed ? calloc(SAMPLES_KEPT, sizeof(*samples->times)) : NULL,
	};
	memset(samples->column, -1, sizeof(samples->column));
	for (unsigned column = 0; column < samples->length; column++)
		samples->column[adc_scan_channel(state, column)] = (int)column;
	if (!samples->codes || (timed && !samples->times))
		return error_set(err, ENOMEM, "out of memory");
	return 0;
}

void samples_close(struct samples *samples)
{
	free(samples->codes);
	free(samples->times);
}

static void store(struct samples *samples, unsigned slot, uint16_t code, int64_t time)
{
	atomic_store_explicit(&samples->codes[slot % SAMPLES_KEPT], code, memory_order_relaxed);
	if (samples->times)
		atomic_store_explicit(&samples->times[slot % SAMPLES_KEPT], time - samples->epoch,
				      memory_order_relaxed);
}

void samples_put(struct samples *samples, uint64_t index, struct sample_run run)
{
	const uint64_t head = samples_head(samples);
	const unsigned slot = (unsigned)index;

	if (!head)
		samples->epoch = run.time;
	atomic_store_explicit(&samples->claimed, index + run.count, memory_order_relaxed);
	atomic_thread_fence(memory_order_release);
	for (unsigned lost = (unsigned)MIN(index - head, SAMPLES_KEPT); lost; lost--)
		store(samples, slot - lost, SAMPLE_LOST, run.time);
	for (unsigned i = 0; i < run.count; i++, run.time += run.spacing)
		store(samples, slot + i, run.codes[i], run.time);
	atomic_store_explicit(&samples->head, index + run.count, memory_order_release);
}

void samples_lose(struct samples *samples, uint64_t index, int64_t time)
{
	static const uint16_t lost = SAMPLE_LOST;

	if (index > samples_head(samples))
		samples_put(samples, index - 1,
			    (struct sample_run){
				    .codes = &lost, .count = 1, .time = time, .spacing = 0 });
}

/* How many samples from @index on may have been overwritten while they were read. */
static uint64_t overwritten(const struct samples *samples, uint64_t index)
{
	uint64_t claimed;

	atomic_thread_fence(memory_order_acquire);
	claimed = atomic_load_explicit(&samples->claimed, memory_order_relaxed);
	return claimed > index + SAMPLES_KEPT ? claimed - index - SAMPLES_KEPT : 0;
}

void samples_get(const struct samples *samples, uint64_t index, uint16_t *codes, unsigned count)
{
	uint64_t gone;

	for (unsigned i = 0; i < count; i++)
		codes[i] =
			atomic_load_explicit(&samples->codes[((unsigned)index + i) % SAMPLES_KEPT],
					     memory_order_relaxed);
	gone = overwritten(samples, index);
	for (unsigned i = 0; i < count && i < gone; i++)
		codes[i] = SAMPLE_LOST;
}

int64_t samples_time(const struct samples *samples, uint64_t index)
{
	int64_t time;

	if (!samples->times)
		return (int64_t)index * samples->period;
	time = atomic_load_explicit(&samples->times[index % SAMPLES_KEPT], memory_order_relaxed);
	return overwritten(samples, index) ? -1 : time;
}
