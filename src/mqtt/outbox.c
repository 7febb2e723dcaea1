// SPDX-License-Identifier: MIT
/*
 * What is to be published. A retained topic keeps only its latest payload, so an old value is never
 * sent after a delay. Records and refusals wait in a queue until the broker acknowledges them.
 */
#include <inttypes.h>
#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>

#include "internal.h"

#define MAX_UNACKED 256
#define MAX_QUEUED  8192   /* for each board */
#define MAX_TOPICS  131072 /* more than the most boards with the most lines */

struct topic {
	const char *name; /* first, so that a pointer to a name can be looked up */
	struct list link;
	struct list dirty_link;
	struct mount *board;
	enum topic_kind kind;
	unsigned generation;
	bool dirty;
	bool edge; /* the payload is an edge that has not been sent */
	char *payload;
	char storage[];
};

struct message {
	struct list link;
	struct mount *board; /* whose loss it would be, or NULL */
	int id;
	bool retained;
	const char *payload;
	char topic[];
};

void outbox_init(struct outbox *outbox)
{
	list_init(&outbox->topics);
	list_init(&outbox->dirty);
	list_init(&outbox->queue);
	list_init(&outbox->unacked);
}

bool outbox_is_empty(const struct outbox *outbox)
{
	return list_is_empty(&outbox->dirty) && list_is_empty(&outbox->queue) &&
	       list_is_empty(&outbox->unacked);
}

static const char *board_topic(const struct mount *board, const char *path,
			       char name[static MAX_TOPIC])
{
	snprintf(name, MAX_TOPIC, "%s/%s/%s", board->bridge->settings.prefix, board->name, path);
	return name;
}

static void count_loss(struct mount *board)
{
	if (board)
		board->lost++;
}

static int compare_topics(const void *a, const void *b)
{
	return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static struct topic *topic_find(struct outbox *outbox, const char *name)
{
	struct topic **const found = tfind(&name, &outbox->by_name, compare_topics);

	return found ? *found : NULL;
}

static struct topic *topic_add(struct bridge *bridge, const char *name)
{
	struct outbox *const outbox = &bridge->outbox;
	const size_t size = strlen(name) + 1;
	struct topic *topic;

	if (outbox->topic_count == MAX_TOPICS) {
		say_limited(bridge, "%s is left out: the limit is %d topics", name, MAX_TOPICS);
		return NULL;
	}
	topic = need(calloc(1, sizeof(*topic) + size));
	topic->name = memcpy(topic->storage, name, size);
	topic->payload = need(strdup(""));
	need(tsearch(topic, &outbox->by_name, compare_topics));
	list_append(&outbox->topics, &topic->link);
	outbox->topic_count++;
	return topic;
}

static void topic_delete(struct outbox *outbox, struct topic *topic)
{
	tdelete(topic, &outbox->by_name, compare_topics);
	list_remove(&topic->link);
	outbox->topic_count--;
	free(topic->payload);
	free(topic);
}

static void topic_mark(struct outbox *outbox, struct topic *topic)
{
	if (!topic->dirty)
		list_append(&outbox->dirty, &topic->dirty_link);
	topic->dirty = true;
}

static void topic_store(struct outbox *outbox, struct topic *topic, const char *payload, bool edge)
{
	if (!strcmp(topic->payload, payload))
		return;
	if (topic->edge)
		count_loss(topic->board);
	topic->edge = edge;
	free(topic->payload);
	topic->payload = need(strdup(payload));
	topic_mark(outbox, topic);
}

static void retain(struct bridge *bridge, struct mount *board, enum topic_kind kind,
		   const char *name, const char *payload, bool edge)
{
	struct topic *topic = topic_find(&bridge->outbox, name);

	if (!topic && *payload)
		topic = topic_add(bridge, name);
	if (!topic)
		return;
	topic->board = board;
	topic->kind = kind;
	topic->generation = board ? board->generation : 0;
	topic_store(&bridge->outbox, topic, payload, edge);
}

void outbox_retain(struct bridge *bridge, struct mount *board, enum topic_kind kind,
		   const char *name, const char *payload)
{
	retain(bridge, board, kind, name, payload, false);
}

void outbox_set(struct mount *board, enum topic_kind kind, const char *path, const char *payload)
{
	char name[MAX_TOPIC];

	retain(board->bridge, board, kind, board_topic(board, path, name), payload, false);
}

void outbox_change(struct mount *board, const char *path, const char *payload)
{
	char name[MAX_TOPIC];

	retain(board->bridge, board, TOPIC_VALUE, board_topic(board, path, name), payload, true);
}

void outbox_expire(struct mount *board, enum topic_kind kind)
{
	struct outbox *const outbox = &board->bridge->outbox;

	for (struct list *link = outbox->topics.next; link != &outbox->topics; link = link->next) {
		struct topic *const topic = MEMBER(link, struct topic);

		if (topic->board == board && topic->kind == kind &&
		    topic->generation != board->generation)
			topic_store(outbox, topic, "", false);
	}
}

void outbox_sweep(struct bridge *bridge, const char *name)
{
	struct topic *topic;

	if (strlen(name) >= MAX_TOPIC || topic_find(&bridge->outbox, name))
		return;
	topic = topic_add(bridge, name);
	if (topic)
		topic_mark(&bridge->outbox, topic);
}

void outbox_repeat(struct bridge *bridge, enum topic_kind kind)
{
	struct outbox *const outbox = &bridge->outbox;

	for (struct list *link = outbox->topics.next; link != &outbox->topics; link = link->next)
		if (MEMBER(link, struct topic)->kind == kind)
			topic_mark(outbox, MEMBER(link, struct topic));
}

static struct message *message_new(struct mount *board, const char *topic, const char *payload)
{
	const size_t topic_size = strlen(topic) + 1;
	const size_t payload_size = strlen(payload) + 1;
	struct message *const message =
		need(calloc(1, sizeof(*message) + topic_size + payload_size));

	message->board = board;
	message->payload =
		memcpy(mempcpy(message->topic, topic, topic_size), payload, payload_size);
	return message;
}

static void enqueue(struct mount *board, const char *path, const char *payload)
{
	char name[MAX_TOPIC];
	struct message *const message = message_new(board, board_topic(board, path, name), payload);

	list_append(&board->bridge->outbox.queue, &message->link);
	board->queued++;
}

/* It waits for half of the queue, or under load every other record would be this one. */
static void report_dropped(struct mount *board)
{
	const int64_t now = system_time(CLOCK_REALTIME);
	char record[128];

	if (!board->dropped || board->queued > MAX_QUEUED / 2)
		return;
	snprintf(record, sizeof(record),
		 "seq=%" PRIu64 " time=%" PRId64 ".%06d source=overflow lost=%" PRIu64,
		 board->first_dropped, now / SEC, (int)(now % SEC / USEC), board->dropped);
	enqueue(board, "irq/events", record);
	say_limited(board->bridge, "%s: %" PRIu64 " records were lost", board->name,
		    board->dropped);
	board->dropped = 0;
}

void outbox_gap(struct mount *board, uint64_t seq, uint64_t count)
{
	if (!board->dropped)
		board->first_dropped = seq;
	board->dropped += count;
	board->lost += count;
}

void outbox_record(struct mount *board, uint64_t seq, const char *record)
{
	report_dropped(board);
	if (board->dropped || board->queued >= MAX_QUEUED)
		outbox_gap(board, seq, 1);
	else
		enqueue(board, "irq/events", record);
}

void outbox_error(struct mount *board, const char *text)
{
	if (board->queued < MAX_QUEUED)
		enqueue(board, "last_error", text);
	else
		board->lost++;
}

static bool can_send(const struct bridge *bridge)
{
	return bridge->connection.accepted && !bridge->connection.error &&
	       bridge->outbox.unacked_count < MAX_UNACKED;
}

static void send_message(struct bridge *bridge, struct message *message)
{
	struct connection *const connection = &bridge->connection;

	connection->error = mosquitto_publish(connection->client, &message->id, message->topic,
					      (int)strlen(message->payload), message->payload, 1,
					      message->retained);
	if (connection->error)
		error_set(&connection->cause, 0, "%s", mosquitto_strerror(connection->error));
	list_append(&bridge->outbox.unacked, &message->link);
	bridge->outbox.unacked_count++;
}

static bool send_topic(struct bridge *bridge)
{
	struct message *message;
	struct topic *topic;

	if (!can_send(bridge) || list_is_empty(&bridge->outbox.dirty))
		return false;
	topic = LIST_MEMBER(bridge->outbox.dirty.next, struct topic, dirty_link);
	message = message_new(topic->edge ? topic->board : NULL, topic->name, topic->payload);
	message->retained = true;
	list_remove(&topic->dirty_link);
	topic->dirty = topic->edge = false;
	send_message(bridge, message);
	return true;
}

static bool send_queued(struct bridge *bridge)
{
	struct list *const first = bridge->outbox.queue.next;

	if (!can_send(bridge) || first == &bridge->outbox.queue)
		return false;
	list_remove(first);
	send_message(bridge, MEMBER(first, struct message));
	return true;
}

static void report_losses(struct mount *board)
{
	char number[24];

	report_dropped(board);
	if (board->lost == board->lost_shown)
		return;
	board->lost_shown = board->lost;
	snprintf(number, sizeof(number), "%" PRIu64, board->lost);
	outbox_set(board, TOPIC_STATUS, "lost", number);
}

void outbox_flush(struct bridge *bridge)
{
	const struct connection *const connection = &bridge->connection;

	for_each_board(board, bridge)
		report_losses(board);
	/* They take turns, so that neither can hold up the other. */
	for (bool more = true; more;) {
		more = send_topic(bridge);
		more |= send_queued(bridge);
	}
	if (connection->accepted && (connection->error || mosquitto_want_write(connection->client)))
		eventfd_write(bridge->wakeup, 1);
}

static void finish(struct bridge *bridge, struct message *message, int reason)
{
	struct outbox *const outbox = &bridge->outbox;
	struct topic *const topic = message->retained ? topic_find(outbox, message->topic) : NULL;

	if (reason >= MQTT_RC_UNSPECIFIED) {
		say_limited(bridge, "the broker refused %s: %s", message->topic,
			    mosquitto_reason_string(reason));
		count_loss(message->board);
	}
	if (topic && !*topic->payload && !topic->dirty && !*message->payload)
		topic_delete(outbox, topic);
	if (message->board && !message->retained)
		message->board->queued--;
	list_remove(&message->link);
	outbox->unacked_count--;
	free(message);
}

void outbox_acknowledge(struct bridge *bridge, int id, int reason)
{
	struct list *const head = &bridge->outbox.unacked;

	for (struct list *link = head->next; link != head; link = link->next) {
		if (MEMBER(link, struct message)->id == id) {
			finish(bridge, MEMBER(link, struct message), reason);
			return;
		}
	}
}

void outbox_rewind(struct bridge *bridge)
{
	struct outbox *const outbox = &bridge->outbox;
	struct list *previous;

	for (struct list *link = outbox->unacked.previous; link != &outbox->unacked;
	     link = previous) {
		struct message *const message = MEMBER(link, struct message);

		previous = link->previous;
		if (!message->retained) {
			/* To the front of the queue. */
			list_append(outbox->queue.next, link);
			continue;
		}
		count_loss(message->board);
		free(message);
	}
	list_init(&outbox->unacked);
	outbox->unacked_count = 0;
	/* The next broker may have kept nothing. */
	outbox_repeat(bridge, TOPIC_VALUE);
	outbox_repeat(bridge, TOPIC_STATUS);
	outbox_repeat(bridge, TOPIC_DISCOVERY);
}
