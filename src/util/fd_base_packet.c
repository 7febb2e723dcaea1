// SPDX-License-Identifier: MIT
#include "boardfs/util/fd_base_packet.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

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
	/* An end that closed with messages unread says so once, ahead of those that it sent. */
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
