/* SPDX-License-Identifier: MIT */
/*
 * The half of a driver that touches the board. It sees a struct device and nothing else, brings
 * the hardware to the state that it finds there, and leaves what it noticed as findings.
 */
#ifndef BOARDFS_DRIVERS_DRIVER_BOARDS_DRIVER_H
#define BOARDFS_DRIVERS_DRIVER_BOARDS_DRIVER_H

#include "boardfs/drivers/i8254.h"
#include "boardfs/state/state.h"
#include "boardfs/transport/journal.h"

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
	bool was_reset;	 /* for start(): the board was found reset */
	bool write_only; /* the driver has found that port_read() only repeats what was written */
};

/* Ignores what was read after a failed access. */
void device_found(struct device *dev, struct finding finding);
/* Ends an operation that returned @rc. Returns that, or a failed register access with its reason.
 */
int device_result(struct device *dev, int rc);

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
	int (*output)(struct device *dev, unsigned channel);
	/* Lets the trigger in the state convert the scan range, or stops it. */
	int (*capture)(struct device *dev, enum capture_kind kind);
	/*
	 * These two run in the capture thread. take() gives a new code and its tag, -EAGAIN if
	 * there is none, or -ESTALE if the next conversion spoilt it. @twice also finds one that
	 * began and ended between two accesses, for a caller whose clock cannot rule that out.
	 */
	int (*take)(struct bus *bus, unsigned *channel, bool twice);
	int (*gate_open)(struct bus *bus);
	/* With model.dma: sends one conversion by DMA. Returns the 16 bits that should arrive. */
	int (*send_one)(struct device *dev);
};

/*
 * Every operation returns a negative errno on failure, with the reason in dev->err. -EREMOTEIO
 * means that a transfer failed and may or may not have taken effect: the board is then missing,
 * and the operation is tried again later. Any other error is a refusal by a board that answers.
 *
 * Those marked optional may be NULL. Only core/send.c calls the ones that move a pin.
 */
struct driver {
	/* Whether this model is there. Moves no pin. */
	int (*probe)(struct device *dev);
	/* Cold start: reads back into @found what it can, and marks the rest as pending there. */
	int (*start)(struct device *dev, struct board_state *found);
	/* Optional, after a restart or a refusal: corrects @found by what the hardware has. */
	int (*resume)(struct device *dev, struct board_state *found);
	/* Returns an enum health. It goes with every read and write, so it must be quick. */
	int (*check)(struct device *dev);

	int (*port_read)(struct device *dev, unsigned port);
	/* @changed has the lines whose level the hardware may not have yet. It can be empty. */
	int (*port_write)(struct device *dev, unsigned port, uint8_t changed);
	/* Moves on from @old, which says nothing of the ports whose setup is pending in it. */
	int (*configure)(struct device *dev, const struct board_state *old);
	/* Optional, after a restart: whether the outputs of @port need their levels again. */
	int (*strayed)(struct device *dev, unsigned port);
	/* Optional: applies the counters' clocks where software chooses them. */
	int (*select_clocks)(struct device *dev);

	/*
	 * Optional: enables what is wanted and disables the rest. Skips what is already so, unless
	 * @force. Returns BIT(index) of the interrupts that this has raised for nothing.
	 */
	int (*arm)(struct device *dev, bool force);
	/*
	 * Optional: the interrupt status if anything is latched, else -EAGAIN. After a kill this
	 * and service() are called again, so they use bus_take() for what the clearing destroys.
	 */
	int (*status)(struct device *dev);
	/* Optional: finds and clears what is latched, once the board is known to be there. */
	int (*service)(struct device *dev, struct irq_cause cause);

	/* With traits.reserved: a strobed port's flags, and their interrupts. */
	int (*handshake)(struct device *dev, unsigned port, struct handshake *flags);
	int (*arm_handshakes)(struct device *dev, bool force);

	/* For a model without a table of pins: adds the start of a line's row in pinout. */
	int (*name_pin)(struct device *dev, unsigned line, struct text *out);

	const struct analog_ops *analog;
};

#endif
