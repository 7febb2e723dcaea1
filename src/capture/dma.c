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
/* A channel that has a byte due, and does not move for this long, has failed. */
#define TIMEOUT (10 * MSEC)
/*
 * A skipped conversion puts one tag out of order, but a lost byte does that to most of the tags
 * that follow. These limits tell the two apart.
 */
#define DOUBT_PER_BREAK 4
#define MOST_DOUBT	(4 * DOUBT_PER_BREAK)

static uint16_t word_at(const struct dma *dma, uint64_t position)
{
	const size_t mask = dma->size - 1;
	const size_t offset = (size_t)position;

	return (uint16_t)(dma->ring[offset & mask] | dma->ring[(offset + 1) & mask] << 8);
}

static int check_test_sample(struct dma *dma, int sent, uint64_t *position, struct error *err)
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

int dma_reader_test(struct dma *dma, struct device *dev, const struct analog_ops *ops,
		    int64_t period, uint64_t *position)
{
	const uint32_t rate = (uint32_t)(SAMPLE_BYTES * SEC / period);
	int rc = dma->ops->start(dma, rate + rate / DRIFT + 1, dev->err);

	if (rc)
		return rc;
	rc = check_test_sample(dma, device_result(dev, ops->send_one(dev)), position, dev->err);
	if (rc)
		dma->ops->stop(dma);
	return rc;
}

void dma_reader_begin(struct dma_reader *dma_reader, struct samples *samples, struct dma *dma,
		      const struct clock *clock, uint64_t position, int64_t lead)
{
	const int64_t now = clock_now(clock);

	*dma_reader = (struct dma_reader){ .samples = samples,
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
static void advance(struct dma_reader *dma_reader, uint64_t count)
{
	const int64_t span = (int64_t)count * dma_reader->samples->period;

	dma_reader->index += count;
	if (dma_reader->samples->trigger == TRIGGER_PACER)
		dma_reader->due += span + span / DRIFT;
}

static void put(struct dma_reader *dma_reader, const uint16_t *codes, unsigned count)
{
	if (!count)
		return;
	samples_put(dma_reader->samples, dma_reader->index,
		    (struct sample_run){ .codes = codes,
					 .count = count,
					 .time = dma_reader->time,
					 .spacing = dma_reader->spacing });
	dma_reader->time += count * dma_reader->spacing;
	advance(dma_reader, count);
}

static int column_after(const struct samples *samples, int column)
{
	return column < 0 ? -1 : column + 1 == (int)samples->length ? 0 : column + 1;
}

static bool tags_make_sense(struct dma_reader *dma_reader, const uint16_t *words, unsigned count)
{
	const struct samples *const samples = dma_reader->samples;
	unsigned doubt = dma_reader->doubt;
	int next_tagged = dma_reader->next_tagged;

	for (unsigned i = 0; i < count && doubt <= MOST_DOUBT; i++) {
		const int column = samples->column[words[i] & TAG_MASK];

		if (column < 0 || column != next_tagged)
			doubt += DOUBT_PER_BREAK;
		else if (doubt)
			doubt--;
		next_tagged = column_after(samples, column);
	}
	dma_reader->doubt = doubt;
	return doubt <= MOST_DOUBT;
}

/*
 * Stores samples at the places that their tags give. One unexpected tag is a lost sample. If the
 * next tag follows on from it, the board has skipped conversions.
 */
static void store_samples(struct dma_reader *dma_reader, uint16_t *words, unsigned count)
{
	const struct samples *const samples = dma_reader->samples;
	int expected = (int)dma_reader->column;
	int next_tagged = dma_reader->next_tagged;
	unsigned first = 0;

	for (unsigned i = 0; i < count; i++) {
		const int column = samples->column[words[i] & TAG_MASK];

		if (column != expected && column >= 0 && column == next_tagged) {
			put(dma_reader, words + first, i - first);
			advance(dma_reader, ((unsigned)(column - expected) + samples->length) %
						    samples->length);
			expected = column;
			first = i;
		}
		words[i] = column == expected ? words[i] >> TAG_BITS : SAMPLE_LOST;
		expected = column_after(samples, expected);
		next_tagged = column_after(samples, column);
	}
	put(dma_reader, words + first, count - first);
	dma_reader->column = (unsigned)expected;
	dma_reader->next_tagged = next_tagged;
}

/* Skips the samples that DMA has already overwritten. Returns how many. */
static uint64_t skip_overrun(struct dma_reader *dma_reader, uint64_t position)
{
	const uint64_t behind = position + IN_FLIGHT - dma_reader->taken;
	uint64_t count;

	if (behind <= dma_reader->dma->size)
		return 0;
	count = (behind - dma_reader->dma->size + 1) / SAMPLE_BYTES;
	dma_reader->taken += count * SAMPLE_BYTES;
	dma_reader->time += (int64_t)count * dma_reader->spacing;
	dma_reader->column = (unsigned)((dma_reader->column + count) % dma_reader->samples->length);
	dma_reader->next_tagged = (int)dma_reader->column;
	advance(dma_reader, count);
	return count;
}

static int out_of_step(const struct dma_reader *dma_reader, struct error *err)
{
	return error_set(err, EILSEQ, "the bytes on DMA %u fell out of step",
			 dma_reader->dma->channel);
}

/* DMA goes on during the copy, so only the position after it shows which bytes are valid. */
static int take_batch(struct dma_reader *dma_reader, struct error *err)
{
	struct dma *const dma = dma_reader->dma;
	const unsigned count =
		(unsigned)MIN((dma_reader->arrived - dma_reader->taken) / SAMPLE_BYTES, BATCH);
	uint16_t words[BATCH];
	uint64_t position;
	uint64_t gone;
	int rc;

	for (unsigned i = 0; i < count; i++)
		words[i] = word_at(dma, dma_reader->taken + (uint64_t)SAMPLE_BYTES * i);
	rc = dma->ops->position(dma, &position, err);
	if (rc)
		return rc;
	gone = skip_overrun(dma_reader, position);
	if (gone >= count)
		return 0;
	if (!tags_make_sense(dma_reader, words + gone, count - (unsigned)gone))
		return out_of_step(dma_reader, err);
	store_samples(dma_reader, words + gone, count - (unsigned)gone);
	dma_reader->taken += (count - gone) * SAMPLE_BYTES;
	return 0;
}

/* DMA gives no times. The @count samples came after the last read, and before @now. */
static void estimate_times(struct dma_reader *dma_reader, int64_t count, int64_t now)
{
	const int64_t period = dma_reader->samples->period;

	if (dma_reader->samples->trigger == TRIGGER_PACER_GATED) {
		dma_reader->spacing = period;
		dma_reader->time =
			MAX(dma_reader->time, MAX(dma_reader->looked, now - count * period));
	} else {
		dma_reader->spacing = MAX(now - dma_reader->looked, 0) / count;
		dma_reader->time = MAX(dma_reader->time, dma_reader->looked + dma_reader->spacing);
	}
}

/* The tags cannot show that a whole scan was lost, but with the pacer the elapsed time does. */
static int check_pace(struct dma_reader *dma_reader, int64_t before, struct error *err)
{
	const struct samples *const samples = dma_reader->samples;
	const bool begun = dma_reader->arrived > dma_reader->taken;
	const int64_t late = before - dma_reader->due - DELIVERY - (begun ? samples->period : 0);
	uint64_t missing;

	if (late < 0)
		return 0;
	if (late >= TIMEOUT && before - dma_reader->moved >= TIMEOUT)
		return error_set(err, ETIMEDOUT, "DMA %u stopped delivering",
				 dma_reader->dma->channel);
	missing = (uint64_t)(late / (samples->period + samples->period / DRIFT)) + 1;
	/* While nothing arrives, it is not yet known whether the channel or the board is late. */
	if (dma_reader->moved >= before)
		advance(dma_reader, missing - missing % samples->length);
	return 0;
}

int dma_reader_read(struct dma_reader *dma_reader, struct error *err)
{
	const struct samples *const samples = dma_reader->samples;
	const int64_t before = clock_now(dma_reader->clock);
	uint64_t position;
	int rc = dma_reader->dma->ops->position(dma_reader->dma, &position, err);
	const int64_t now = clock_now(dma_reader->clock);
	bool any;

	if (rc)
		return rc;
	if (position != dma_reader->arrived)
		dma_reader->moved = now;
	dma_reader->arrived = position;
	any = position >= dma_reader->taken + SAMPLE_BYTES;
	if (any && samples->trigger != TRIGGER_PACER)
		estimate_times(dma_reader, (int64_t)(position - dma_reader->taken) / SAMPLE_BYTES,
			       now);
	dma_reader->looked = now;
	while (!rc && position >= dma_reader->taken + SAMPLE_BYTES)
		rc = take_batch(dma_reader, err);
	if (!rc && position > dma_reader->taken && before - dma_reader->moved >= TIMEOUT)
		rc = out_of_step(dma_reader, err);
	if (rc || samples->trigger != TRIGGER_PACER)
		return rc;
	if (any && position >= dma_reader->taken)
		dma_reader->due =
			MIN(dma_reader->due, now + samples->period + samples->period / DRIFT);
	return check_pace(dma_reader, before, err);
}

void dma_reader_mark_lost(struct dma_reader *dma_reader)
{
	struct samples *const samples = dma_reader->samples;
	const int64_t now = clock_now(dma_reader->clock);
	uint64_t index = dma_reader->index;

	/* Without the pacer the loss cannot be counted, so one empty row stands for it. */
	if (samples->trigger != TRIGGER_PACER)
		index += samples->length;
	else if (now >= dma_reader->due)
		index += (uint64_t)((now - dma_reader->due) / samples->period) + 1;
	index += samples->length - 1;
	samples_lose(samples, index - index % samples->length, MAX(now, dma_reader->time));
}
