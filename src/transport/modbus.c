// SPDX-License-Identifier: MIT
/* Modbus requests: checking replies, retrying, and backing off from a module that fails. */
#include <stdlib.h>
#include <string.h>

#include "internal.h"

#define EXCEPTION 0x80
#define ECHO_SIZE 6
/* Modules that fail get one part of a link's time, and the others this many. */
#define BACK_OFF_RATIO	 5
#define LONGEST_BACK_OFF (10 * SEC)
/* A USB adapter holds bytes back for up to 16 ms. */
#define END_OF_FRAME (20 * MSEC)

static const struct functions {
	const char *name;
	bool bits;
	uint8_t read;
	uint8_t write_one;
	uint8_t write_many;
} functions[MODBUS_TABLES] = {
	[MODBUS_INPUTS] = { .name = "discrete input", .bits = true, .read = 2 },
	[MODBUS_COILS] = { .name = "coil",
			   .bits = true,
			   .read = 1,
			   .write_one = 5,
			   .write_many = 15 },
	[MODBUS_INPUT_REGISTERS] = { .name = "input register", .read = 4 },
	[MODBUS_HOLDING_REGISTERS] = { .name = "holding register",
				       .read = 3,
				       .write_one = 6,
				       .write_many = 16 },
};

struct transaction {
	const struct functions *table;
	struct modbus_range range;
	uint8_t request[MODBUS_FRAME_SIZE];
	size_t size;
	uint8_t reply[MODBUS_FRAME_SIZE];
};

/* Every open unit of this process. */
static struct list units = { .next = &units, .previous = &units };

static void add_word(struct transaction *t, unsigned word)
{
	t->request[t->size++] = (uint8_t)(word >> 8);
	t->request[t->size++] = (uint8_t)word;
}

static void begin_request(struct transaction *t, const struct modbus_unit *unit, uint8_t function)
{
	t->request[t->size++] = (uint8_t)unit->address->unit;
	t->request[t->size++] = function;
	add_word(t, t->range.first);
}

static unsigned data_size(const struct transaction *t)
{
	return t->table->bits ? (t->range.count + 7) / 8 : 2 * t->range.count;
}

static bool is_read(const struct transaction *t)
{
	return t->request[1] == t->table->read;
}

/* Returns 0, -EPROTO, or -ENOMSG for an exception. */
static int check_reply(const struct transaction *t, unsigned size)
{
	if (size < 3 || t->reply[0] != t->request[0])
		return -EPROTO;
	if (size == 3 && t->reply[1] == (t->request[1] | EXCEPTION))
		return -ENOMSG;
	if (!is_read(t))
		return size == ECHO_SIZE && !memcmp(t->reply, t->request, ECHO_SIZE) ? 0 : -EPROTO;
	return t->reply[1] == t->request[1] && t->reply[2] == data_size(t) &&
			       size == 3 + data_size(t)
		       ? 0
		       : -EPROTO;
}

static const char *exception_text(uint8_t code)
{
	static const char *const texts[] = {
		[1] = "illegal function",
		[2] = "illegal address; addresses count from 0",
		[3] = "illegal value",
		[4] = "device failure",
		[6] = "busy",
		[10] = "the gateway has no path to it",
		[11] = "it does not answer the gateway",
	};

	return code < ARRAY_SIZE(texts) && texts[code] ? texts[code] : "see its manual";
}

/* Counts the failure @rc, and leaves its reason in unit->fault. */
static void note_failure(struct modbus_unit *unit, const struct transaction *t, int rc,
			 struct error why)
{
	const struct modbus_address *const address = unit->address;
	enum bus_failure kind = FAILURE_LINK;

	if (rc == -ETIMEDOUT) {
		kind = FAILURE_TIMEOUT;
		error_set(&why, EIO,
			  "does not answer within %g ms; check its power, wiring and unit number",
			  (double)address->timeout / 1e6);
	} else if (rc == -EBADMSG) {
		kind = FAILURE_CHECKSUM;
		error_set(
			&why, EIO,
			"sent a reply with a bad checksum; check the line's speed, parity and termination");
	} else if (rc == -EPROTO) {
		kind = FAILURE_REPLY;
		error_set(&why, EIO, "sent a reply that does not match the request");
	} else if (rc == -ENOMSG) {
		kind = FAILURE_EXCEPTION;
		error_set(&why, EIO, "refuses to %s %s %u with exception %u: %s",
			  is_read(t) ? "read" : "write", t->table->name, t->range.first,
			  t->reply[2], exception_text(t->reply[2]));
	}
	unit->bus->failures[kind]++;
	error_set(&unit->fault, EIO, "unit %u%s%.100s%s %s", address->unit,
		  *address->name ? " on " : "", address->name, kind == FAILURE_LINK ? ":" : "",
		  why.text);
}

static void discard(struct modbus_unit *unit, int64_t silence)
{
	if (unit->ops->discard)
		unit->ops->discard(unit, silence);
}

static int exchange(struct modbus_unit *unit, struct transaction *t, struct error *why)
{
	const int size = unit->ops->exchange(unit, t->request, t->size, t->reply, why);

	unit->bus->requests++;
	return size < 0 ? size : check_reply(t, (unsigned)size);
}

static int attempt(struct modbus_unit *unit, struct transaction *t)
{
	struct error why = { 0 };
	int rc = exchange(unit, t, &why);

	/* An RTU reply does not name its request, so this may be the late one. Ask again. */
	if (unit->owes_reply && (!rc || rc == -ENOMSG)) {
		discard(unit, unit->address->timeout);
		unit->owes_reply = false;
		rc = exchange(unit, t, &why);
	}
	if (rc == -ETIMEDOUT || rc == -EBADMSG || rc == -EPROTO) {
		discard(unit, END_OF_FRAME);
		unit->owes_reply = unit->address->medium != MODBUS_TCP;
	}
	if (rc)
		note_failure(unit, t, rc, why);
	return rc;
}

static unsigned count_failing(const char *name)
{
	unsigned count = 0;

	for (const struct list *link = units.next; link != &units; link = link->next) {
		const struct modbus_unit *const unit = LIST_MEMBER(link, struct modbus_unit, link);

		count += unit->failing && !strcmp(unit->address->name, name);
	}
	return count;
}

/* @cost is how long the failed attempt held the link. */
static void back_off(struct modbus_unit *unit, int64_t cost)
{
	const int64_t pause = cost * BACK_OFF_RATIO * count_failing(unit->address->name);

	unit->next_try = clock_now(unit->bus->clock) + MIN(pause, LONGEST_BACK_OFF);
}

static int transact(struct modbus_unit *unit, struct transaction *t, struct error *err)
{
	const struct clock *const clock = unit->bus->clock;
	const bool due = !unit->failing || unit->bus->urgent || clock_now(clock) >= unit->next_try;
	unsigned tries = unit->failing ? 1 : 1 + unit->address->retries;
	int64_t began;
	int rc;

	unit->bus->urgent = false;
	if (due) {
		do {
			began = clock_now(clock);
			rc = attempt(unit, t);
		} while (rc && --tries);
		unit->answers = !rc;
		unit->failing = rc;
		if (!rc)
			return 0;
		back_off(unit, clock_now(clock) - began);
	}
	*err = unit->fault;
	return -EREMOTEIO;
}

int modbus_unit_read(struct modbus_unit *unit, enum modbus_table table, struct modbus_range range,
		     uint16_t *values, struct error *err)
{
	struct transaction t = { .table = &functions[table], .range = range };
	const uint8_t *const data = t.reply + 3;
	int rc;

	begin_request(&t, unit, t.table->read);
	add_word(&t, range.count);
	rc = transact(unit, &t, err);
	for (size_t i = 0; i < range.count && !rc; i++)
		values[i] = (uint16_t)(t.table->bits ? data[i / 8] >> i % 8 & 1
						     : data[2 * i] << 8 | data[2 * i + 1]);
	return rc;
}

static void add_values(struct transaction *t, const uint16_t *values)
{
	add_word(t, t->range.count);
	t->request[t->size++] = (uint8_t)data_size(t);
	for (unsigned i = 0; i < t->range.count; i++) {
		if (!t->table->bits) {
			add_word(t, values[i]);
			continue;
		}
		t->size += i % 8 == 0;
		t->request[t->size - 1] |= (uint8_t)(values[i] ? BIT(i % 8) : 0);
	}
}

int modbus_unit_write(struct modbus_unit *unit, enum modbus_table table, struct modbus_range range,
		      const uint16_t *values, struct error *err)
{
	struct transaction t = { .table = &functions[table], .range = range };

	begin_request(&t, unit, range.count > 1 ? t.table->write_many : t.table->write_one);
	if (range.count > 1)
		add_values(&t, values);
	else
		add_word(&t, t.table->bits && *values ? 0xff00 : *values);
	return transact(unit, &t, err);
}

static void close_unit(struct bus *bus)
{
	struct modbus_unit *const unit = bus->context;

	if (unit->ops && unit->ops->close)
		unit->ops->close(unit);
	list_remove(&unit->link);
	free(unit);
}

struct modbus_unit *modbus_unit_open(struct bus *bus, const struct modbus_address *address,
				     struct call_guard *guard)
{
	static const struct bus_ops ops = { .close = close_unit };
	struct modbus_unit *const unit = malloc(sizeof(*unit));

	if (!unit)
		return NULL;
	*unit = (struct modbus_unit){ .address = address, .bus = bus, .guard = guard };
	list_append(&units, &unit->link);
	bus->ops = &ops;
	bus->context = unit;
	return unit;
}
