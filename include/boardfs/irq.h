/* SPDX-License-Identifier: MIT */
/* Event sources: which are enabled, how they are found, and the records they produce. */
#ifndef BOARDFS_IRQ_H
#define BOARDFS_IRQ_H

#include "boardfs/clock.h"
#include "boardfs/i8254.h"
#include "boardfs/settings.h"

struct board;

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

/* The sources that are switched on: enum source, and named lines by pin. */
struct source_set {
	uint32_t fixed;
	uint64_t lines;
};

/* The interrupt lines of one process. */
struct irq_lines {
	struct irq_line *first;
};

/* One of a board's interrupts, attached to a line. */
struct irq_tap {
	struct irq_tap *next;
	struct irq_line *line; /* NULL: polled */
	struct board *board;
};

/* What the last look at a counter showed. */
struct counter_watch {
	struct board *board;
	struct timer second_look;
	struct i8254_reading last;
	int64_t time;
	int64_t phase;
	uint64_t since; /* one-shot modes: pulses since the count was loaded */
	unsigned looks;
	bool running;	/* it has had a count since its control word */
	bool reloading; /* a new count waits for the old period to end */
	bool held;	/* the gate seems to be closed */
	bool expecting; /* one-shot modes: the terminal count is still to come */
};

struct line_watch {
	struct board *board;
	const struct line_settings *settings; /* NULL if the pin has no name */
	struct timer debounce;
	uint64_t events;
	uint64_t missed; /* pulses to be owned up to in its next record */
};

struct irq_state {
	struct irq_tap tap[MAX_IRQS];
	struct timer poll;
	struct timer safety_poll;
	int64_t check_due;
	uint32_t paused;
	uint32_t sampled; /* sources by how they are found now */
	uint32_t latched;
	uint32_t handshaking;
	bool poll_latches;
	uint8_t risen[MAX_PORTS]; /* rises that were sampled before the hardware told of them */
	uint64_t edge_lines;	  /* pins of the lines that have an edge */
	uint64_t events[SOURCES];
	uint64_t missed;
	struct counter_watch counter[COUNTERS];
	struct line_watch line[MAX_PINS];
};

/* Sources and polling: irq.c */

void irq_init(struct board *board);
bool source_exists(const struct board *board, unsigned source);
void source_name(const struct board *board, unsigned source, char name[static 16]);
/* DETECT_* flags. */
unsigned source_detection(const struct board *board, unsigned source);
struct source_set irq_sources(const struct board *board);
int irq_set_sources(struct board *board, struct source_set set);
bool irq_enabled(const struct board *board, unsigned source);
/* Enabled, or a port on which a named line needs watching. */
bool irq_wanted(const struct board *board, unsigned source);
/* Reports all that has happened. Call it before a change that irq_update() follows. */
void irq_flush(struct board *board);
/* Saves the state, and brings the hardware and the timers into line with it. */
void irq_update(struct board *board, bool force);
/* After a restart: reports what was latched meanwhile, and goes on. */
void irq_resume(struct board *board);
/* Keeps an edge that the daemon itself causes from raising an event. */
void irq_pause(struct board *board, unsigned source, bool paused);
/* Returns whether the board had anything to report. */
bool irq_service(struct board *board, struct irq_cause cause);
/* For a line that is still busy when its turn is over. */
void irq_poll_soon(struct board *board);
/* Logs an event of @source, unless the board turns out to be gone. @fields may be empty. */
void irq_report(struct board *board, unsigned source, struct irq_cause cause, const char *fields);
/* One record for @edges events that could not be told apart. */
void irq_report_edges(struct board *board, unsigned source, struct irq_cause cause, uint64_t edges);

/* Interrupt descriptors: irq_line.c */

/* Attaches the board's interrupts. One without a descriptor is polled, and the log says so. */
int irq_connect(struct board *board, struct irq_lines *lines);
void irq_disconnect(struct board *board);
/* DETECT_LINE if interrupt @index is attached, else 0. */
unsigned irq_wired(const struct board *board, unsigned index);
/* Forgets an interrupt that enabling @index has just raised, unless the line is shared. */
void irq_discard(struct board *board, unsigned index);
/* Services pending interrupts now, between two values of one write. */
void irq_settle(struct board *board);

/* Ports and named lines: port_events.c */

void port_events_init(struct board *board);
/* Works out which inputs are monitored. Fills in those that were not before. */
void port_events_plan(struct board *board, uint8_t fresh[static MAX_PORTS]);
void port_events_begin(struct board *board, const uint8_t fresh[static MAX_PORTS]);
/* Sets the lines that raise the port's events, and the pattern to wait for (negative: none). */
int port_set_watch(struct board *board, unsigned port, uint8_t watch, int match);
void port_set_slow_clock(struct board *board, unsigned port, bool slow);
bool port_has_active_lines(const struct board *board, unsigned port);
/* The port was seen at @value. The hardware says that one of the lines @latched moved. */
void port_observed(struct board *board, unsigned port, uint8_t value, struct irq_cause cause,
		   uint8_t latched);
/* The hardware caught a rising edge on one line, which may have fallen before or since. */
void port_rose(struct board *board, unsigned port, unsigned bit, struct irq_cause cause);
void port_received(struct board *board, unsigned port, uint8_t byte, struct irq_cause cause);
/* Takes a waiting byte and reports an acknowledgement. Returns whether there was either. */
bool port_service_handshake(struct board *board, unsigned port, struct irq_cause cause);

/* Counters: counter_events.c */

void counter_events_init(struct board *board);
/* Starts watching afresh, from a count that has just been written if @loaded. */
void counter_events_restart(struct board *board, unsigned counter, bool loaded);
void counter_events_sample(struct board *board, unsigned counter);
/* The hardware caught an edge of OUT. */
void counter_fired(struct board *board, unsigned counter, struct irq_cause cause);

#endif
