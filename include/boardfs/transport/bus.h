/* SPDX-License-Identifier: MIT */
/* The way to one board: checked 8-bit access to its registers, if it has any, and the trace. */
#ifndef BOARDFS_TRANSPORT_BUS_H
#define BOARDFS_TRANSPORT_BUS_H

#include <errno.h>

#include "boardfs/util/clock.h"

/* An access in a direction that has no name is refused. */
struct bus_register {
	const char *read_name;
	const char *write_name;
	bool read_acts; /* a read can change the board */
};

struct bus;
struct landing;
struct receipts;

/* Each returns a negative errno on failure; read() otherwise returns the byte. */
struct bus_ops {
	int (*open)(struct bus *bus, struct error *err);
	int (*read)(const struct bus *bus, unsigned offset);
	int (*write)(const struct bus *bus, unsigned offset, uint8_t value);
	void (*close)(struct bus *bus);
	/* Optional: sets the landing's step, then reads into it so that no kill parts the two. */
	int (*land)(const struct bus *bus, volatile struct landing *landing);
	/* With LANDING_SIMULATED: whether the read that left @mark was made. */
	bool (*landed)(const struct bus *bus, uint8_t mark);
};

/*
 * Goes round each call that can sleep. In between, other threads may use the board's state, and
 * the caller may touch nothing but the bus.
 */
struct call_guard {
	void (*begin)(struct call_guard *guard);
	void (*end)(struct call_guard *guard);
};

static inline void call_begin(struct call_guard *guard)
{
	if (guard)
		guard->begin(guard);
}

static inline void call_end(struct call_guard *guard)
{
	if (guard)
		guard->end(guard);
}

struct bus_access {
	int64_t time;
	const char *name;
	uint8_t offset;
	uint8_t value;
	bool write;
	bool check;
};

#define BUS_TRACE_LENGTH 1024

struct bus {
	const struct bus_ops *ops;
	const struct bus_register *registers;
	unsigned size;
	unsigned base;
	struct clock *clock;
	void *context; /* for the ops */
	int fd;

	bool checking;	  /* accesses only test that the board is still there */
	int error;	  /* of the operation under way; see bus_result() */
	unsigned repeats; /* how often a failed transfer is made again at once */
	uint64_t accesses;
	uint64_t checks;
	uint64_t refusals;
	struct bus_access *trace; /* a ring of BUS_TRACE_LENGTH, or NULL */

	volatile struct receipts *receipts; /* of the work under way, or NULL */
	unsigned next_receipt;
	bool doubtful; /* see bus_take(); the caller clears this */
};

static inline bool bus_may_read(const struct bus *bus, unsigned offset)
{
	return offset < bus->size && bus->registers[offset].read_name;
}

static inline void bus_refuse(struct bus *bus)
{
	bus->refusals++;
	bus->error = -EREMOTEIO;
}

/*
 * What a sequence of accesses returns: @value, or the error of the first that failed. The rest of
 * such a sequence is left out, since a write could reach the wrong register.
 */
static inline int bus_result(const struct bus *bus, int value)
{
	return bus->error ? bus->error : value;
}

/* A refused or failed read gives 0xff, as an empty address does. */
uint8_t bus_read(struct bus *bus, unsigned offset);
void bus_write(struct bus *bus, unsigned offset, uint8_t value);
/* Counts and traces an access, or a call to a device without registers. */
void bus_note(struct bus *bus, const char *name, unsigned offset, uint8_t value, bool write);
/* Whether every register that can be read harmlessly gives 0xff. */
bool bus_is_empty(struct bus *bus);
/* A second way to the same board, without a trace, for another thread. */
struct bus bus_for_thread(const struct bus *bus);
/* The access @age steps before the latest, or NULL if it is no longer kept. */
const struct bus_access *bus_traced(const struct bus *bus, unsigned age);

#endif
