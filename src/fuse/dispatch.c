// SPDX-License-Identifier: MIT
/* Which thread serves a request. */
#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>

#include "internal.h"

#define for_each_queued(queued, fs) \
	for (struct queued_request * (queued) = (void *)(fs)->requests.queue.next; \
	     &(queued)->link != &(fs)->requests.queue; (queued) = (void *)(queued)->link.next)

static bool concerns_removed_file(const struct fs *fs, const struct fuse_in_header *request)
{
	switch (request->opcode) {
	case FUSE_FORGET:
	case FUSE_FLUSH:
	case FUSE_RELEASE:
	case FUSE_RELEASEDIR:
		return false;
	default:
		return request->nodeid && !node_of_inode(fs, request->nodeid);
	}
}

/* libfuse takes INIT only once, and would keep an interrupt that came too late. */
static bool is_stale(const struct fs *fs, const struct fuse_in_header *request)
{
	const struct fuse_interrupt_in *const interrupt = (const void *)(request + 1);

	if (request->opcode == FUSE_INTERRUPT)
		return !requests_is_unanswered(&fs->requests, interrupt->unique);
	return request->opcode == FUSE_INIT && fs->ready;
}

static void serve(struct fs *fs, const struct fuse_in_header *request)
{
	const struct fuse_buf buffer = { .size = request->len, .mem = (void *)request };
	const struct request_frame outer = requests_begin(&fs->requests, request);

	if (concerns_removed_file(fs, request))
		requests_fail(&fs->requests, request->unique, ENODEV);
	else if (request_is_unsupported(request))
		requests_fail(&fs->requests, request->unique, ENOSYS);
	else if (!is_stale(fs, request))
		fuse_session_process_buf(fs->session, &buffer);
	requests_end(&fs->requests, outer);
}

/* Overdue timers run first, or a late write to the watchdog would erase its expiry. */
static void catch_up(struct fs *fs)
{
	if (fs->tree && !fs->tree->board->clock.setting.manual)
		clock_catch_up(&fs->tree->board->clock);
}

static void serve_queued(struct fs *fs, struct queued_request *queued)
{
	queued->running = true;
	serve(fs, &queued->header);
	requests_dequeue(&fs->requests, queued);
}

/* The open file that a request is about, or NULL. */
static const struct open_file *file_of_request(const struct fs *fs,
					       const struct fuse_in_header *request)
{
	switch (request->opcode) {
	case FUSE_READ:
	case FUSE_WRITE:
	case FUSE_POLL:
	case FUSE_RELEASE:
		/* The arguments of all four begin with the file's number. */
		return file_lookup(fs, *(const uint64_t *)(request + 1));
	case FUSE_GETATTR:
		return file_of_getattr(fs, request);
	default:
		return NULL;
	}
}

static enum bus_use bus_use_of(const struct fs *fs, const struct fuse_in_header *request)
{
	const struct open_file *const file = file_of_request(fs, request);
	const struct node *const node = node_of_inode(fs, request->nodeid);
	const void *const argument = request + 1;

	if (request->opcode == FUSE_OPEN && node && node->file)
		return bus_use_of_open(node->file);
	switch (file ? request->opcode : 0) {
	case FUSE_READ:
		return bus_use_of_read(file->handle,
				       ((const struct fuse_read_in *)argument)->offset);
	case FUSE_WRITE:
		return bus_use_of_write(file->handle);
	case FUSE_POLL:
		return ((const struct fuse_poll_in *)argument)->events & POLLPRI
			       ? bus_use_of_urgent_poll(file->handle)
			       : BUS_UNUSED;
	case FUSE_RELEASE:
		return bus_use_of_close(file->handle);
	case FUSE_GETATTR:
		return bus_use_of_seek(file->handle);
	default:
		return BUS_UNUSED;
	}
}

/* The requests on one open file keep their order. */
static bool follows_another(const struct fs *fs, const struct fuse_in_header *request)
{
	const struct open_file *const file = file_of_request(fs, request);

	for_each_queued(queued, fs) {
		if (!file || &queued->header == request)
			break;
		if (file_of_request(fs, &queued->header) == file)
			return true;
	}
	return false;
}

static struct queued_request *first_to_overtake(const struct fs *fs)
{
	for_each_queued(queued, fs)
		if (!queued->running &&
		    bus_use_may_overtake(fs->tree->board, bus_use_of(fs, &queued->header)) &&
		    !follows_another(fs, &queued->header))
			return queued;
	return NULL;
}

void dispatch_overtaking(struct fs *fs)
{
	struct queued_request *queued;

	while (fs->replayed && !fs->stopping && (queued = first_to_overtake(fs)))
		serve_queued(fs, queued);
}

static bool has_queue(const struct fs *fs)
{
	return fs->requests.queue.next != &fs->requests.queue;
}

static bool is_urgent(const struct fs *fs, const struct queued_request *queued)
{
	return fs->tree->board->model->remote && queued->header.opcode == FUSE_WRITE;
}

/* On a remote board, writes go ahead of the requests on other files, but not for ever. */
static struct queued_request *next_to_serve(const struct fs *fs)
{
	struct queued_request *const first = (struct queued_request *)fs->requests.queue.next;

	for_each_queued(queued, fs)
		if (first->overtakes < MAX_OVERTAKES && is_urgent(fs, queued) &&
		    !follows_another(fs, &queued->header))
			return queued;
	return first;
}

static void post_queue(struct fs *fs)
{
	if (has_queue(fs) && !fs->queue_running)
		loop_post(fs->tree->board->clock.loop, &fs->queue_job,
			  is_urgent(fs, next_to_serve(fs)) ? RANK_WRITE : RANK_READ);
}

/* Readers that wait together share a reading, since it is asked for after each of them came. */
static void serve_on_bus(struct fs *fs, struct queued_request *queued)
{
	struct board *const board = fs->tree->board;

	((struct queued_request *)fs->requests.queue.next)->overtakes++;
	if (queued->header.opcode == FUSE_READ)
		board->bus.reuse_after = queued->time - board->model->max_age;
	serve_queued(fs, queued);
	board->bus.reuse_after = NEVER;
}

/* One at a time, so that the bus's timers and its other boards get their turns. */
static void serve_next(void *context)
{
	struct fs *const fs = context;

	if (fs->queue_running || fs->stopping)
		return;
	fs->queue_running = true;
	catch_up(fs);
	if (has_queue(fs))
		serve_on_bus(fs, next_to_serve(fs));
	fs->queue_running = false;
	post_queue(fs);
}

static void wake_queue(void *context)
{
	struct fs *const fs = context;

	eventfd_read(fs->queue_wakeup.fd, &(eventfd_t){ 0 });
	post_queue(fs);
}

void dispatch(struct fs *fs, const struct fuse_in_header *request)
{
	struct queued_request *const queued = requests_find_queued(&fs->requests, request);

	if (fs->queue_wakeup.fd < 0) {
		catch_up(fs);
		if (queued)
			serve_queued(fs, queued);
		else
			serve(fs, request);
		return;
	}
	if (requests_is_new(&fs->requests, request) &&
	    (bus_use_of(fs, request) != BUS_UNUSED || follows_another(fs, request)))
		requests_enqueue(&fs->requests);
	else if (!queued)
		serve(fs, request);
}

void dispatch_queue(struct fs *fs)
{
	if (fs->queue_wakeup.fd < 0 || !has_queue(fs))
		return;
	dispatch_overtaking(fs);
	eventfd_write(fs->queue_wakeup.fd, 1);
}

int dispatch_open(struct fs *fs, struct error *err)
{
	struct loop *const loop = fs->tree ? fs->tree->board->clock.loop : fs->loop;

	if (loop == fs->loop)
		return 0;
	fs->queue_job = (struct loop_job){ .run = serve_next, .context = fs };
	fs->queue_wakeup = (struct loop_source){ .fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
						 .ready = wake_queue,
						 .context = fs };
	return loop_add(loop, &fs->queue_wakeup, err);
}

void dispatch_close(struct fs *fs)
{
	if (fs->queue_wakeup.fd < 0)
		return;
	loop_cancel(&fs->queue_job);
	loop_close_source(fs->tree->board->clock.loop, &fs->queue_wakeup);
	for_each_queued(queued, fs)
		requests_fail(&fs->requests, queued->header.unique, ENODEV);
}
