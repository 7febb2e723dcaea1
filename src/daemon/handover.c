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

#define VARIABLE	"BOARDFS_KEEPER"
#define ASK_PATIENCE_MS 10000
#define MAX_ARGUMENTS	16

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
		char name[KEPT_NAME_MAX + 1] = "";
		const char *held = "";
		int fd = passage->writing ? kept_at(i, &held) : -1;

		pass_fd(passage, &fd);
		if (fd < 0)
			return;
		snprintf(name, sizeof(name), "%s", held);
		pass_bytes(passage, name, KEPT_NAME_MAX);
		if (!passage->writing)
			kept_hold(name, fd);
	}
}

static bool pass_estate(struct passage *passage, struct estate *estate)
{
	pass_fd(passage, &estate->plan.source);
	pass_mounts(passage, &estate->mounts);
	pass_fd(passage, &estate->logger.queue);
	pass_fd(passage, &estate->logger.log.pipe);
	PASS(passage, estate->logger.log.dropped);
	PASS(passage, estate->helper.pid);
	pass_fd(passage, &estate->helper.socket);
	PASS(passage, estate->child.pid);
	PASS(passage, estate->child.serving);
	pass_fd(passage, &estate->child.control);
	pass_fd(passage, &estate->child.kept);
	pass_fd(passage, &estate->listener);
	PASS(passage, estate->restarts);
	pass_kept(passage);
	if (passage->failed)
		return false;
	/* An older keeper's estate ends here. */
	pass_string(passage, &estate->plan.lookups.data);
	return !passage->writing || !passage->failed;
}

/* By the name that it was started under, so that a link may be pointed elsewhere. */
void estate_find_program(void)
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
static bool can_succeed(char **own)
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
	if (packet_receive(ends[0], answer, sizeof(answer) - 1, NULL, ASK_PATIENCE_MS) < 0 && pid)
		kill(pid, SIGKILL);
	close(ends[0]);
	return strtol(answer, NULL, 10) > 0;
}

int estate_bequeath(struct estate *estate, int client, bool background, char **argv,
		    struct error *err)
{
	struct passage passage = { .writing = true };
	char value[64];

	if (!can_succeed(argv))
		return error_set(
			err, ENOEXEC,
			"%.200s does not run, or is too old to take over; nothing has changed",
			program ? program : "the program");
	passage.fd = lasting_create(0);
	snprintf(value, sizeof(value), "%d %d %d %d", HANDOVER_FORMAT, passage.fd, client,
		 background);
	if (pass_estate(&passage, estate) && !fcntl(passage.fd, F_SETFD, 0) &&
	    !fcntl(client, F_SETFD, 0) && !setenv(VARIABLE, value, true))
		execv(program, argv);
	error_set(err, errno, "cannot run %.200s: %s", program, strerror(errno));
	unsetenv(VARIABLE);
	close_fd(&passage.fd);
	return -ENOEXEC;
}

bool estate_is_offered(struct succession *succession)
{
	char *value = getenv(VARIABLE);

	if (!value)
		return false;
	succession->format = (int)strtol(value, &value, 10);
	succession->estate = (int)strtol(value, &value, 10);
	succession->client = (int)strtol(value, &value, 10);
	succession->background = strtol(value, &value, 10);
	unsetenv(VARIABLE);
	return succession->client > STDERR_FILENO &&
	       !fcntl(succession->client, F_SETFD, FD_CLOEXEC);
}

bool estate_inherit(struct estate *estate, const struct succession *succession)
{
	struct passage passage = { .fd = succession->estate };
	const bool whole = succession->format == HANDOVER_FORMAT &&
			   !lseek(passage.fd, 0, SEEK_SET) && pass_estate(&passage, estate);

	close(passage.fd);
	return whole;
}
