// SPDX-License-Identifier: MIT
/* What the files of src/drivers share. */
#ifndef BOARDFS_DRIVERS_INTERNAL_H
#define BOARDFS_DRIVERS_INTERNAL_H

#include "boardfs/drivers/boards.h"

/* driver.c: what the boards' tables and jumper descriptions have in common. */

#define TIMER_REGISTERS(first) \
	[(first)] = { "counter0", "counter0", true }, \
	[(first) + 1] = { "counter1", "counter1", true }, \
	[(first) + 2] = { "counter2", "counter2", true }, \
	[(first) + 3] = { NULL, "counter_control", false }

#define COUNTER_WIRING_KEY \
	MODEL_KEY("counter_wiring", KEY_CHOICE, JUMPER(counter_wiring), yes_no_names, "no", \
		  "OUT1 is wired to GATE0 and CLK2, for measure/")

#define IRQ_LEVELS_2_TO_7    0x00fcU
#define ANY_PULL	     (PULL_NONE | PULL_UP | PULL_DOWN)
#define INTERNAL_OR_EXTERNAL (BIT(CLOCK_INTERNAL) | BIT(CLOCK_EXTERNAL))
#define ANY_CLOCK	     (INTERNAL_OR_EXTERNAL | BIT(CLOCK_CASCADE))

#define PORT_PINS(connector, bit0, step, signal, port) \
	{ \
		connector, bit0, step, 8, signal, "port" #port "/bit", 0, PINS_ALWAYS \
	}
#define COUNTER_PINS(connector, first, step, signal) \
	{ \
		connector, first, step, COUNTERS, signal, "counter", 0, PINS_ALWAYS \
	}
#define GROUND_PINS(connector, first, step, count) \
	{ \
		connector, first, step, count, "GND", NULL, 0, PINS_ALWAYS \
	}
#define ONE_PIN(connector, pin, signal, path) \
	{ \
		connector, pin, 0, 1, signal, path, 0, PINS_ALWAYS \
	}

/* A row of address switches, from the highest address bit down. */
struct address_switches {
	const char *name;
	const char *labels; /* space-separated */
	unsigned top_bit;
	const char *zero;
	const char *one;
};

/* Each adds whole lines. */
void describe_address(const struct address_switches *switches, unsigned base, struct text *out);
void describe_irq(const char *header, int irq, struct text *out);
void describe_counter_wiring(const struct jumpers *jumpers, const char *pins, struct text *out);
/* Adds " CLK0=OSC CLK1=OT0 ...", given the labels of the external and cascade positions. */
void describe_clocks(const struct jumpers *jumpers, const char *external, const char *cascade,
		     struct text *out);

/*
 * These probes tell the models apart, since all leave the factory at 0x300. None changes a pin,
 * whichever model is there. They rely on nothing that a manual leaves undefined.
 */

/* The one address that takes a harmless write on every model. */
#define PROBE_REGISTER 11

/* For an 8254 whose control word is at PROBE_REGISTER. */
#define PROBED_TIMER_REGISTERS \
	[8] = { "counter0", "counter0", true }, [9] = { "counter1", "counter1", true }, \
	[10] = { "counter2", "counter2", true }, \
	[PROBE_REGISTER] = { "probe", "counter_control", true }

/* The tests disturb latches, and a board with saved state has passed them since the boot. */
static inline bool probe_is_first(const struct device *dev)
{
	return !dev->state->started;
}

/* Like bus_is_empty(), but takes no strobed byte from another model's 8255. */
bool probe_is_empty(struct bus *bus);
/* Whether PROBE_REGISTER reads back, as on the DIO4806 and the ACCES boards alone. */
bool probe_echoes(struct bus *bus);
/* Whether an 8254 is where the model has one. Rule out probe_echoes() first. */
bool probe_finds_timer(struct device *dev);
/* Whether the 8254's address is not empty. Cheaper, and fit for a running board. */
bool probe_timer_answers(struct device *dev);

/* i8255.c: the 82C55A parallel interface. Ports are 0, 1 and 2 for A, B and C. */

struct i8255_setup {
	uint8_t outputs[I8255_PORTS]; /* whole ports; port C by halves */
	uint8_t mode[2];	      /* 0 or 1; port A may also be 2 */
};

uint8_t i8255_mode_word(const struct i8255_setup *setup);
struct i8255_setup i8255_decode(uint8_t word);

/* Port operations for boards whose 8255s lie four addresses apart, from offset 0. */

/* The bytes of drvdata that these use. A board's own begin here. */
#define PPI_DRVDATA_BYTES 1

#define PPI_REGISTERS(first, name) \
	[(first)] = { "port_a" name, "port_a" name, true }, \
	[(first) + 1] = { "port_b" name, "port_b" name, true }, \
	[(first) + 2] = { "port_c" name, "port_c" name, false }

struct i8255_setup ppi_setup(const struct board_state *state, unsigned chip);
/* Whether going from @old to @next takes a mode word for the chip of @port. */
bool ppi_needs_word(const struct board_state *old, const struct board_state *next, unsigned port);
/* The lines of @port that would glitch by passing through low, or through their pull levels. */
uint8_t ppi_glitches(const struct board_state *old, const struct board_state *next, unsigned port,
		     bool through_pulls);
/* Reads a port as one step of a sequence; see bus_result(). */
uint8_t ppi_byte(struct device *dev, unsigned port);
/* Sends the mode word of @chip, and its levels. */
void ppi_load(struct device *dev, unsigned chip);
/* Writes the ports of @chip whose levels differ from those in @old. */
void ppi_write_levels(struct device *dev, const struct board_state *old, unsigned chip);
/* Whether the outputs read back as written; they stop doing so when a reset makes them inputs. */
bool ppi_outputs_hold(struct device *dev);
/* The same for the strobed ports' INTE flags. */
bool ppi_handshakes_hold(struct device *dev);
/* After a strobed byte: makes ppi_handshakes_hold() fail if pull-ups only mimic the handshake. */
void ppi_verify_transfer(struct device *dev, unsigned port);

/* As in struct model_ops and struct driver. */
uint8_t ppi_glitching_lines(const struct board_state *old, const struct board_state *next,
			    unsigned port);
uint8_t ppi_reserved(const struct board_state *state, unsigned port);
int ppi_read(struct device *dev, unsigned port);
int ppi_write(struct device *dev, unsigned port, uint8_t changed);
int ppi_configure(struct device *dev, const struct board_state *old);
int ppi_handshake(struct device *dev, unsigned port, struct handshake *result);
int ppi_arm(struct device *dev, bool force);

/*
 * rtd_dio.c: RTD's digital I/O chip has a bit-programmable port with event and match interrupts,
 * and a byte-programmable port. Its third address is a window on three registers.
 */

enum rtd_dio_window {
	RTD_DIO_DIRECTION = 1,
	RTD_DIO_MASK,
	RTD_DIO_COMPARE
};

struct rtd_dio {
	struct bus *bus;
	unsigned offset;
	uint8_t *mode; /* the caller's copy of the mode register */
};

/* The mode register as read, with its window and status bits. */
uint8_t rtd_dio_read_mode(const struct rtd_dio *chip);
/* Takes the mode over from the chip. Returns false if the register does not read back. */
bool rtd_dio_learn_mode(const struct rtd_dio *chip);
/* Changes the bits of @mask in the mode register. */
void rtd_dio_set_mode(const struct rtd_dio *chip, unsigned mask, unsigned bits);
uint8_t rtd_dio_read(const struct rtd_dio *chip, enum rtd_dio_window window);
/* The compare register, which holds an event's value or a strobed byte only until the next. */
uint8_t rtd_dio_take(const struct rtd_dio *chip);
void rtd_dio_write(const struct rtd_dio *chip, enum rtd_dio_window window, uint8_t value);
void rtd_dio_clear_irq(const struct rtd_dio *chip);
/* Whether @mode, as read, shows a reset: after any of these calls the register is not zero. */
bool rtd_dio_was_reset(uint8_t mode);

#endif
