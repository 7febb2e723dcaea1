/* SPDX-License-Identifier: MIT */
/*
 * A running board, its log and its records. Functions that take one give a negative errno and
 * leave the reason in board->error.
 */
#ifndef BOARDFS_BOARD_BOARD_BOARD_BOARD_H
#define BOARDFS_BOARD_BOARD_BOARD_BOARD_H

#include "boardfs/board/analog_watch.h"
#include "boardfs/board/event_log.h"
#include "boardfs/drivers/driver_boards_driver.h"
#include "boardfs/persist/state_file.h"
#include "boardfs/transport/dma.h"
#include "boardfs/transport/journal.h"
#include "boardfs/util/log.h"

struct board;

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
	/* Saved from here on, so that the next worker counts what ended in between. */
	struct i8254_reading last;
	unsigned looks;
	int64_t time;
	int64_t phase;
	uint64_t since; /* one-shot modes: pulses since the count was loaded */
	bool running;	/* it has had a count since its control word */
	bool reloading; /* a new count waits for the old period to end */
	bool held;	/* the gate seems to be closed */
	bool expecting; /* one-shot modes: the terminal count is still to come */
	bool following; /* it has been a source ever since that look */
	uint8_t unused[3];
};

/* How far a board has accounted for the edges on one of its interrupt lines. */
struct line_count {
	int32_t line; /* its number, or 0 */
	uint32_t edges;
};

struct line_watch {
	int64_t steady_at; /* when its debounce ends, or 0 */
	uint64_t missed;   /* pulses to be owned up to in its next record */
};

struct queued_port {
	uint32_t missed; /* edges to be owned up to in its next record */
	uint8_t ahead;	 /* lines whose next edge may have been reported already */
	uint8_t unused[3];
};

/* For ports whose edges wait in a queue. */
struct queue_watch {
	int64_t happened;	      /* the time of the edge that is being reported, or 0 */
	uint8_t differing[MAX_PORTS]; /* lines that were read at a level that no edge has told of */
	uint8_t reading[MAX_PORTS];   /* their levels, and those of the lines that have no edges */
	/* Saved from here on. */
	int64_t looked; /* when lines last got ahead */
	struct queued_port port[MAX_PORTS];
};

/* How events are being looked for. */
struct irq_state {
	struct irq_tap tap[MAX_IRQS];
	struct timer poll;
	struct timer safety_poll;
	struct timer debounce;
	struct timer lost_edges;
	int64_t check_due;
	bool armed;		   /* the hardware has been told what to report */
	struct source_set sampled; /* sources by how they are found now */
	struct source_set latched;
	uint64_t handshaking;
	uint64_t queued; /* the watched ports whose edges wait in a queue */
	bool poll_latches;
	unsigned (*pollers)[8];	    /* for each pin, the open files that poll it */
	uint8_t stirred[MAX_PORTS]; /* pins whose change inotify has yet to hear of */
	bool any_stirred;

	uint64_t services; /* saved: how many are done. The next one has the next as its ticket. */
	/* Saved too, but only for the worker that follows at once. */
	struct line_count counted[MAX_IRQS];
	uint8_t risen[MAX_PORTS]; /* rises that were sampled before the hardware told of them */
	struct counter_watch counter[COUNTERS];
	struct line_watch *line; /* for each pin of settings->named_ports */
	struct queue_watch queue;
};

enum measurement {
	MEASURE_NOTHING,
	MEASURE_FREQUENCY,
	MEASURE_PULSE_WIDTH
};

/* The user's choice of clocks, to be put back after a measurement. Saved. */
struct lent_clocks {
	uint8_t of[COUNTERS];
	uint8_t due;
	uint8_t unused[4];
};

struct measure {
	enum measurement kind; /* what is running */
	struct timer timer;
	unsigned waiters;
	unsigned generation; /* counts those that have ended */
	int64_t start;
	struct lent_clocks lent;

	struct tally tally;
	uint64_t first_total;

	bool armed; /* the gate has been seen low */
	uint32_t wrap_base;
	uint32_t dither;
	int64_t looked;
	int64_t ticks; /* into the running pulse at that look, or -1 */

	int result;    /* 0 or a negative errno */
	int64_t value; /* millihertz or nanoseconds */
	struct error error;
};

/* Written in place, a word at a time. Any value is harmless. */
struct scratchpad {
	uint32_t backlog;
	uint8_t unread[4];
};

/* The same, for reads that cannot be made twice. */
struct takings {
	struct receipts service;
	struct receipts reading; /* of a strobed port, by a request */
	struct landing count[COUNTERS][2];
};

/* Bringing the hardware to the desired state after a failure. */
struct retry {
	struct timer timer;
	struct timer read_back;
	int64_t delay; /* before the next attempt */
	int64_t failed_at;
	unsigned failures;
	bool running;
	bool rearm; /* an operation was cut short, so the board's set-up may be half done */
	struct error reason; /* why the board is missing; empty if it is just not there */
};

/* A user's write, from its first change until the hardware has confirmed that. */
struct open_write {
	struct board_state *before;
	bool open;
	bool failed;
};

struct board {
	const struct board_settings *settings;
	const struct model *model;
	const struct driver *driver;
	struct log *log;
	struct log_limit log_limit;
	struct error error;

	struct clock clock;
	struct bus bus;
	uint64_t checked_at; /* bus.accesses at the last check */
	struct i8254 timer;
	struct device device;
	bool verify; /* outputs are read back */
	struct retry retry;
	struct open_write write;

	struct board_state *state;
	struct board_state *next;  /* for a draft */
	struct board_state *spare; /* for what came before it */
	struct store store;
	struct area record;
	struct area fingerprints;
	struct scratchpad *scratchpad;
	volatile struct takings *takings;
	unsigned batches; /* that are open */
	bool unsaved;	  /* a save waits for their end */
	bool adopted;	  /* found running, not started cold */
	bool resumed;	  /* adopted from another worker, as part of the same mount */
	bool held;	  /* and not in health since, so that its adoption waits */
	bool running;	  /* its start is over */
	bool absent;	  /* it could not be opened, so it has not been started; see retry.reason */

	struct event_log events;
	uint64_t recorded;    /* saved: the number of records whose cause the state has taken in */
	struct work news;     /* queued when a blocked reader may be able to go on */
	struct work returned; /* queued when a held board answers again */
	struct work lost;     /* optional: queued when its health stops being ok */
	struct work cutoff;   /* queued when a rule may have to switch a line off */
	struct work save;     /* queued when the saved state is safe, but behind */
	struct irq_state irq;
	struct timer deadline; /* the next end of a pulse, or the watchdog */
	struct timer total_timer;
	struct analog_watch *analog_line; /* for each input channel */
	struct measure measure;
	struct capture *capture; /* NULL while no stream is open */
	uint64_t samples_lost;
	struct dma dma;		/* without ops if no channel is open */
	struct error dma_error; /* why a declared channel is not used; else empty */
};

/*
 * Whether the board's thread waits for a slow bus. Whoever finds this true has interrupted an
 * operation, and may use neither the driver nor board->next and board->spare.
 */
static inline bool board_is_waiting(const struct board *board)
{
	return board->clock.loop->waiting;
}

static inline enum health board_health(const struct board *board)
{
	return board->absent ? HEALTH_MISSING : (enum health)board->state->health;
}

/* What records give as the time. */
int64_t board_event_time(const struct board *board);
/*
 * Each appends a record, given what follows seq and time, and saves the state with it. So change
 * the state first: after a kill there is then both the change and the record, or neither.
 */
void board_record(struct board *board, const char *fields);
void board_event(struct board *board, const char *format, ...) PRINTF(2, 3);
void board_announce(struct board *board);
void board_queue_cutoff(struct board *board);
/* Logs under the board's name, at a bounded rate. */
void board_log(struct board *board, int priority, const char *format, ...) PRINTF(3, 4);

#endif
