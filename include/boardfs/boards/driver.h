/* SPDX-License-Identifier: MIT */
/*
 * The half of a driver that touches the board. It sees a struct device and nothing else, brings
 * the hardware to the state that it finds there, and leaves what it noticed as findings.
 */
#ifndef BOARDFS_BOARDS_DRIVER_H
#define BOARDFS_BOARDS_DRIVER_H

#include "boardfs/bus/receipts.h"
#include "boardfs/chips/i8254.h"
#include "boardfs/model/state.h"

enum irq_via {
	VIA_SAMPLE,
	VIA_LATCH,
	VIA_IRQ
};

struct irq_cause {
	enum irq_via via;
	int status;	 /* the board's interrupt status, or -1 */
	unsigned lines;	 /* which of the board's interrupts are on the line that woke us */
	uint32_t count;	 /* edges on that line since it last woke us */
	uint64_t missed; /* further events that the record stands for */
	bool shared;	 /* another board is on it too */
	bool uncertain;	 /* this source may not be the one that fired */
};

#define CAUSE_SAMPLE ((struct irq_cause){ .via = VIA_SAMPLE, .status = -1 })

enum finding_kind {
	FOUND_LEVELS, /* a port at @value; the hardware says that one of the lines @mask moved */
	FOUND_RISE,   /* of the line @mask, which may have fallen before or since */
	FOUND_BYTE,   /* @value was strobed in */
	FOUND_EDGE,   /* of an external pin or a counter's OUT */
	FOUND_CONVERSION, /* code @value, of channel @mask */
	FOUND_CHANGE,	  /* from a queue: the lines @mask went to @value at @time */
	FOUND_DRIFT,	  /* a port at @value, read because its queue may have lost edges */
};

struct finding {
	enum finding_kind kind;
	unsigned source;
	struct irq_cause cause;
	unsigned value;
	unsigned mask;
	int64_t time;
};

/* What one operation may find, beyond one finding for each port. */
#define SPARE_FINDINGS 64

struct device {
	const struct board_state *state;
	uint8_t *memo; /* state->memo, which is the driver's to change */
	struct bus *bus;
	const struct i8254 *timer;
	struct error *err;
	struct finding *findings;
	unsigned found;
	int refusal; /* a negative errno, with @err, if configure() was turned down */
};

void device_found(struct device *dev, struct finding finding);

struct handshake {
	uint8_t status;
	bool byte_waiting;
	bool input_full;
	bool output_full;
	bool acknowledging;
};

enum capture_kind {
	CAPTURE_OFF,
	CAPTURE_POLLED,
	CAPTURE_DMA
};

struct analog_ops {
	/* One conversion. Returns the code, and leaves the interrupt set only if @announce. */
	int (*convert)(struct device *dev, unsigned channel, bool announce);
	/* Sends the code in the state to an output. */
	void (*output)(struct device *dev, unsigned channel);
	/* Lets the trigger in the state convert the scan range, or stops it. */
	void (*capture)(struct device *dev, enum capture_kind kind);
	/*
	 * These two run in the capture thread. take() gives a new code and its tag, -EAGAIN if
	 * there is none, or -ESTALE if the next conversion spoilt it. @twice also finds one that
	 * began and ended between two accesses, for a caller whose clock cannot rule that out.
	 */
	int (*take)(struct bus *bus, unsigned *channel, bool twice);
	bool (*gate_open)(struct bus *bus);
	/* With model.dma: sends one conversion by DMA. Returns the 16 bits that should arrive. */
	int (*send_one)(struct device *dev);
};

/* Those marked optional may be NULL. Only board_commit() calls the ones that move a pin. */
struct driver {
	/* Whether this model is there. Moves no pin. */
	int (*probe)(struct device *dev);
	/* Cold start: reads back into @found what it can, and marks the rest as pending there. */
	int (*start)(struct device *dev, struct board_state *found);
	/* Optional, after a restart or a refusal: corrects @found by what the hardware has. */
	void (*resume)(struct device *dev, struct board_state *found);
	enum health (*check)(struct device *dev);

	uint8_t (*port_read)(struct device *dev, unsigned port);
	void (*port_write)(struct device *dev, unsigned port, uint8_t changed);
	/* Moves on from @old, which says nothing of the ports whose setup is pending in it. */
	void (*configure)(struct device *dev, const struct board_state *old);
	/* Optional, after a restart: whether the outputs of @port need their levels again. */
	bool (*strayed)(struct device *dev, unsigned port);
	/* Optional: applies the counters' clocks where software chooses them. */
	void (*select_clocks)(struct device *dev);

	/*
	 * Optional: enables what is wanted and disables the rest. Skips what is already so, unless
	 * @force. Returns BIT(index) of the interrupts that this has raised for nothing.
	 */
	unsigned (*arm)(struct device *dev, bool force);
	/*
	 * Optional: the interrupt status if anything is latched, else -1. After a kill this and
	 * service() are called again, so they use bus_take() for whatever the clearing destroys.
	 */
	int (*status)(struct device *dev);
	/* Optional: finds and clears what is latched, once the board is known to be there. */
	void (*service)(struct device *dev, struct irq_cause cause);

	/* With traits.reserved: a strobed port's flags, and their interrupts. */
	struct handshake (*handshake)(struct device *dev, unsigned port);
	void (*arm_handshakes)(struct device *dev, bool force);

	const struct analog_ops *analog;
};

#endif
