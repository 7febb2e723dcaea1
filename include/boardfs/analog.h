/* SPDX-License-Identifier: MIT */
/* Analog inputs and outputs, and paced capture. Volts are microvolts. */
#ifndef BOARDFS_ANALOG_H
#define BOARDFS_ANALOG_H

#include "boardfs/board.h"

#define ANALOG_CODES	4096
#define MAX_SAMPLE_RATE 100000

/* Single conversions, outputs and thresholds: analog.c */

unsigned ain_count(const struct board *board);
int32_t ain_volts(const struct board *board, unsigned code);
/* Returns a code. @announce lets the conversion raise the adc source. */
int ain_read(struct board *board, unsigned channel, bool announce);
/* A NULL @level turns the threshold off. A negative @hysteresis asks for the default. */
int ain_set_threshold(struct board *board, unsigned channel, enum threshold_kind kind,
		      const int32_t *level, int32_t hysteresis);
bool ain_is_watched(const struct board *board, unsigned channel);
/* Compares a conversion with the channel's thresholds. */
void ain_observed(struct board *board, unsigned channel, unsigned code);
/* Reports a conversion as an event of the adc source. */
void adc_converted(struct board *board, unsigned channel, unsigned code, struct irq_cause cause);

int32_t aout_volts(const struct board *board, unsigned channel, unsigned code);
/* Returns the code that is nearest to @volts. */
int aout_code(struct board *board, unsigned channel, int32_t volts);
void aout_write(struct board *board, unsigned channel, unsigned code);

/* The scan: adc.c */

int adc_set_scan(struct board *board, unsigned first, unsigned last);
int adc_set_rate(struct board *board, double hz);
int adc_set_trigger(struct board *board, enum adc_trigger trigger);
/* Nanoseconds from one conversion to the next. */
int64_t adc_period(const struct board *board);
unsigned adc_scan_length(const struct board *board);
unsigned adc_scan_channel(const struct board *board, unsigned column);
bool adc_scans(const struct board *board, unsigned channel);
/* -EBUSY if a running capture keeps @channel from being converted. */
int adc_check_reachable(struct board *board, unsigned channel);

/* Capture: capture.c */

struct capture_reader {
	uint64_t row;
	uint64_t missed_before; /* conversions missed before this reader's first row */
	uint64_t blanks;	/* empty cells that it was given */
	uint64_t dropped;	/* those of them that only it lost */
};

struct capture_row {
	int64_t time;	    /* since the first conversion; negative if it is no longer known */
	int code[MAX_AINS]; /* in scan order; negative if lost */
};

/* The first reader starts the conversions, and the last one stops them. */
int capture_join(struct board *board, struct capture_reader *reader);
void capture_leave(struct board *board);
bool capture_ready(const struct board *board, const struct capture_reader *reader);
/* Returns false if the next row is not complete yet. */
bool capture_next_row(struct board *board, struct capture_reader *reader, struct capture_row *row);
/* The newest code of @channel. */
int capture_latest(struct board *board, unsigned channel);
/* Brings board->samples_lost and the thresholds up to date. */
void capture_drain(struct board *board);

#endif
