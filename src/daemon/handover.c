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

/* One list of fields serves both directions. Each number takes 64 bits on any machine. */
struct passage {
	int fd;
	bool writing;
	bool failed;
};

static void pass_bytes(struct passage *passage, void *data, size_t size)
{
	const ssize_t done =
		passage->writing ? write(passage->fd, data, size) : read(passage->fd, data, size);

	passage->failed |= done != (ssize_t)size;
}

static int64_t pass_number(struct passage *passage, int64_t number)
{
	pass_bytes(passage, &number, sizeof(number));
	return passage->failed ? 0 : number;
}

/* After a failure nothing is overwritten, since the writer then goes on as it was. */
#define PASS(passage, field) \
	do { \
		const int64_t passed = pass_number(passage, (int64_t)(field)); \
\
		if (!(passage)->failed) \
			(field) = (__typeof__(field))passed; \
	} while (0)

static void pass_fd(struct passage *passage, int *fd)
{
	PASS(passage, *fd);
	if (*fd >= 0)
		fcntl(*fd, F_SETFD, passage->writing ? 0 : FD_CLOEXEC);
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
static void pass_string(struct passage *passage, char **string)
{
	const size_t length = (size_t)pass_number(passage, *string ? (int64_t)strlen(*string) : 0);

	if (length && !passage->writing)
		*string = allocate(length + 1);
	if (length)
		pass_bytes(passage, *string, length);
}

static void pass_mounts(struct passage *passage, struct mounts *mounts)
{
	PASS(passage, mounts->count);
	PASS(passage, mounts->last_id);
	pass_fd(passage, &mounts->port_lock);
	if (!passage->writing)
		mounts->of = allocate((mounts->count + 1) * sizeof(*mounts->of));
	for (unsigned i = 0; i < mounts->count && !passage->failed; i++) {
		struct mount *const mount = &mounts->of[i];

		pass_string(passage, &mount->path);
		PASS(passage, mount->id);
		PASS(passage, mount->shared);
		pass_fd(passage, &mount->fuse);
		pass_fd(passage, &mount->lock);
		pass_fd(passage, &mount->alarm);
	}
}

/* The list ends with a descriptor of -1. */
static void pass_kept(struct passage *passage)
{
	for (unsigned i = 0; !passage->failed; i++) {
		char name[FDSTORE_NAME_MAX + 1] = "";
		const char *held = "";
		int fd = passage->writing ? fdstore_at(i, &held) : -1;

		pass_fd(passage, &fd);
		if (fd < 0)
			return;
		snprintf(name, sizeof(name), "%s", held);
		pass_bytes(passage, name, FDSTORE_NAME_MAX);
		if (!passage->writing)
			fdstore_insert(name, fd);
	}
}

static bool pass_estate(struct passage *passage, struct handover *handover)
{
	pass_fd(passage, &handover->conf.source);
	pass_mounts(passage, &handover->mounts);
	pass_fd(passage, &handover->logger.queue);
	pass_fd(passage, &handover->logger.log.pipe);
	PASS(passage, handover->logger.log.dropped);
	PASS(passage, handover->helper.pid);
	pass_fd(passage, &handover->helper.socket);
	PASS(passage, handover->child.pid);
	PASS(passage, handover->child.serving);
	pass_fd(passage, &handover->child.control);
	pass_fd(passage, &handover->child.kept);
	pass_fd(passage, &handover->listener);
	PASS(passage, handover->restarts);
	pass_kept(passage);
	if (passage->failed)
		return false;
	/* An older keeper's estate ends here. */
	pass_string(passage, &handover->conf.lookups.data);
	return !passage->writing || !passage->failed;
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

/* There is no way back from exec, so the program must first show that it runs and can follow. */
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
	struct passage passage = { .writing = true };
	char value[64];

	if (!can_take_over(argv))
		return error_set(
			err, ENOEXEC,
			"%.200s does not run, or is too old to take over; nothing has changed",
			program ? program : "the program");
	passage.fd = shm_create(0);
	snprintf(value, sizeof(value), "%d %d %d %d", HANDOVER_FORMAT, passage.fd, client,
		 background);
	if (pass_estate(&passage, handover) && !fcntl(passage.fd, F_SETFD, 0) &&
	    !fcntl(client, F_SETFD, 0) && !setenv(VARIABLE, value, true))
		execv(program, argv);
	error_set(err, errno, "cannot run %.200s: %s", program, strerror(errno));
	unsetenv(VARIABLE);
	close_fd(&passage.fd);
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
	struct passage passage = { .fd = offer->handover };
	const bool whole = offer->format == HANDOVER_FORMAT && !lseek(passage.fd, 0, SEEK_SET) &&
			   pass_estate(&passage, handover);

	close(passage.fd);
	return whole;
}
