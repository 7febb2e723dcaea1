/* SPDX-License-Identifier: MIT */
/* The three counters, and what is built from them. */
#ifndef BOARDFS_COUNTER_H
#define BOARDFS_COUNTER_H

#include "boardfs/i8254.h"
#include "boardfs/state.h"

struct board;

enum measurement {
	MEASURE_NOTHING,
	MEASURE_FREQUENCY,
	MEASURE_PULSE_WIDTH
};

struct measure {
	enum measurement kind; /* what is running */
	struct timer timer;
	unsigned waiters;
	unsigned generation; /* counts those that have ended */
	int64_t start;
	uint8_t clocks[COUNTERS]; /* to put back afterwards */

	struct tally tally;
	uint64_t first_total;

	bool armed; /* the gate has been seen low */
	uint32_t wrap_base;
	uint32_t dither;
	int64_t looked;
	int64_t ticks; /* into the running pulse at that look, or -1 */

	int result;    /* 0 or a negative errno */
	int64_t value; /* millihertz or nanoseconds */
	struct error error;
};

/* The plain counter: counter.c */

bool counters_fitted(const struct board *board);
/* The clock that it really gets: a declared wire makes counter 2's external clock a cascade. */
enum counter_clock counter_clock(const struct board *board, unsigned counter);
uint32_t counter_internal_hz(const struct board *board, unsigned counter);
/* Pulses a second going in and coming out, if the gate is open; negative where unknown. */
double counter_input_rate(const struct board *board, unsigned counter);
double counter_output_rate(const struct board *board, unsigned counter);
/* -EBUSY if the counter is being used for something that its own files must not disturb. */
int counter_check_unclaimed(struct board *board, unsigned counter);
/* The same, and also if a port's sampling clock would stop with it. */
int counter_check_stoppable(struct board *board, unsigned counter);
/* -EBUSY if it is being used at all. */
int counter_check_free(struct board *board, unsigned counter);

int counter_set_mode(struct board *board, unsigned counter, unsigned mode);
int counter_set_bcd(struct board *board, unsigned counter, bool bcd);
int counter_set_preset(struct board *board, unsigned counter, uint32_t preset);
int counter_set_clock(struct board *board, unsigned counter, enum counter_clock clock);
int counter_set_gate(struct board *board, unsigned counter, bool cascade);
/* -EIO if a kill has left the order of the count's bytes unknown. */
int counter_check_order(struct board *board, unsigned counter);
/* With the count as users mean it: the preset until that is loaded, and 65536 rather than 0. */
int counter_read(struct board *board, unsigned counter, struct i8254_reading *reading);

/* For the functions below. A @preset of 0 leaves the counter waiting. */
void counter_program(struct board *board, unsigned counter, enum counter_use use, unsigned mode,
		     uint32_t preset);
void counter_select_clock(struct board *board, unsigned counter, enum counter_clock clock);
/* Stops the counter with OUT as it is, and any that only served it. */
void counter_release(struct board *board, unsigned counter);
/* After a restart: finishes what was pending, and frees what a reader had claimed. */
void counters_recover(struct board *board);
/* Reads one counter so that OUT agrees with the count. Returns the instant. */
int64_t counter_look(struct board *board, unsigned counter, struct i8254_reading *reading);
/* Reads the counters of @mask at one instant, which it returns. */
int64_t counters_snapshot(struct board *board, unsigned mask,
			  struct i8254_reading readings[static COUNTERS]);

/* Rates: frequency.c */

/* Splits @total into @count divisors of 2 to 65536 whose product is near it, smallest first. */
void split_divisor(double total, unsigned count, uint32_t *divisors);
/* A square wave on OUT. 0 stops it. */
int counter_set_frequency(struct board *board, unsigned counter, double hz);

/* Totals: total.c */

void totals_init(struct board *board);
/* Adds a reading of a counter that wraps at 65536. @known_rate is negative if there is none. */
void tally_add(struct tally *tally, struct i8254_reading reading, int64_t time, double known_rate);
/* The count that the chip showed at the tally's latest reading. */
uint32_t tally_count(const struct tally *tally);
int total_start(struct board *board, unsigned counter, bool from_zero);
void total_stop(struct board *board, unsigned counter);
int total_read(struct board *board, unsigned counter, uint64_t *total);
/* Looks at every running total, and plans the next look. */
void totals_update(struct board *board);
/* The same after simulated pulses, which took no time and so say nothing of the rate. */
void totals_add_burst(struct board *board);

/* Measurements: measure.c */

void measure_init(struct board *board);
/* Starts one, or joins the same kind. It is over when measure.generation moves on. */
int measure_join(struct board *board, enum measurement kind);
/* Gives up waiting. The last to leave ends the measurement. */
void measure_leave(struct board *board);

#endif
