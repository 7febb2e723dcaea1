/* SPDX-License-Identifier: MIT */
/* What a board's driver provides: tables, and the operations that touch its registers. */
#ifndef BOARDFS_MODEL_H
#define BOARDFS_MODEL_H

#include "boardfs/bus.h"
#include "boardfs/state.h"
#include "boardfs/text.h"

struct board;
struct irq_cause;

/* The smallest group of lines that can be set apart from the rest of its port. */
enum grain {
	GRAIN_FIXED_IN,
	GRAIN_FIXED_OUT,
	GRAIN_BIT,
	GRAIN_NIBBLE,
	GRAIN_BYTE
};

enum {
	PULL_NONE = 1,
	PULL_UP = 2,
	PULL_DOWN = 4
};

struct port_info {
	const char *label;
	enum grain grain;
	unsigned modes; /* BIT(enum port_mode) of those beyond basic */
	unsigned pulls; /* those that can be fitted; 0 if it is always the factory's */
	enum grain pull_grain;
	struct pull factory_pull;
	const char *pull_jumper;
	bool slow_clock; /* change detection can be clocked by counter 1 */
};

struct counter_info {
	uint32_t hz; /* of the internal clock; 0 for the pacer's, which a jumper sets */
	enum counter_clock factory_clock;
	unsigned clocks;	  /* BIT(enum counter_clock) of those that can be chosen */
	const char *clock_jumper; /* NULL if software chooses */
	const char *gate_jumper;  /* NULL if the gate cannot be cascaded */
};

enum key_kind {
	KEY_CHOICE,
	KEY_IRQ,
	KEY_BYTE,
	KEY_RANGE,
	KEY_GAIN,
	KEY_VOLTS,
	KEY_REFERENCE
};

/* A key of mountpoints.ini that sets a field of struct jumpers. */
struct model_key {
	const char *name;
	enum key_kind kind;
	size_t offset;
	const struct choice *choices;
	const char *factory; /* NULL: no default */
	const char *help;
};

#define JUMPER(field) offsetof(struct jumpers, field)

/* @count pins of a connector, @step apart. With a path, a run's names end in numbers from @from. */
struct pin_run {
	const char *connector;
	int first;
	int step;
	unsigned count;
	const char *signal;
	const char *path;
	unsigned from;
	enum {
		PINS_ALWAYS,
		PINS_SINGLE_ENDED,
		PINS_DIFFERENTIAL
	} when;
};

/* How a source's events are found. With none of these, it is not available. */
#define DETECT_SAMPLE	 1U /* by comparing readings */
#define DETECT_LATCH	 2U /* in the board's status register */
#define DETECT_HANDSHAKE 4U /* in an 8255's buffer flags */
#define DETECT_LINE	 8U /* they raise a connected interrupt line */

struct handshake {
	uint8_t status;
	bool byte_waiting;
	bool output_full;
};

struct analog_ops {
	/* One conversion. Returns the code, and leaves the interrupt set only if @announce. */
	int (*convert)(struct board *board, unsigned channel, bool announce);
	/* Sends the code in the state to an output. */
	void (*output)(struct board *board, unsigned channel);
	/* Lets the trigger in the state convert the scan range, or stops it. */
	void (*capture)(struct board *board, bool on);
	/*
	 * These two run in the capture thread. take() gives a new code and its tag, -EAGAIN if
	 * there is none, or -ESTALE if the next conversion spoilt it. @twice also finds one that
	 * began and ended between two accesses, for a caller whose clock cannot rule that out.
	 */
	int (*take)(struct bus *bus, unsigned *channel, bool twice);
	bool (*gate_open)(struct bus *bus);
};

/* Operations find the wanted state in board->state. Those marked optional may be NULL. */
struct driver {
	/* Optional: checks the keys against each other. */
	int (*validate)(const struct jumpers *jumpers, struct error *err);
	/* Describes switch and jumper positions, one to a line. */
	void (*jumpers)(const struct board_settings *settings, const struct jumpers *jumpers,
			struct text *out);

	/* Optional: looks further than bus_is_empty() does, without moving a pin. */
	int (*probe)(struct board *board);
	/* Cold start: reads back what it can, and marks the rest as pending. */
	int (*start)(struct board *board);
	enum health (*check)(struct board *board);

	uint8_t (*port_read)(struct board *board, unsigned port);
	void (*port_write)(struct board *board, unsigned port, uint8_t changed);
	/* Moves on from @old, which says nothing of the ports with PENDING_SETUP in @unknown. */
	void (*configure)(struct board *board, const struct port_setup *old, uint32_t unknown);
	/* Optional: may refuse a setup. */
	int (*allow)(struct board *board, const struct port_setup *next);
	/* Optional: the pins that configure() would briefly move to a level nobody asked for. */
	uint64_t (*disturbs)(const struct board *board, const struct port_setup *next);
	/* Optional, together: the lines of @port that handshakes occupy; a strobed port's flags. */
	uint8_t (*reserved)(const struct port_setup *setup, unsigned port);
	struct handshake (*handshake)(struct board *board, unsigned port);
	/* Optional: applies the counters' clocks where software chooses them. */
	void (*select_clocks)(struct board *board);

	unsigned (*detect)(const struct board *board, unsigned source);
	/* Enables what is wanted and disables the rest. Skips what is already so, unless @force. */
	void (*arm)(struct board *board, bool force);
	/* Reports and clears what the board has latched. Returns whether there was anything. */
	bool (*service)(struct board *board, struct irq_cause cause);

	const struct analog_ops *analog;
};

struct model {
	const char *title;
	const struct driver *driver;
	unsigned base_first, base_last, base_step;
	const struct bus_register *registers;
	unsigned size;
	const struct model_key *keys; /* ends with a NULL name */
	const struct pin_run *pins;
	unsigned pin_runs;

	const struct port_info *port;
	unsigned ports;
	bool can_float;
	const struct counter_info *counter;
	unsigned timer_offset;
	bool can_measure; /* OUT1 can be wired to GATE0 and CLK2 */
	unsigned exts;
	unsigned irqs;
	unsigned irq_levels;  /* BIT(level) */
	bool no_irq_status;   /* no register confirms an interrupt */
	bool no_irq_sharing;  /* its manual shows no circuit for sharing a line */
	const char *ext_hint; /* what an external source needs, if it is not available */
	unsigned ains;
	unsigned aouts;
};

/* A line of the table of models. */
struct model_entry {
	const char *name;
	const char *aliases; /* space-separated */
	const struct model *model;
	const struct sim_board *sim;
};

extern const struct model dio4806_model;
extern const struct model dm5806_model, dm6806_model;
extern const struct model onyx_model;
extern const struct model dio48s_model, dio24s_model;
extern const struct model diamond_model, diamond_na_model;

/* Ends with a NULL name. */
extern const struct model_entry models[];

/* Ignores case, hyphens, blanks and underscores. NULL if there is no such model. */
const struct model_entry *model_find(const char *name);
/* Whether no group of @grain is split by @mask. */
bool grain_fits(enum grain grain, uint8_t mask);
/* Gives -EOPNOTSUPP for what the board cannot have, however it is fitted. */
int model_allows_pull(const struct model *model, unsigned port, struct pull pull,
		      struct error *err);
int model_allows_clock(const struct model *model, unsigned counter, enum counter_clock clock,
		       struct error *err);

#endif
