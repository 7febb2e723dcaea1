/* SPDX-License-Identifier: MIT */
/*
 * Requests between the kernel's handing them out and their answer. The kernel never hands one out
 * twice, and its caller cannot even be killed until it is answered. So each is read straight into
 * lasting memory, where the next worker finds it.
 */
#ifndef BOARDFS_FUSE_REQUESTS_H
#define BOARDFS_FUSE_REQUESTS_H

#include <linux/fuse.h>
#include <stdatomic.h>

#include "boardfs/persist/fdstore.h"
#include "boardfs/persist/shm.h"
#include "boardfs/util/list.h"

#define SHORT_ANSWER 256

/* A read that is answered later, while other requests come in. */
struct held_read {
	_Atomic uint32_t used;
	uint32_t unused;
	struct fuse_in_header header;
	struct fuse_read_in read;
};

/* A request that waits for a slow bus. It has a copy in lasting memory. */
struct queued_request {
	struct list link;
	unsigned slot;
	bool running;
	struct fuse_in_header header; /* with the rest of the request behind it */
};

/* What one request leaves behind while another is served in the middle of it. */
struct intake_frame {
	const struct fuse_in_header *current;
	struct held_read *replayed;
	uint64_t busy;
};

struct intake {
	int fd;
	uint32_t id;
	struct tray *tray;
	size_t size;
	struct shelf held;
	int slots;	   /* a sparse file for the queued requests; -1 until one is needed */
	struct list queue; /* oldest first */
	const struct fuse_in_header *current;  /* between intake_begin() and intake_end() */
	struct held_read *replayed;	       /* where that is, if it was held before */
	const struct fuse_in_header **pending; /* what earlier workers left, oldest first */
	unsigned pending_count;
	struct {
		struct fuse_out_header header; /* its length is 0 while there is none */
		char data[SHORT_ANSWER];
	} answer;
};

struct kept_name {
	char text[KEPT_NAME_MAX + 1];
};

/* The name under which @part of mount @id is kept. */
struct kept_name mount_part(uint32_t id, const char *part);

/*
 * Finds what is still pending, and fails a request that has ended too many workers. Returns false
 * without memory. Follow with intake_close() always.
 */
bool intake_open(struct intake *intake, int fd, uint32_t id, bool after_crash);
void intake_close(struct intake *intake);
bool intake_is_pending(const struct intake *intake, uint64_t unique);
/* The INIT request, if an earlier worker has had it; or NULL. */
const struct fuse_in_header *intake_init(const struct intake *intake);
/* Waits for the next request. NULL comes with an errno. */
const struct fuse_in_header *intake_next(struct intake *intake);

/* Give the result to intake_end(). */
struct intake_frame intake_begin(struct intake *intake, const struct fuse_in_header *request);
/*
 * Leaves up to SHORT_ANSWER bytes for intake_end() to send. Sending hands the processor to the
 * caller, after which every return up a deep stack would be mispredicted.
 */
void intake_answer(struct intake *intake, const void *data, size_t size);
void intake_end(struct intake *intake, struct intake_frame outer);

/* Whether @request is where intake_next() reads requests to. Only such a one can be queued. */
bool intake_is_new(const struct intake *intake, const struct fuse_in_header *request);
/* Moves the new request to the end of the queue. If that fails, it is answered with the error. */
void intake_enqueue(struct intake *intake);
/* NULL if @request is not in the queue. */
struct queued_request *intake_queued(const struct intake *intake,
				     const struct fuse_in_header *request);
/* Once it has been answered. */
void intake_dequeue(struct intake *intake, struct queued_request *request);
/* Holds the current request, which is a read. NULL without memory. */
struct held_read *intake_hold(struct intake *intake);
/* Once it has been answered. This needs no lock. */
void intake_release(struct held_read *read);

/* Answers without libfuse. */
void intake_fail(const struct intake *intake, uint64_t unique, int errnum);
/* Tells those who poll with the kernel's handle @kh to ask again. */
void intake_wake_pollers(const struct intake *intake, uint64_t kh);

#endif
