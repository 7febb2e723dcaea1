// SPDX-License-Identifier: MIT
/* The socket on which 'boardfs reload' reaches a keeper. */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "internal.h"

#define NAME		  "keeper-%d.socket"
#define BACKLOG		  16
#define SOURCE_TIMEOUT_MS 1000
#define ANSWER_TIMEOUT_MS 120000

/*
 * An address holds 108 bytes and state_dir may be longer, so the folder is named by a descriptor.
 */
static int open_socket(const char *state_dir, pid_t keeper, bool listening)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const struct sockaddr *const generic = (const struct sockaddr *)&address;
	int folder = open(state_dir, O_PATH | O_DIRECTORY | O_CLOEXEC);
	int fd =
		socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | (listening ? SOCK_NONBLOCK : 0), 0);
	int rc = 0;

	if (strlen(state_dir) < sizeof(address.sun_path) - 32)
		snprintf(address.sun_path, sizeof(address.sun_path), "%s/" NAME, state_dir, keeper);
	else
		snprintf(address.sun_path, sizeof(address.sun_path), "/proc/self/fd/%d/" NAME,
			 folder, keeper);
	if (listening)
		unlink(address.sun_path);
	if (fd < 0 || (listening ? fchmod(fd, 0600) || bind(fd, generic, sizeof(address)) ||
					   listen(fd, BACKLOG)
				 : connect(fd, generic, sizeof(address)))) {
		rc = -errno;
		close_fd(&fd);
	}
	close_fd(&folder);
	return rc ? rc : fd;
}

static struct ucred peer_of(int socket)
{
	struct ucred peer = { .uid = (uid_t)-1 };
	socklen_t size = sizeof(peer);

	getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size);
	return peer;
}

int control_listen(const char *state_dir, struct error *err)
{
	const int fd = open_socket(state_dir, getpid(), true);

	return fd < 0 ? error_set(err, -fd, "cannot make a socket in %.200s: %s", state_dir,
				  strerror(-fd))
		      : fd;
}

int control_accept(int listener)
{
	int client = accept4(listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
	const uid_t uid = peer_of(client).uid;

	if (uid && uid != geteuid())
		close_fd(&client);
	return client;
}

int control_take_source(int client)
{
	char request;
	int source;

	packet_receive(client, &request, 1, &source, SOURCE_TIMEOUT_MS);
	return source;
}

void control_answer(int *client, bool done, int report)
{
	packet_send(*client, done ? "0" : "1", 1, report);
	close_fd(client);
}

static char *own_socket(const char *state_dir, char path[static PATH_MAX])
{
	snprintf(path, PATH_MAX, "%s/" NAME, state_dir, getpid());
	return path;
}

bool control_exists(const char *state_dir)
{
	char path[PATH_MAX];

	return !access(own_socket(state_dir, path), F_OK);
}

void control_remove(const char *state_dir)
{
	char path[PATH_MAX];

	unlink(own_socket(state_dir, path));
}

int control_request(const struct keeper_config *conf, pid_t keeper, int *report, struct error *err)
{
	const int fd = open_socket(conf->config.state_dir, keeper, false);
	ssize_t size = 0;
	char status;

	if (fd == -ENOENT || fd == -ECONNREFUSED)
		return error_set(
			err, -fd,
			"process %d is a boardfs from before reloading, or is stopping; restart it",
			keeper);
	if (fd < 0)
		return error_set(err, -fd, "cannot reach process %d: %s", keeper, strerror(-fd));
	if (peer_of(fd).pid == keeper && packet_send(fd, "r", 1, conf->source))
		size = packet_receive(fd, &status, 1, report, ANSWER_TIMEOUT_MS);
	close(fd);
	if (size < 0)
		return error_set(err, ETIMEDOUT,
				 "process %d has not answered in two minutes, and may still reload",
				 keeper);
	return size ? status == '0'
		    : error_set(err, EPIPE, "process %d gave no answer; see its log", keeper);
}

void report_print(int report)
{
	char text[1024];
	ssize_t size;

	for (off_t at = 0; (size = pread(report, text, sizeof(text), at)) > 0; at += size)
		if (write(STDERR_FILENO, text, (size_t)size) != size)
			break;
}
