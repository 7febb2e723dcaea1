// SPDX-License-Identifier: MIT
/* Taking a capture's samples from a DMA ring. */
#include "internal.h"

#define SAMPLE_BYTES 2
#define TAG_BITS     4
#define TAG_MASK     0x0fU

/* Samples that are copied out of the ring at a time. */
#define BATCH 2048U
/* Bytes that may be in the ring already, though the position does not show them yet. */
#define IN_FLIGHT 16
/* From a trigger until both its bytes are in memory, with a wide margin. */
#define DELIVERY (50 * USEC)
/* The board's crystal and the host's clock differ by less than one part in this. */
#define DRIFT 1000
/* A channel that owes a byte and stands still for this long has failed. */
#define PATIENCE (10 * MSEC)
/* A skipped conversion breaks the run of tags once. Bytes out of step break it all the time. */
#define DOUBT_PER_BREAK 4
#define MOST_DOUBT	(4 * DOUBT_PER_BREAK)

static uint16_t word_at(const struct dma *dma, uint64_t position)
{
	const size_t mask = dma->size - 1;
	const size_t offset = (size_t)position;

	return (uint16_t)(dma->ring[offset & mask] | dma->ring[(offset + 1) & mask] << 8);
}

static int judge_proof(struct dma *dma, int sent, uint64_t *position, struct error *err)
{
	const int rc = sent < 0 ? sent : dma->ops->position(dma, position, err);

	if (rc)
		return rc;
	if (!*position)
		return error_set(
			err, ETIMEDOUT,
			"no byte arrives on DMA %u; check the jumper, and that this chipset has ISA DMA",
			dma->channel);
	if (*position < SAMPLE_BYTES || word_at(dma, *position - SAMPLE_BYTES) != sent)
		return error_set(err, EILSEQ, "DMA %u does not deliver what the board sends",
				 dma->channel);
	return 0;
}

int collector_prove(struct dma *dma, struct device *dev, const struct analog_ops *ops,
		    int64_t period, uint64_t *position)
{
	const uint32_t rate = (uint32_t)(SAMPLE_BYTES * SEC / period);
	int rc = dma->ops->start(dma, rate + rate / DRIFT + 1, dev->err);

	if (rc)
		return rc;
	rc = judge_proof(dma, device_result(dev, ops->send_one(dev)), position, dev->err);
	if (rc)
		dma->ops->stop(dma);
	return rc;
}

void collector_begin(struct collector *collector, struct samples *samples, struct dma *dma,
		     const struct clock *clock, uint64_t position, int64_t lead)
{
	const int64_t now = clock_now(clock);

	*collector = (struct collector){ .samples = samples,
					 .dma = dma,
					 .clock = clock,
					 .arrived = position,
					 .taken = position,
					 .looked = now,
					 .moved = now,
					 .index = samples_head(samples),
					 .due = now + lead + lead / DRIFT };
}

/* Moves on by @count samples, whether they were stored or not. */
static void advance(struct collector *collector, uint64_t count)
{
	const int64_t span = (int64_t)count * collector->samples->period;

	collector->index += count;
	if (collector->samples->trigger == TRIGGER_PACER)
		collector->due += span + span / DRIFT;
}

static void put(struct collector *collector, const uint16_t *codes, unsigned count)
{
	if (!count)
		return;
	samples_put(collector->samples, collector->index,
		    (struct sample_run){ .codes = codes,
					 .count = count,
					 .time = collector->time,
					 .spacing = collector->spacing });
	collector->time += count * collector->spacing;
	advance(collector, count);
}

static int place_after(const struct samples *samples, int column)
{
	return column < 0 ? -1 : column + 1 == (int)samples->length ? 0 : column + 1;
}

static bool tags_make_sense(struct collector *collector, const uint16_t *words, unsigned count)
{
	const struct samples *const samples = collector->samples;
	unsigned doubt = collector->doubt;
	int sequel = collector->sequel;

	for (unsigned i = 0; i < count && doubt <= MOST_DOUBT; i++) {
		const int column = samples->column[words[i] & TAG_MASK];

		if (column < 0 || column != sequel)
			doubt += DOUBT_PER_BREAK;
		else if (doubt)
			doubt--;
		sequel = place_after(samples, column);
	}
	collector->doubt = doubt;
	return doubt <= MOST_DOUBT;
}

/* One odd tag is a lost sample. If the next follows on from it, the board has skipped some. */
static void place(struct collector *collector, uint16_t *words, unsigned count)
{
	const struct samples *const samples = collector->samples;
	int expected = (int)collector->column;
	int sequel = collector->sequel;
	unsigned first = 0;

	for (unsigned i = 0; i < count; i++) {
		const int column = samples->column[words[i] & TAG_MASK];

		if (column != expected && column >= 0 && column == sequel) {
			put(collector, words + first, i - first);
			advance(collector, ((unsigned)(column - expected) + samples->length) %
						   samples->length);
			expected = column;
			first = i;
		}
		words[i] = column == expected ? words[i] >> TAG_BITS : SAMPLE_LOST;
		expected = place_after(samples, expected);
		sequel = place_after(samples, column);
	}
	put(collector, words + first, count - first);
	collector->column = (unsigned)expected;
	collector->sequel = sequel;
}

/* Passes over the samples that the channel has come round to again. Returns how many. */
static uint64_t skip_overrun(struct collector *collector, uint64_t position)
{
	const uint64_t behind = position + IN_FLIGHT - collector->taken;
	uint64_t count;

	if (behind <= collector->dma->size)
		return 0;
	count = (behind - collector->dma->size + 1) / SAMPLE_BYTES;
	collector->taken += count * SAMPLE_BYTES;
	collector->time += (int64_t)count * collector->spacing;
	collector->column = (unsigned)((collector->column + count) % collector->samples->length);
	collector->sequel = (int)collector->column;
	advance(collector, count);
	return count;
}

static int out_of_step(const struct collector *collector, struct error *err)
{
	return error_set(err, EILSEQ, "the bytes on DMA %u fell out of step",
			 collector->dma->channel);
}

/* The channel does not wait, so only the position after the copy tells what the copy is worth. */
static int take_batch(struct collector *collector, struct error *err)
{
	struct dma *const dma = collector->dma;
	const unsigned count =
		(unsigned)MIN((collector->arrived - collector->taken) / SAMPLE_BYTES, BATCH);
	uint16_t words[BATCH];
	uint64_t position;
	uint64_t gone;
	int rc;

	for (unsigned i = 0; i < count; i++)
		words[i] = word_at(dma, collector->taken + (uint64_t)SAMPLE_BYTES * i);
	rc = dma->ops->position(dma, &position, err);
	if (rc)
		return rc;
	gone = skip_overrun(collector, position);
	if (gone >= count)
		return 0;
	if (!tags_make_sense(collector, words + gone, count - (unsigned)gone))
		return out_of_step(collector, err);
	place(collector, words + gone, count - (unsigned)gone);
	collector->taken += (count - gone) * SAMPLE_BYTES;
	return 0;
}

/* DMA tells no times. The @count samples came after the last look, and before @now. */
static void estimate_times(struct collector *collector, int64_t count, int64_t now)
{
	const int64_t period = collector->samples->period;

	if (collector->samples->trigger == TRIGGER_PACER_GATED) {
		collector->spacing = period;
		collector->time =
			MAX(collector->time, MAX(collector->looked, now - count * period));
	} else {
		collector->spacing = MAX(now - collector->looked, 0) / count;
		collector->time = MAX(collector->time, collector->looked + collector->spacing);
	}
}

/* Whole scans leave no trace in the tags, but a pacer that runs throughout counts them. */
static int check_pace(struct collector *collector, int64_t before, struct error *err)
{
	const struct samples *const samples = collector->samples;
	const bool begun = collector->arrived > collector->taken;
	const int64_t late = before - collector->due - DELIVERY - (begun ? samples->period : 0);
	uint64_t missing;

	if (late < 0)
		return 0;
	if (late >= PATIENCE && before - collector->moved >= PATIENCE)
		return error_set(err, ETIMEDOUT, "DMA %u stopped delivering",
				 collector->dma->channel);
	missing = (uint64_t)(late / (samples->period + samples->period / DRIFT)) + 1;
	/* While nothing arrives, it is not yet known whether the channel or the board is late. */
	if (collector->moved >= before)
		advance(collector, missing - missing % samples->length);
	return 0;
}

int collector_collect(struct collector *collector, struct error *err)
{
	const struct samples *const samples = collector->samples;
	const int64_t before = clock_now(collector->clock);
	uint64_t position;
	int rc = collector->dma->ops->position(collector->dma, &position, err);
	const int64_t now = clock_now(collector->clock);
	bool any;

	if (rc)
		return rc;
	if (position != collector->arrived)
		collector->moved = now;
	collector->arrived = position;
	any = position >= collector->taken + SAMPLE_BYTES;
	if (any && samples->trigger != TRIGGER_PACER)
		estimate_times(collector, (int64_t)(position - collector->taken) / SAMPLE_BYTES,
			       now);
	collector->looked = now;
	while (!rc && position >= collector->taken + SAMPLE_BYTES)
		rc = take_batch(collector, err);
	if (!rc && position > collector->taken && before - collector->moved >= PATIENCE)
		rc = out_of_step(collector, err);
	if (rc || samples->trigger != TRIGGER_PACER)
		return rc;
	if (any && position >= collector->taken)
		collector->due =
			MIN(collector->due, now + samples->period + samples->period / DRIFT);
	return check_pace(collector, before, err);
}

void collector_write_off(struct collector *collector)
{
	struct samples *const samples = collector->samples;
	const int64_t now = clock_now(collector->clock);
	uint64_t index = collector->index;

	/* Without the pacer the loss cannot be counted, so one empty row stands for it. */
	if (samples->trigger != TRIGGER_PACER)
		index += samples->length;
	else if (now >= collector->due)
		index += (uint64_t)((now - collector->due) / samples->period) + 1;
	index += samples->length - 1;
	samples_lose(samples, index - index % samples->length, MAX(now, collector->time));
}
