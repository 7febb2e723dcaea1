/* SPDX-License-Identifier: MIT */
/*
 * The producing half of a capture. It takes each conversion from a board that holds only one,
 * works out which it is, and marks those that it missed. It may run in a thread of its own.
 */
#ifndef BOARDFS_CORE_SAMPLER_H
#define BOARDFS_CORE_SAMPLER_H

#include <pthread.h>
#include <stdatomic.h>

#include "boardfs/boards/driver.h"

/* Samples kept for the readers: 1.3 s at full speed. */
#define SAMPLER_RING 131072U
#define SAMPLE_LOST  0xffffU

struct sampler {
	/* Set by the owner. */
	const struct analog_ops *ops;
	struct bus bus;
	unsigned timer_offset;
	enum adc_trigger trigger;
	unsigned first;	 /* channel */
	unsigned length; /* of the scan */
	unsigned channels;
	uint32_t divisor[2];
	int64_t tick;
	int64_t period;

	_Atomic uint16_t *codes;
	_Atomic int64_t *times;	  /* only where the pacer does not fix them */
	_Atomic uint64_t claimed; /* slots below this index may have been overwritten */
	_Atomic uint64_t head;	  /* samples below this index are complete */

	uint8_t unread[COUNTERS];
	int64_t origin;	 /* when conversion 0 began */
	int64_t aligned; /* when that was last checked against the pacer */
	int64_t taken;	 /* when the last sample was */
	bool gate_stayed_open;
	unsigned wrong_tags;

	pthread_t thread;
	int stop_fd; /* -1 without a thread */
	atomic_bool stop;
};

/* Allocates the ring. Follow with sampler_close() always. */
int sampler_open(struct sampler *sampler, struct error *err);
void sampler_close(struct sampler *sampler);
/* Either run it in a thread, or call begin() once and then poll() at the times they return. */
int sampler_start_thread(struct sampler *sampler, struct error *err);
void sampler_stop(struct sampler *sampler);
int64_t sampler_begin(struct sampler *sampler);
int64_t sampler_poll(struct sampler *sampler);

/* A sample below head: its code, or -1 if it was missed or has been overwritten. */
int sampler_code(const struct sampler *sampler, uint64_t index);
/* Its time since the first, or -1 if that is no longer known. */
int64_t sampler_time(const struct sampler *sampler, uint64_t index);

#endif
