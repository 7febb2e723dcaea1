/* SPDX-License-Identifier: MIT */
/*
 * Produces a capture's samples by polling. It takes each conversion from a board that holds only
 * one, works out which it is, and marks those that it missed. It may run in a thread of its own.
 */
#ifndef BOARDFS_CAPTURE_POLLED_H
#define BOARDFS_CAPTURE_POLLED_H

#include <pthread.h>
#include <stdatomic.h>

#include "boardfs/capture/samples.h"
#include "boardfs/drivers/driver_boards_driver.h"

struct sampler {
	/* Set by the owner. The board's scan begins at the head of @samples. */
	struct samples *samples;
	const struct analog_ops *ops;
	struct bus bus;
	unsigned timer_offset;
	uint32_t divisor[2];
	int64_t tick;

	uint8_t unread[COUNTERS];
	int64_t origin;	 /* when conversion 0 began */
	int64_t aligned; /* when that was last checked against the pacer */
	int64_t taken;	 /* when the last sample was */
	bool gate_stayed_open;
	unsigned wrong_tags;

	pthread_t thread;
	bool threaded;
	int stop_fd;
	atomic_bool stop;
};

/* Either run it in a thread, or call begin() once and then poll() at the times they return. */
int sampler_start_thread(struct sampler *sampler, struct error *err);
void sampler_stop(struct sampler *sampler);
int64_t sampler_begin(struct sampler *sampler);
int64_t sampler_poll(struct sampler *sampler);

#endif
