// SPDX-License-Identifier: MIT
/* The interface of a driver, and the chips that drivers share. */
#ifndef BOARDFS_DRIVERS_DRIVER_H
#define BOARDFS_DRIVERS_DRIVER_H

#include "boardfs/state/state.h"

/*
 * i8254.c: the 82C54 timer. Counts are plain numbers here, whether or not the chip counts in BCD.
 */

struct i8254 {
	struct bus *bus;
	unsigned offset;
	/* For each counter, how far a read has got, or 0. It is in the state file. */
	volatile uint8_t *unread;
	/* Optional: for each counter, the journal entries of that read's low and high byte. */
	volatile struct journal_entry (*bytes)[2];
};

struct i8254_reading {
	uint32_t count; /* 0 stands for the largest count too */
	uint8_t status;
	uint8_t mode;
	bool bcd;
	bool out;
	bool null_count; /* the last count written is not loaded yet */
};

static inline uint32_t i8254_modulus(bool bcd)
{
	return bcd ? 10000 : 65536;
}

/* Stops the counter until it gets a count. OUT goes low in mode 0 and high in the others. */
void i8254_set_mode(const struct i8254 *chip, unsigned counter, unsigned mode, bool bcd);
/* @count is 1 to the modulus. */
void i8254_load(const struct i8254 *chip, unsigned counter, uint32_t count, bool bcd);
/* The status alone: two accesses. */
struct i8254_reading i8254_status(const struct i8254 *chip, unsigned counter);
/* Status and count: four accesses. */
struct i8254_reading i8254_read(const struct i8254 *chip, unsigned counter);
/* Latches the counters in @mask at one instant. Each must then be fetched. */
void i8254_latch(const struct i8254 *chip, unsigned mask);
struct i8254_reading i8254_fetch(const struct i8254 *chip, unsigned counter);
/* The count from 0 to the modulus, both of which the chip shows as 0. */
uint32_t i8254_count(struct i8254_reading reading, uint32_t preset);
/* OUT follows the count by up to 100 ns, so just after an edge the two may not agree. */
bool i8254_near_edge(struct i8254_reading reading, uint32_t preset);

/*
 * Empties the latches after a read that was cut short. If it is not known which bytes were read,
 * that leaves the byte order in doubt.
 */
void i8254_resync(const struct i8254 *chip, unsigned counter);
/* Whether counts may come with their bytes swapped. A control word ends the doubt. */
bool i8254_order_in_doubt(const struct i8254 *chip, unsigned counter);
/*
 * Tries to end the doubt without disturbing the counter, in 5 ms at most. @preset is the count
 * that it was given, and @last the one that it showed before, or negative.
 */
void i8254_find_order(const struct i8254 *chip, unsigned counter, uint32_t preset, int32_t last);

/*
 * A driver sees a struct device and nothing else. It brings the hardware to the state that it finds
 * there, and reports what the hardware has seen with device_report().
 *
 * A driver need not think about crashes, except that it reads with bus_take() any byte that the
 * operation then destroys.
 */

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

enum hw_event_kind {
	HW_LEVELS,     /* a port at @value; the hardware says that one of the lines @mask changed */
	HW_RISE,       /* of the line @mask, which may have fallen before or since */
	HW_BYTE,       /* @value was strobed in */
	HW_EDGE,       /* of an external pin or a counter's OUT */
	HW_CONVERSION, /* code @value, of channel @mask */
	HW_CHANGE,     /* from a queue: the lines @mask went to @value at @time */
	HW_DRIFT,      /* a port at @value, read because its queue may have lost edges */
};

struct hw_event {
	enum hw_event_kind kind;
	unsigned source;
	struct irq_cause cause;
	unsigned value;
	unsigned mask;
	int64_t time;
};

/* How many events one operation may report, beyond one for each port. */
#define SPARE_HW_EVENTS 64

struct device {
	const struct board_state *state;
	uint8_t *drvdata; /* state->drvdata, which the driver may change */
	struct bus *bus;
	const struct i8254 *timer;
	struct error *err;
	struct hw_event *events;
	unsigned found;
	bool was_reset;	 /* for start(): the board was found reset */
	bool write_only; /* the driver has found that port_read() only repeats what was written */
};

/* Ignores what was read after a failed access. */
void device_report(struct device *dev, struct hw_event hw_event);
/*
 * Ends an operation that returned @rc. Returns that, or a failed register access with its reason.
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
	/* Optional: returns the code that an output has. */
	int (*read_output)(struct device *dev, unsigned channel);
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
 * means that a transfer failed and may or may not have taken effect: the board is then missing, and
 * the operation is tried again later. Any other error is a refusal by a board that answers.
 *
 * Those marked optional may be NULL. Only board/commit.c calls the ones that change a pin.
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
	/* Optional, with each read-back: a slower check. HEALTH_RESET has its reason in dev->err.
	 */
	int (*supervise)(struct device *dev);

	int (*port_read)(struct device *dev, unsigned port);
	/* @changed has the lines whose level the hardware may not have yet. It can be empty. */
	int (*port_write)(struct device *dev, unsigned port, uint8_t changed);
	/* Moves on from @old, which says nothing of the ports whose setup is pending in it. */
	int (*configure)(struct device *dev, const struct board_state *old);
	/* Optional, after a restart: whether the outputs of @port need their levels again. */
	int (*needs_levels)(struct device *dev, unsigned port);
	/* Optional: applies the counters' clocks where software chooses them. */
	int (*select_clocks)(struct device *dev);

	/*
	 * Optional: enables what is wanted and disables the rest. Skips what is already so, unless
	 * @force. Returns BIT(index) of the interrupts that this has raised for nothing.
	 */
	int (*arm)(struct device *dev, bool force);
	/* Optional: the interrupt status if anything is latched, else -EAGAIN. */
	int (*status)(struct device *dev);
	/* Optional: finds and clears what is latched, once the board is known to be there. */
	int (*service)(struct device *dev, struct irq_cause cause);

	/* With model_ops.reserved: a strobed port's flags, and their interrupts. */
	int (*handshake)(struct device *dev, unsigned port, struct handshake *flags);
	int (*arm_handshakes)(struct device *dev, bool force);

	/*
	 * For a model whose settings choose its pins: sets one that they no longer include. Gives
	 * -EALREADY if it is not an output.
	 */
	int (*unused_write)(struct device *dev, unsigned line, bool level);

	/* For a model without a table of pins: adds the start of a line's row in pinout. */
	int (*name_pin)(struct device *dev, unsigned line, struct text *out);

	const struct analog_ops *analog;
};

/* driver.c: what the boards' tables and jumper descriptions have in common. */

/* Adds "none" and the model's interrupt levels. */
void describe_irq_levels(const struct model *model, const char *separator, struct text *out);
/* Adds "+-5V" or "0-10V". */
void describe_range(struct ain_range range, struct text *out);
/* Adds "up", "down" or "none" if all lines agree, else "bit0=up bit1=down ...". */
void describe_pull(struct pull pull, struct text *out);

/* i8255.c */

#define I8255_PORTS   3
#define I8255_PORT_C  2
#define I8255_CONTROL 3

#endif
