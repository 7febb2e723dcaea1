// SPDX-License-Identifier: MIT
/* Passing a keeper's state on to the installed program, across exec(). */
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/wait.h>
#include <unistd.h>

#include "internal.h"

#define VARIABLE       "BOARDFS_KEEPER"
#define ASK_TIMEOUT_MS 10000
#define MAX_ARGUMENTS  16

static char *program;

/*
 * One list of fields serves for both saving and restoring. Each number takes 64 bits on any
 * machine.
 */
struct stream {
	int fd;
	bool writing;
	bool failed;
};

static void pass_bytes(struct stream *stream, void *data, size_t size)
{
	const ssize_t done =
		stream->writing ? write(stream->fd, data, size) : read(stream->fd, data, size);

	stream->failed |= done != (ssize_t)size;
}

static int64_t pass_number(struct stream *stream, int64_t number)
{
	pass_bytes(stream, &number, sizeof(number));
	return stream->failed ? 0 : number;
}

/* After a failure nothing is overwritten, since the writer then goes on as it was. */
#define PASS(stream, field) \
	do { \
		const int64_t passed = pass_number(stream, (int64_t)(field)); \
\
		if (!(stream)->failed) \
			(field) = (__typeof__(field))passed; \
	} while (0)

static void pass_fd(struct stream *stream, int *fd)
{
	PASS(stream, *fd);
	if (*fd >= 0)
		fcntl(*fd, F_SETFD, stream->writing ? 0 : FD_CLOEXEC);
}

/* There is no way back from exec, and the worker serves meanwhile. So this waits for memory. */
static void *allocate(size_t size)
{
	void *memory;

	while (!(memory = calloc(1, size)))
		usleep(10000);
	return memory;
}

/* An empty string arrives as NULL. */
static void pass_string(struct stream *stream, char **string)
{
	const size_t length = (size_t)pass_number(stream, *string ? (int64_t)strlen(*string) : 0);

	if (length && !stream->writing)
		*string = allocate(length + 1);
	if (length)
		pass_bytes(stream, *string, length);
}

static void pass_mounts(struct stream *stream, struct mounts *mounts)
{
	PASS(stream, mounts->count);
	PASS(stream, mounts->last_id);
	pass_fd(stream, &mounts->port_lock);
	if (!stream->writing)
		mounts->of = allocate((mounts->count + 1) * sizeof(*mounts->of));
	for (unsigned i = 0; i < mounts->count && !stream->failed; i++) {
		struct mount *const mount = &mounts->of[i];

		pass_string(stream, &mount->path);
		PASS(stream, mount->id);
		PASS(stream, mount->shared);
		pass_fd(stream, &mount->fuse);
		pass_fd(stream, &mount->lock);
		pass_fd(stream, &mount->alarm);
	}
}

/* The list ends with a descriptor of -1. */
static void pass_fdstore(struct stream *stream)
{
	for (unsigned i = 0; !stream->failed; i++) {
		char name[FDSTORE_NAME_MAX + 1] = "";
		const char *held = "";
		int fd = stream->writing ? fdstore_at(i, &held) : -1;

		pass_fd(stream, &fd);
		if (fd < 0)
			return;
		snprintf(name, sizeof(name), "%s", held);
		pass_bytes(stream, name, FDSTORE_NAME_MAX);
		if (!stream->writing)
			fdstore_insert(name, fd);
	}
}

static bool pass_estate(struct stream *stream, struct handover *handover)
{
	pass_fd(stream, &handover->conf.source);
	pass_mounts(stream, &handover->mounts);
	pass_fd(stream, &handover->logger.queue);
	pass_fd(stream, &handover->logger.log.pipe);
	PASS(stream, handover->logger.log.dropped);
	PASS(stream, handover->helper.pid);
	pass_fd(stream, &handover->helper.socket);
	PASS(stream, handover->child.pid);
	PASS(stream, handover->child.serving);
	pass_fd(stream, &handover->child.control);
	pass_fd(stream, &handover->child.kept);
	pass_fd(stream, &handover->listener);
	PASS(stream, handover->restarts);
	pass_fdstore(stream);
	if (stream->failed)
		return false;
	/* An older keeper's state ends here. */
	pass_string(stream, &handover->conf.lookups.data);
	for (unsigned i = 0; i < handover->mounts.count; i++)
		PASS(stream, handover->mounts.of[i].acls);
	return !stream->writing || !stream->failed;
}

/* By the name that it was started under, so that a link may be pointed elsewhere. */
void handover_find_program(void)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	const char *const name = (const char *)getauxval(AT_EXECFN);
	char *const folder = getcwd(NULL, 0);

	if (name && name[0] == '/')
		program = strdup(name);
	else if (!name || !folder || asprintf(&program, "%s/%s", folder, name) < 0)
		program = realpath("/proc/self/exe", NULL);
	free(folder);
}

/*
 * There is no way back from exec(), so the program must first show that it runs and can take over.
 */
static bool can_take_over(char **own)
{
	char *argv[MAX_ARGUMENTS + 2] = { program };
	unsigned count = 1;
	posix_spawn_file_actions_t actions;
	char answer[16] = "";
	int ends[2];
	pid_t pid;

	if (!program || packet_pair(ends))
		return false;
	/* It must know this keeper's options too. */
	for (; own[count] && strcmp(own[count], "--") != 0 && count < MAX_ARGUMENTS; count++)
		argv[count] = own[count];
	argv[count] = "--handover-format";
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
	posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
	if (posix_spawn(&pid, program, &actions, NULL, argv, environ))
		pid = 0;
	posix_spawn_file_actions_destroy(&actions);
	close(ends[1]);
	if (packet_receive(ends[0], answer, sizeof(answer) - 1, NULL, ASK_TIMEOUT_MS) < 0 && pid)
		kill(pid, SIGKILL);
	close(ends[0]);
	return strtol(answer, NULL, 10) > 0;
}

int handover_exec(struct handover *handover, int client, bool background, char **argv,
		  struct error *err)
{
	struct stream stream = { .writing = true };
	char value[64];

	if (!can_take_over(argv))
		return error_set(
			err, ENOEXEC,
			"%.200s does not run, or is too old to take over; nothing has changed",
			program ? program : "the program");
	stream.fd = shm_create(0);
	snprintf(value, sizeof(value), "%d %d %d %d", HANDOVER_FORMAT, stream.fd, client,
		 background);
	if (pass_estate(&stream, handover) && !fcntl(stream.fd, F_SETFD, 0) &&
	    !fcntl(client, F_SETFD, 0) && !setenv(VARIABLE, value, true))
		execv(program, argv);
	error_set(err, errno, "cannot run %.200s: %s", program, strerror(errno));
	unsetenv(VARIABLE);
	close_fd(&stream.fd);
	return -ENOEXEC;
}

bool handover_is_offered(struct handover_offer *offer)
{
	char *value = getenv(VARIABLE);

	if (!value)
		return false;
	offer->format = (int)strtol(value, &value, 10);
	offer->handover = (int)strtol(value, &value, 10);
	offer->client = (int)strtol(value, &value, 10);
	offer->background = strtol(value, &value, 10);
	unsetenv(VARIABLE);
	return offer->client > STDERR_FILENO && !fcntl(offer->client, F_SETFD, FD_CLOEXEC);
}

bool handover_restore(struct handover *handover, const struct handover_offer *offer)
{
	struct stream stream = { .fd = offer->handover };
	const bool whole = offer->format == HANDOVER_FORMAT && !lseek(stream.fd, 0, SEEK_SET) &&
			   pass_estate(&stream, handover);

	close(stream.fd);
	return whole;
}
