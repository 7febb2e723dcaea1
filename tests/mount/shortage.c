// SPDX-License-Identifier: MIT
/*
 * Linked into a copy of boardfs with --wrap, this makes the calls that need memory, a descriptor or
 * disk space fail, or else the calls to a GPIO chip. All of a daemon's processes count their calls
 * in the file that $SHORTAGE names.
 */
#define FUSE_USE_VERSION 35

#include <errno.h>
#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <linux/fuse.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "boardfs/transport/bus.h"
#include "boardfs/transport/gpio.h"

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,bugprone-macro-parentheses)
 */

enum fault {
	FAULT_SHORTAGE,
	FAULT_FAILS,
	FAULT_FAILS_BUT_ACTS,
	FAULT_STALLS /* until the plan changes */
};

/* The calls numbered @first to @last fail. */
static struct {
	atomic_int calls;
	atomic_int first;
	atomic_int last;
	atomic_int fault;
} * plan;

static bool is_struck(void)
{
	const int number = ++plan->calls;

	return number >= plan->first && number <= plan->last;
}

static bool fails(int errnum)
{
	if (!plan || plan->fault != FAULT_SHORTAGE || !is_struck())
		return false;
	errno = errnum;
	return true;
}

/* Returns how this call to @chip fails, or 0. A trial's chip has no guard, and is left alone. */
static int strike_chip(struct gpio_chip *chip)
{
	const int fault = plan->fault;
	const int first = plan->first;

	if (fault == FAULT_SHORTAGE || !chip->guard || !is_struck())
		return 0;
	if (fault != FAULT_STALLS)
		return fault;
	call_begin(chip->guard);
	while (plan->first == first)
		usleep(1000);
	call_end(chip->guard);
	return 0;
}

#define WRAP_CHIP(name, parameters, arguments) \
	int __real_##name parameters; \
	int __wrap_##name parameters; \
	int __wrap_##name parameters \
	{ \
		const int fault = strike_chip(chip); \
		const int rc = fault == FAULT_FAILS ? 0 : __real_##name arguments; \
\
		return fault ? error_set(err, EREMOTEIO, "the call was made to fail") : rc; \
	}

#define WRAP(type, name, errnum, failure, parameters, arguments) \
	type __real_##name parameters; \
	type __wrap_##name parameters; \
	type __wrap_##name parameters \
	{ \
		return fails(errnum) ? failure : __real_##name arguments; \
	}

/* clang-format off */
WRAP(void *, malloc, ENOMEM, NULL, (size_t a), (a))
WRAP(void *, calloc, ENOMEM, NULL, (size_t a, size_t b), (a, b))
WRAP(void *, realloc, ENOMEM, NULL, (void *a, size_t b), (a, b))
WRAP(char *, strdup, ENOMEM, NULL, (const char *a), (a))
WRAP(void *, mmap64, ENOMEM, MAP_FAILED, (void *a, size_t b, int c, int d, int e, off_t f), (a, b, c, d, e, f))
WRAP(pid_t, fork, ENOMEM, -1, (void), ())
WRAP(int, pthread_create, ENOMEM, EAGAIN, (pthread_t *a, const pthread_attr_t *b, void *(*c)(void *), void *d), (a, b, c, d))
WRAP(int, ftruncate64, ENOMEM, -1, (int a, off_t b), (a, b))
WRAP(int, rename, ENOSPC, -1, (const char *a, const char *b), (a, b))
WRAP(int, posix_fallocate64, ENOSPC, ENOSPC, (int a, off_t b, off_t c), (a, b, c))
WRAP(int, memfd_create, EMFILE, -1, (const char *a, unsigned b), (a, b))
WRAP(int, timerfd_create, EMFILE, -1, (int a, int b), (a, b))
WRAP(int, eventfd, EMFILE, -1, (unsigned a, int b), (a, b))
WRAP(int, signalfd, EMFILE, -1, (int a, const sigset_t *b, int c), (a, b, c))
WRAP(int, epoll_create1, EMFILE, -1, (int a), (a))
WRAP(int, socket, EMFILE, -1, (int a, int b, int c), (a, b, c))
WRAP(int, socketpair, EMFILE, -1, (int a, int b, int c, int *d), (a, b, c, d))
WRAP(int, pipe2, EMFILE, -1, (int *a, int b), (a, b))
WRAP_CHIP(gpio_get, (struct gpio_chip *chip, unsigned a, uint8_t b, struct error *err), (chip, a, b, err))
WRAP_CHIP(gpio_set, (struct gpio_chip *chip, unsigned a, uint8_t b, uint8_t c, struct error *err), (chip, a, b, c, err))
WRAP_CHIP(gpio_configure, (struct gpio_chip *chip, unsigned a, struct gpio_setup b, struct error *err), (chip, a, b, err))

int __real_mkdir(const char *path, mode_t mode);
int __wrap_mkdir(const char *path, mode_t mode);
int __real_open64(const char *path, int flags, ...);
int __wrap_open64(const char *path, int flags, mode_t mode);
void __real_fuse_session_process_buf(struct fuse_session *session, const struct fuse_buf *buffer);
void __wrap_fuse_session_process_buf(struct fuse_session *session, const struct fuse_buf *buffer);
/* clang-format on */

/* A folder that exists gives EEXIST, even on a full disk. */
int __wrap_mkdir(const char *path, mode_t mode)
{
	return access(path, F_OK) && fails(ENOSPC) ? -1 : __real_mkdir(path, mode);
}

int __wrap_open64(const char *path, int flags, mode_t mode)
{
	return fails(EMFILE) ? -1 : __real_open64(path, flags, mode);
}

/* libfuse 3.18.2, built without statx, drops that request. Its opcode is 52. */
void __wrap_fuse_session_process_buf(struct fuse_session *session, const struct fuse_buf *buffer)
{
	if (((const struct fuse_in_header *)buffer->mem)->opcode != 52)
		__real_fuse_session_process_buf(session, buffer);
}

__attribute__((constructor)) static void map_plan(void)
{
	const char *const path = getenv("SHORTAGE");
	const int fd = path ? __real_open64(path, O_RDWR) : -1;
	void *const map =
		__real_mmap64(NULL, sizeof(*plan), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	if (map == MAP_FAILED)
		abort();
	plan = map;
	close(fd);
}

/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,bugprone-macro-parentheses) */
