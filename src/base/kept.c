// SPDX-License-Identifier: MIT
#include "boardfs/base/kept.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "boardfs/base/packet.h"

/* A keeper that is stopped must not hold up the worker. */
#define DROP_PATIENCE_MS 200

struct entry {
	char name[KEPT_NAME_MAX + 1];
	int fd;
	bool wanted;
};

/* It comes with a descriptor, unless the name is dropped. */
struct change {
	char name[KEPT_NAME_MAX + 1];
	uint8_t answer;
};

static struct {
	pthread_mutex_t lock;
	struct entry *entries;
	unsigned count;
	int keeper;
} table = { PTHREAD_MUTEX_INITIALIZER, .keeper = -1 };

static struct entry *find(const char *name)
{
	for (unsigned i = 0; i < table.count; i++)
		if (!strncmp(table.entries[i].name, name, KEPT_NAME_MAX))
			return &table.entries[i];
	return NULL;
}

static struct entry *hold(const char *name, int fd)
{
	struct entry *entry = find(name);

	if (entry) {
		close(entry->fd);
		*entry = table.entries[--table.count];
	}
	if (fd < 0)
		return NULL;
	entry = table.count < MAX_KEPT ? realloc(table.entries, (table.count + 1) * sizeof(*entry))
				       : NULL;
	if (!entry) {
		close(fd);
		return NULL;
	}
	table.entries = entry;
	entry += table.count++;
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
	char answer;

	if (table.keeper < 0 || !find(name))
		return;
	/* Answers that came too late for an earlier drop. */
	while (packet_receive(table.keeper, &answer, 1, NULL, 0) > 0)
		;
	if (tell(name, -1, wait) && wait)
		packet_receive(table.keeper, &answer, 1, NULL, DROP_PATIENCE_MS);
	hold(name, -1);
}

int kept_get(const char *name)
{
	struct entry *entry;
	int fd = -1;

	pthread_mutex_lock(&table.lock);
	entry = table.keeper < 0 ? NULL : find(name);
	if (entry) {
		entry->wanted = true;
		fd = fcntl(entry->fd, F_DUPFD_CLOEXEC, 0);
	}
	pthread_mutex_unlock(&table.lock);
	return fd;
}

void kept_put(const char *name, int fd)
{
	pthread_mutex_lock(&table.lock);
	if (table.keeper >= 0 && tell(name, fd, false)) {
		struct entry *const entry = hold(name, fcntl(fd, F_DUPFD_CLOEXEC, 0));

		if (entry)
			entry->wanted = true;
	}
	pthread_mutex_unlock(&table.lock);
}

void kept_drop(const char *name)
{
	pthread_mutex_lock(&table.lock);
	drop(name, true);
	pthread_mutex_unlock(&table.lock);
}

void kept_forget(const char *name)
{
	pthread_mutex_lock(&table.lock);
	drop(name, false);
	pthread_mutex_unlock(&table.lock);
}

void kept_attach(int socket)
{
	table.keeper = socket;
}

void kept_drop_unwanted(void)
{
	pthread_mutex_lock(&table.lock);
	for (unsigned i = table.count; i--;)
		if (!table.entries[i].wanted)
			drop(table.entries[i].name, false);
	pthread_mutex_unlock(&table.lock);
}

bool kept_serve(int socket)
{
	struct change change = { "" };
	ssize_t size;
	int fd;

	while ((size = packet_receive(socket, &change, sizeof(change), &fd, 0)) > 0) {
		change.name[KEPT_NAME_MAX] = '\0';
		hold(change.name, fd);
		if (change.answer)
			packet_send(socket, "", 1, -1);
	}
	return size;
}

void kept_hold(const char *name, int fd)
{
	hold(name, fd);
}

int kept_at(unsigned index, const char **name)
{
	if (index >= table.count)
		return -1;
	*name = table.entries[index].name;
	return table.entries[index].fd;
}

void kept_close_all(void)
{
	while (table.count)
		close(table.entries[--table.count].fd);
	free(table.entries);
	table.entries = NULL;
}
