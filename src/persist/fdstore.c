// SPDX-License-Identifier: MIT
/* Descriptors that the keeper holds for its workers. */
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "boardfs/util/os.h"
#include "internal.h"

/* A keeper that is stopped must not hold up the worker. */
#define DROP_TIMEOUT_MS 200

struct entry {
	char name[FDSTORE_NAME_MAX + 1];
	int fd;
	bool wanted;
	bool unsent; /* the keeper has not been told of it, or of its removal */
};

/* A message to the keeper. It comes with a descriptor, unless the name is to be removed. */
struct change {
	char name[FDSTORE_NAME_MAX + 1];
	uint8_t answer;
};

/* This is static, because a failed allocation would close a descriptor that may hold an output. */
static struct entry entries[FDSTORE_MAX];

static struct {
	pthread_mutex_t lock;
	unsigned count;
	int keeper;
	bool deferring;
	unsigned changes;
} table = { .lock = PTHREAD_MUTEX_INITIALIZER, .keeper = -1 };

static struct entry *find(const char *name)
{
	for (unsigned i = 0; i < table.count; i++)
		if (!strncmp(entries[i].name, name, FDSTORE_NAME_MAX))
			return &entries[i];
	return NULL;
}

static struct entry *hold(const char *name, int fd)
{
	struct entry *entry = find(name);

	if (entry) {
		close_fd(&entry->fd);
		*entry = entries[--table.count];
	}
	if (fd < 0)
		return NULL;
	if (table.count == FDSTORE_MAX) {
		close(fd);
		return NULL;
	}
	entry = &entries[table.count++];
	*entry = (struct entry){ .fd = fd };
	snprintf(entry->name, sizeof(entry->name), "%s", name);
	return entry;
}

static bool tell(const char *name, int fd, bool answer)
{
	struct change change = { .answer = answer };

	snprintf(change.name, sizeof(change.name), "%s", name);
	return packet_send(table.keeper, &change, sizeof(change), fd);
}

static void drop(const char *name, bool wait)
{
	struct entry *const entry = table.keeper < 0 ? NULL : find(name);
	char answer;

	if (!entry)
		return;
	if (table.deferring) {
		close_fd(&entry->fd);
		entry->unsent = true;
		return;
	}
	/* Discard answers that came too late for an earlier removal. */
	while (packet_receive(table.keeper, &answer, 1, NULL, 0) > 0)
		;
	if (tell(name, -1, wait) && wait)
		packet_receive(table.keeper, &answer, 1, NULL, DROP_TIMEOUT_MS);
	hold(name, -1);
}

int fdstore_get(const char *name)
{
	struct entry *entry;
	int fd = -1;

	pthread_mutex_lock(&table.lock);
	entry = table.keeper < 0 ? NULL : find(name);
	if (entry && entry->fd >= 0) {
		entry->wanted = true;
		fd = fcntl(entry->fd, F_DUPFD_CLOEXEC, 0);
	}
	pthread_mutex_unlock(&table.lock);
	return fd;
}

bool fdstore_has(const char *name)
{
	const struct entry *entry;
	bool has;

	pthread_mutex_lock(&table.lock);
	entry = table.keeper < 0 ? NULL : find(name);
	has = entry && entry->fd >= 0;
	pthread_mutex_unlock(&table.lock);
	return has;
}

void fdstore_put(const char *name, int fd)
{
	pthread_mutex_lock(&table.lock);
	if (table.keeper >= 0 && (table.deferring || tell(name, fd, false))) {
		struct entry *const entry = hold(name, fcntl(fd, F_DUPFD_CLOEXEC, 0));

		if (entry) {
			entry->wanted = true;
			entry->unsent = table.deferring;
		}
	}
	pthread_mutex_unlock(&table.lock);
}

void fdstore_remove_now(const char *name)
{
	pthread_mutex_lock(&table.lock);
	drop(name, true);
	pthread_mutex_unlock(&table.lock);
}

void fdstore_remove(const char *name)
{
	pthread_mutex_lock(&table.lock);
	drop(name, false);
	pthread_mutex_unlock(&table.lock);
}

void fdstore_attach(int socket)
{
	table.keeper = socket;
}

void fdstore_begin(void)
{
	table.deferring = true;
}

void fdstore_commit(void)
{
	table.deferring = false;
	for (unsigned i = table.count; i--;) {
		struct entry *const entry = &entries[i];

		if (entry->unsent)
			tell(entry->name, entry->fd, false);
		entry->unsent = false;
		if (entry->fd < 0)
			*entry = entries[--table.count];
	}
}

void fdstore_remove_unused(void)
{
	pthread_mutex_lock(&table.lock);
	for (unsigned i = table.count; i--;)
		if (!entries[i].wanted)
			drop(entries[i].name, false);
	pthread_mutex_unlock(&table.lock);
}

bool fdstore_serve(int socket)
{
	struct change change = { .name = "" };
	ssize_t size;
	int fd;

	while ((size = packet_receive(socket, &change, sizeof(change), &fd, 0)) > 0) {
		change.name[FDSTORE_NAME_MAX] = '\0';
		hold(change.name, fd);
		table.changes++;
		if (change.answer)
			packet_send(socket, "", 1, -1);
	}
	return size;
}

unsigned fdstore_changes(void)
{
	return table.changes;
}

void fdstore_insert(const char *name, int fd)
{
	hold(name, fd);
}

int fdstore_find(const char *name)
{
	const struct entry *const entry = find(name);

	return entry ? entry->fd : -1;
}

int fdstore_at(unsigned index, const char **name)
{
	if (index >= table.count)
		return -1;
	*name = entries[index].name;
	return entries[index].fd;
}

void fdstore_close_all(void)
{
	while (table.count)
		close(entries[--table.count].fd);
}
