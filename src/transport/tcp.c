// SPDX-License-Identifier: MIT
/* Making a TCP connection within a time limit. */
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "internal.h"

/* Returns 0 or a positive errno. */
static int await_connection(int fd, int64_t timeout)
{
	int errnum = 0;

	if (poll(&(struct pollfd){ .fd = fd, .events = POLLOUT }, 1, (int)(timeout / MSEC) + 1) <=
	    0)
		return ETIMEDOUT;
	getsockopt(fd, SOL_SOCKET, SO_ERROR, &errnum, &(socklen_t){ sizeof(errnum) });
	return errnum;
}

static int connect_to(const struct addrinfo *address, int64_t timeout)
{
	const int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int errnum = 0;

	if (fd < 0)
		return -errno;
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	if (connect(fd, address->ai_addr, address->ai_addrlen))
		errnum = errno == EINPROGRESS ? await_connection(fd, timeout) : errno;
	if (!errnum)
		return fd;
	close(fd);
	return -errnum;
}

/* The service's filter drops packets, so a host that it does not allow seems not to answer. */
static const char *remedy(int errnum)
{
	if (errnum == EAFNOSUPPORT || errnum == EPERM)
		return "; the service needs the drop-in modbus-tcp.conf";
	return errnum == ETIMEDOUT
		       ? "; under the service, the drop-in modbus-tcp.conf must allow this host"
		       : "";
}

int tcp_connect(const char *name, int64_t timeout, struct error *err)
{
	const char *const colon = strrchr(name, ':');
	const int brackets = *name == '[';
	char host[MODBUS_NAME_SIZE];
	struct addrinfo *found;
	unsigned count = 0;
	int rc;

	snprintf(host, sizeof(host), "%.*s", (int)(colon - name) - 2 * brackets, name + brackets);
	rc = getaddrinfo(
		host, colon + 1,
		&(struct addrinfo){ .ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV },
		&found);
	if (rc)
		return error_set(
			err, ENOTCONN,
			"cannot look up the host: %s; under the service, see the drop-in modbus-tcp.conf",
			gai_strerror(rc));
	for (const struct addrinfo *address = found; address; address = address->ai_next)
		count++;
	rc = -ENOENT;
	for (const struct addrinfo *address = found; address && rc < 0; address = address->ai_next)
		rc = connect_to(address, timeout / count);
	freeaddrinfo(found);
	return rc >= 0 ? rc
		       : error_set(err, ENOTCONN, "cannot connect: %s%s", strerror(-rc),
				   remedy(-rc));
}
