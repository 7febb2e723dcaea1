// SPDX-License-Identifier: MIT
/* A Modbus client. Addresses count from 0, as on the wire. */
#ifndef BOARDFS_TRANSPORT_MODBUS_H
#define BOARDFS_TRANSPORT_MODBUS_H

#include "boardfs/transport/bus.h"

/* A frame here is the unit, the function and its data, without a header or a checksum. */
#define MODBUS_FRAME_SIZE 254
#define MODBUS_MAX_BITS	  256 /* in one request of ours */
#define MODBUS_MAX_WORDS  16
#define MODBUS_NAME_SIZE  200

enum modbus_table {
	MODBUS_INPUTS,
	MODBUS_COILS,
	MODBUS_INPUT_REGISTERS,
	MODBUS_HOLDING_REGISTERS,
	MODBUS_TABLES
};

struct modbus_range {
	unsigned first;
	unsigned count;
};

enum modbus_medium {
	MODBUS_SERIAL,
	MODBUS_TCP,
	MODBUS_RTU_ON_TCP
};

struct serial_format {
	unsigned baud; /* 0: not given */
	char parity;   /* N, E or O */
	unsigned stop_bits;
};

/* Where a module is, and how long to wait for it. */
struct modbus_address {
	enum modbus_medium medium;
	char name[MODBUS_NAME_SIZE]; /* a device or HOST:PORT; modules of one name share a link */
	struct serial_format serial;
	unsigned unit;
	unsigned retries;
	int64_t timeout;
	int64_t gap; /* between frames, if that is more than 3.5 characters */
};

/* The latest reading of one table. A bit takes a word too. */
struct modbus_reading {
	bool valid;
	int64_t asked_at; /* by monotonic_now() */
	uint16_t value[MODBUS_MAX_BITS];
};

struct modbus_unit;

struct modbus_ops {
	/*
	 * Sends a frame, and returns the size of the reply. -ETIMEDOUT: none came. -EBADMSG: its
	 * checksum is wrong. -EPROTO: it is malformed. Only other errors leave a reason in @err.
	 */
	int (*exchange)(struct modbus_unit *unit, const uint8_t *request, size_t size,
			uint8_t reply[static MODBUS_FRAME_SIZE], struct error *err);
	/* Optional: discards the replies that are on their way, until there is @silence. */
	void (*discard)(struct modbus_unit *unit, int64_t silence);
	void (*close)(struct modbus_unit *unit); /* optional */
};

/* One module. It is the context of its board's bus. */
struct modbus_unit {
	struct list link;
	const struct modbus_address *address;
	const struct modbus_ops *ops;
	void *context; /* for the ops */
	struct bus *bus;
	struct call_guard *guard;
	bool answers;	    /* its latest request succeeded */
	bool failing;	    /* that request failed, so it is backed off */
	bool owes_reply;    /* a late reply could pass for the next one */
	int64_t next_try;   /* while it is failing, on the bus's clock */
	struct error fault; /* why it is failing */

	/* The driver's. */
	struct modbus_reading reading[MODBUS_TABLES];
	bool just_probed;
};

/* modbus.c: requests, with their replies checked, their retries and the back-off. */

/* Makes a new unit the context of @bus, which closes it. The caller gives it its ops. */
struct modbus_unit *modbus_unit_open(struct bus *bus, const struct modbus_address *address,
				     struct call_guard *guard);
/* These give -EREMOTEIO for every failure. @values has a word for each address. */
int modbus_unit_read(struct modbus_unit *unit, enum modbus_table table, struct modbus_range range,
		     uint16_t *values, struct error *err);
int modbus_unit_write(struct modbus_unit *unit, enum modbus_table table, struct modbus_range range,
		      const uint16_t *values, struct error *err);

/* modbus_link.c: the connection that the units of one name share, with libmodbus's framing. */

/* Call it early, once for each link: libmodbus needs a descriptor with a low number. */
void modbus_link_reserve(void);
/*
 * A link connects when it is used, so an absent device is no error here. With @keep, the keeper
 * holds a serial device for the next worker.
 */
int modbus_link_attach(struct modbus_unit *unit, bool keep, struct error *err);
/* Whether this process lacks the right to open the unit's device. */
bool modbus_link_is_denied(const struct modbus_unit *unit);
/* False in a program that was built without libmodbus. */
extern const bool modbus_link_is_built;

/* serial.c: serial devices. */

bool serial_has_baud(unsigned baud);
/* How long @bytes take on the wire; 0 without a format. */
int64_t serial_time(struct serial_format format, size_t bytes);

/* The silence between two frames: 3.5 characters, and never less than 1.75 ms on a wire. */
static inline int64_t modbus_gap(const struct modbus_address *address)
{
	const int64_t characters = serial_time(address->serial, 7) / 2;

	return MAX(characters ? MAX(characters, 1750 * USEC) : 0, address->gap);
}

#endif
