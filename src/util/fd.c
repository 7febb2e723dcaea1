// SPDX-License-Identifier: MIT
/* File descriptors, and messages that pass them between processes. */
#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <unistd.h>

#include "boardfs/util/os.h"

#define UNSHARE_FIRST 2U

/* Debian 11 does not define it. Its number follows that of clone3 on every architecture. */
#ifndef SYS_close_range
#define SYS_close_range (SYS_clone3 + 1)
#endif

void close_fd(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

bool can_open_descriptors(unsigned count)
{
	int *const fds = calloc(count + 1, sizeof(*fds));
	unsigned opened = 0;
	bool enough;

	while (fds && opened < count && (fds[opened] = dup(STDERR_FILENO)) >= 0)
		opened++;
	enough = opened == count;
	while (opened)
		close(fds[--opened]);
	free(fds);
	return enough;
}

static bool is_kept(int fd, const int *keep, unsigned count)
{
	while (count--)
		if (keep[count] == fd)
			return true;
	return false;
}

/* close_range() needs Linux 5.9, and few C libraries have a wrapper. */
static bool close_from(int first, const int *keep, unsigned count, unsigned flags)
{
	for (int last = INT_MAX; last >= first; flags = 0) {
		int below = first - 1;

		for (unsigned i = 0; i < count; i++)
			if (keep[i] <= last)
				below = MAX(below, keep[i]);
		if (below < last && syscall(SYS_close_range, below + 1, last, flags))
			return false;
		last = below - 1;
	}
	return true;
}

void close_others(const int *keep, unsigned count)
{
	const struct dirent *entry;
	DIR *open_files;

	if (close_from(STDERR_FILENO + 1, keep, count, 0))
		return;
	open_files = opendir("/proc/self/fd");
	while (open_files && (entry = readdir(open_files))) {
		const int fd = (int)strtol(entry->d_name, NULL, 10);

		if (fd > STDERR_FILENO && !is_kept(fd, keep, count) && fd != dirfd(open_files))
			close(fd);
	}
	if (open_files)
		closedir(open_files);
}

void close_others_in_thread(const int *keep, unsigned count)
{
	close_from(0, keep, count, UNSHARE_FIRST);
}

union rights {
	size_t alignment;
	char space[CMSG_SPACE(sizeof(int))];
};

int packet_pair(int ends[static 2])
{
	const struct timeval patience = { .tv_sec = 1 };

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		return -errno;
	for (unsigned i = 0; i < 2; i++)
		setsockopt(ends[i], SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
	return 0;
}

bool packet_send(int socket, const void *data, size_t size, int fd)
{
	struct iovec part = { .iov_base = (void *)data, .iov_len = size };
	struct msghdr message = { .msg_iov = &part, .msg_iovlen = 1 };
	union rights rights = { .space = { 0 } };
	ssize_t sent;

	if (fd >= 0) {
		struct cmsghdr *const header = (void *)&rights;

		message.msg_control = header;
		message.msg_controllen = sizeof(rights.space);
		header->cmsg_len = CMSG_LEN(sizeof(fd));
		header->cmsg_level = SOL_SOCKET;
		header->cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(header), &fd, sizeof(fd));
	}
	do
		sent = sendmsg(socket, &message, MSG_NOSIGNAL);
	while (sent < 0 && errno == EINTR);
	return sent == (ssize_t)size;
}

ssize_t packet_receive(int socket, void *data, size_t size, int *fd, int timeout_ms)
{
	union rights rights;
	struct iovec part = { .iov_base = data, .iov_len = size };
	struct msghdr message = { .msg_iov = &part,
				  .msg_iovlen = 1,
				  .msg_control = fd ? &rights : NULL,
				  .msg_controllen = fd ? CMSG_LEN(sizeof(*fd)) : 0 };
	ssize_t got;

	if (timeout_ms)
		poll(&(struct pollfd){ .fd = socket, .events = POLLIN }, 1, timeout_ms);
	/*
	 * If the peer closed with messages unread, recvmsg() fails once with ECONNRESET before it
	 * returns the peer's last messages.
	 */
	do
		got = recvmsg(socket, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
	while (got < 0 && errno == ECONNRESET);
	if (fd) {
		const struct cmsghdr *const header = got > 0 ? CMSG_FIRSTHDR(&message) : NULL;

		*fd = -1;
		if (header && header->cmsg_type == SCM_RIGHTS)
			memcpy(fd, CMSG_DATA(header), sizeof(*fd));
	}
	return got;
}
