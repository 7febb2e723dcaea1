// SPDX-License-Identifier: MIT
/*
 * The connection to a serial line or a host. libmodbus only frames requests and replies: its own
 * way of connecting neither locks a device nor notices a format that the device lacks.
 */
#include "internal.h"

#ifdef WITH_LIBMODBUS

#include <fcntl.h>
#include <inttypes.h>
#include <modbus.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/select.h>
#include <time.h>
#include <unistd.h>

#include "boardfs/util/text.h"

#define MAX_LINKS     128 /* those of two configurations */
#define CHECKSUM_SIZE 2
#define TCP_HEADER    6
/* Our longest reply has MODBUS_MAX_BITS or MODBUS_MAX_WORDS. */
#define LONGEST_REPLY (3 + 2 * MODBUS_MAX_WORDS + CHECKSUM_SIZE)

const bool modbus_link_is_built = true;

struct link {
	struct link *next;
	char name[MODBUS_NAME_SIZE];
	enum modbus_medium medium;
	unsigned users;
	modbus_t *framing;
	int fd; /* always open, so that its low number is not lost */
	bool connected;
	bool denied;
	bool must_set_format;
	bool inherited; /* a reply to the worker before may still come */
	bool stored;
	char fd_name[32]; /* empty without a keeper */
	int64_t idle_since;
};

static struct link *links;
static int reserved[MAX_LINKS];
static unsigned reserved_count;

static int open_placeholder(void)
{
	return eventfd(0, EFD_CLOEXEC);
}

void modbus_link_reserve(void)
{
	const int fd = reserved_count < MAX_LINKS ? open_placeholder() : -1;

	if (fd >= 0)
		reserved[reserved_count++] = fd;
}

/* Puts @fd at the link's own number, which closes what was there. */
static bool install(const struct link *link, int fd)
{
	const bool done = fd >= 0 && dup3(fd, link->fd, O_CLOEXEC) >= 0;

	close_fd(&fd);
	return done;
}

static void disconnect(struct link *link)
{
	install(link, open_placeholder());
	link->connected = false;
}

static int connect_link(struct link *link, const struct modbus_address *address, struct error *err)
{
	const bool serial = link->medium == MODBUS_SERIAL;
	const int fd = serial ? serial_open(link->name, err)
			      : tcp_connect(link->name, address->timeout, err);

	link->denied = fd == -EACCES || fd == -EPERM;
	link->must_set_format = serial;
	link->connected = install(link, fd);
	if (fd >= 0 && !link->connected)
		error_set(err, EMFILE, "cannot keep the connection open");
	return link->connected ? 0 : -ENOTCONN;
}

/* The keeper holds a serial device while it works, and with it the lock on the device. */
static void update_store(struct link *link)
{
	if (!*link->fd_name || link->stored == link->connected)
		return;
	if (link->connected)
		fdstore_put(link->fd_name, link->fd);
	else
		fdstore_remove_now(link->fd_name);
	link->stored = link->connected;
}

/* Reads until nothing has come for @silence. A line that never falls silent is given up on. */
static void drain(struct link *link, int64_t silence, int64_t limit)
{
	const int64_t end = monotonic_now() + silence + limit;
	uint8_t bytes[256];

	while (link->connected && poll(&(struct pollfd){ .fd = link->fd, .events = POLLIN }, 1,
				       (int)(silence / MSEC)) > 0) {
		const ssize_t size = read(link->fd, bytes, sizeof(bytes));

		link->idle_since = monotonic_now();
		if (!size || (size < 0 && errno != EAGAIN))
			disconnect(link);
		if (link->idle_since > end)
			return;
	}
}

static void await_gap(const struct link *link, const struct modbus_address *address)
{
	const int64_t left = link->idle_since + modbus_gap(address) - monotonic_now();

	if (left > 0)
		usleep((useconds_t)(left / USEC + 1));
}

static int prepare(struct link *link, const struct modbus_address *address, struct error *err)
{
	/* This also finds a connection that the other end has closed. */
	drain(link, link->inherited ? address->timeout : 0, address->timeout);
	link->inherited = false;
	if (!link->connected && link->stored)
		return error_set(err, ENOTCONN, "the device has gone");
	if (!link->connected && connect_link(link, address, err))
		return -ENOTCONN;
	if (link->must_set_format && serial_set_format(link->fd, address->serial, err)) {
		disconnect(link);
		return -ENOTCONN;
	}
	link->must_set_format = false;
	await_gap(link, address);
	return 0;
}

/* Takes the frame out of the @size bytes that libmodbus has received. */
static int unwrap(const struct link *link, const uint8_t *bytes, int size, uint8_t *reply)
{
	const bool tcp = link->medium == MODBUS_TCP;
	const int length = size - (tcp ? TCP_HEADER : CHECKSUM_SIZE);
	/* A raw request has the transaction id 0. */
	const uint8_t header[TCP_HEADER] = { [TCP_HEADER - 1] = (uint8_t)length };

	/* A reply from another unit has the size 0. */
	if (length <= 0 || length > MODBUS_FRAME_SIZE ||
	    (tcp && memcmp(bytes, header, TCP_HEADER) != 0))
		return -EPROTO;
	memcpy(reply, bytes + (tcp ? TCP_HEADER : 0), (size_t)length);
	return length;
}

static int failure(struct link *link, int errnum, struct error *err)
{
	if (errnum == ETIMEDOUT)
		return -ETIMEDOUT;
	if (errnum >= MODBUS_ENOBASE)
		return errnum == EMBBADCRC ? -EBADMSG : -EPROTO;
	disconnect(link);
	return error_set(err, ENOTCONN, "the connection was lost: %s", strerror(errnum));
}

static int converse(struct link *link, const struct modbus_address *address, const uint8_t *request,
		    size_t size, uint8_t *reply, struct error *err)
{
	const int64_t timeout = address->timeout +
				serial_time(address->serial, size + CHECKSUM_SIZE + LONGEST_REPLY);
	uint8_t bytes[MODBUS_MAX_ADU_LENGTH];
	int rc;

	if (link->medium != MODBUS_TCP)
		modbus_set_slave(link->framing, (int)address->unit);
	modbus_set_response_timeout(link->framing, (uint32_t)(timeout / SEC),
				    (uint32_t)(timeout % SEC / USEC));
	rc = modbus_send_raw_request(link->framing, (uint8_t *)request, (int)size);
	if (rc >= 0)
		rc = modbus_receive_confirmation(link->framing, bytes);
	rc = rc < 0 ? failure(link, errno, err) : unwrap(link, bytes, rc, reply);
	link->idle_since = monotonic_now();
	return rc;
}

static int exchange(struct modbus_unit *unit, const uint8_t *request, size_t size,
		    uint8_t reply[static MODBUS_FRAME_SIZE], struct error *err)
{
	struct link *const link = unit->context;
	int rc;

	call_begin(unit->guard);
	rc = prepare(link, unit->address, err);
	if (!rc)
		rc = converse(link, unit->address, request, size, reply, err);
	call_end(unit->guard);
	update_store(link);
	return rc;
}

static void discard(struct modbus_unit *unit, int64_t silence)
{
	struct link *const link = unit->context;

	call_begin(unit->guard);
	if (link->medium != MODBUS_TCP)
		drain(link, silence + modbus_gap(unit->address), unit->address->timeout);
	/* A reload that failed may have left another format, and a connection may have died. */
	if (link->medium == MODBUS_SERIAL)
		link->must_set_format = true;
	else
		disconnect(link);
	call_end(unit->guard);
	update_store(link);
}

static void close_link(struct link *link)
{
	struct link **place = &links;

	while (*place != link)
		place = &(*place)->next;
	*place = link->next;
	if (link->framing)
		modbus_free(link->framing);
	close_fd(&link->fd);
	modbus_link_reserve();
	free(link);
}

static void detach(struct modbus_unit *unit)
{
	struct link *const link = unit->context;

	if (!--link->users)
		close_link(link);
}

/* The device is opened now, since the worker may give up root before it is first used. */
static void take_device(struct link *link, const struct modbus_address *address, bool keep)
{
	struct error unused;
	char name[sizeof(link->fd_name)];

	snprintf(name, sizeof(name), "serial-%016" PRIx64, hash_string(0, link->name));
	link->stored = link->inherited = link->must_set_format = link->connected =
		install(link, fdstore_get(name));
	if (keep)
		memcpy(link->fd_name, name, sizeof(name));
	if (!link->connected)
		connect_link(link, address, &unused);
	update_store(link);
}

static struct link *open_link(const struct modbus_address *address, bool keep, struct error *err)
{
	struct link *const link = malloc(sizeof(*link));

	if (!link) {
		error_set(err, ENOMEM, "out of memory");
		return NULL;
	}
	*link = (struct link){
		.next = links,
		.medium = address->medium,
		/* libmodbus never connects, so it needs no true address. */
		.framing = address->medium == MODBUS_TCP ? modbus_new_tcp(NULL, 0)
							 : modbus_new_rtu("-", 9600, 'N', 8, 1),
		.fd = reserved_count ? reserved[--reserved_count] : open_placeholder(),
	};
	links = link;
	memcpy(link->name, address->name, sizeof(link->name));
	/* libmodbus waits with select(), which would overrun its set. */
	if (!link->framing || link->fd < 0 || link->fd >= FD_SETSIZE) {
		error_set(
			err, EMFILE,
			"there is no memory, or no descriptor below %d, for another Modbus connection",
			FD_SETSIZE);
		close_link(link);
		return NULL;
	}
	modbus_set_socket(link->framing, link->fd);
	/* So the whole reply must come within one time-out. */
	modbus_set_byte_timeout(link->framing, 0, 0);
	if (link->medium == MODBUS_SERIAL)
		take_device(link, address, keep);
	return link;
}

int modbus_link_attach(struct modbus_unit *unit, bool keep, struct error *err)
{
	static const struct modbus_ops ops = { .exchange = exchange,
					       .discard = discard,
					       .close = detach };
	struct link *link = links;

	while (link && (link->medium != unit->address->medium ||
			strcmp(link->name, unit->address->name) != 0))
		link = link->next;
	if (!link)
		link = open_link(unit->address, keep, err);
	if (!link)
		return -EMFILE;
	link->users++;
	unit->ops = &ops;
	unit->context = link;
	return 0;
}

bool modbus_link_is_denied(const struct modbus_unit *unit)
{
	return ((const struct link *)unit->context)->denied;
}

#else

const bool modbus_link_is_built = false;

void modbus_link_reserve(void)
{
}

int modbus_link_attach(struct modbus_unit *unit, bool keep, struct error *err)
{
	(void)unit, (void)keep;
	return error_set(err, ENOSYS, "this boardfs was built with MODBUS=no");
}

bool modbus_link_is_denied(const struct modbus_unit *unit)
{
	(void)unit;
	return false;
}

#endif
