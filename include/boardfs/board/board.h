// SPDX-License-Identifier: MIT
/* A running board. */
#ifndef BOARDFS_BOARD_BOARD_H
#define BOARDFS_BOARD_BOARD_H

#include "boardfs/board/event_log.h"
#include "boardfs/drivers/driver.h"
#include "boardfs/persist/persist.h"
#include "boardfs/state/draft.h"

enum measurement_kind {
	MEASURE_NOTHING,
	MEASURE_FREQUENCY,
	MEASURE_PULSE_WIDTH
};

/* The running measurement, and the result of the last one. */
struct measurement {
	enum measurement_kind kind;
	unsigned generation; /* counts those that have ended */
	int result;	     /* 0 or a negative errno */
	int64_t value;	     /* millihertz or nanoseconds */
	struct error error;
};

/* Who waits for single pins to change. */
struct pin_waiters {
	unsigned (*pollers)[8];	    /* for each pin, the number of open files that poll it */
	uint8_t changed[MAX_PORTS]; /* the pins for which inotify is still to be raised */
	bool any_changed;
};

/* A board's life cycle. */
enum board_phase {
	BOARD_STARTING, /* opened; its adoption or its start-up writes are not over */
	BOARD_ABSENT,	/* it could not be opened, so it has files but has not been started */
	BOARD_WAITING,	/* a new worker found it missing or reset, so only its deadlines run */
	BOARD_RUNNING
};

/* Where its outputs came from. */
enum board_start {
	START_COLD,    /* from the start-up writes */
	START_ADOPTED, /* from the state that an earlier mount saved */
	START_RESUMED  /* from the worker before, within one mount */
};

/* A function that takes a board fails with a negative errno, and leaves the reason in @error. */
struct board {
	const struct board_settings *settings;
	const struct model *model;
	const struct driver *driver;

	enum board_phase phase;
	enum board_start start;
	struct board_state *state; /* change it only through a draft */
	struct error error;
	struct error fault; /* why its health is not ok; empty if it just does not answer */
	struct clock clock;
	struct log *log;
	struct log_limit log_limit;
	struct diag *diag; /* optional: is told what a start does to moved or removed lines */
	/* Optional: the settings before a reload, for a state file that lists no guarded lines. */
	const struct board_settings *previous;

	/* The hardware. The transport fills these in. */
	struct bus bus;
	struct i8254 timer;
	struct device device;
	bool verify;		/* outputs are read back */
	struct dma dma;		/* without ops if no channel is open */
	struct error dma_error; /* why a declared channel is not used; else empty */

	/* What the files show, or wait for. */
	struct event_log events;
	struct pin_waiters waiters;
	struct measurement measurement;
	uint64_t samples_lost;
	struct work wake_readers; /* optional: queued when a blocked reader may be able to go on */
	struct work lost;	  /* optional: queued when its health stops being ok */

	/*
	 * Private parts. The first two are in src/board/internal.h, and the others in one file
	 * each.
	 */
	struct outputs *outputs;
	struct inputs *inputs;
	struct saved *saved;
	struct conditions *conditions;
	struct meters *meters;
	struct measure *measure;
	struct change_log *change_log; /* NULL without log_changes */
	struct capture *capture;       /* NULL while no stream is open */
};

static inline bool board_has_started(const struct board *board)
{
	return board->phase == BOARD_WAITING || board->phase == BOARD_RUNNING;
}

/*
 * Whether the board's thread is in a call on a slow bus. Another thread that finds this true is in
 * the middle of that operation, so it may use neither the driver nor board_draft().
 */
static inline bool board_is_in_io(const struct board *board)
{
	return board->clock.loop->waiting;
}

static inline enum health board_health(const struct board *board)
{
	return board->phase == BOARD_ABSENT ? HEALTH_MISSING : (enum health)board->state->health;
}
/* Appends a record and saves the state with it, atomically. So change the state first. */
void board_event(struct board *board, const struct event *event);
void board_wake_readers(struct board *board);
/* Logs under the board's name, at a bounded rate. */
void board_log(struct board *board, int priority, const char *format, ...) PRINTF(3, 4);

/* saved.c: the board's state in its file. */

/* Hashes of the start-up settings that have been applied. Unused ones are 0. */
struct fingerprints {
	uint64_t hash[MAX_STARTUP_WRITES + 2 * MAX_PINS + MAX_AINS + MAX_AOUTS];
};
/*
 * For a trial: loads the state that another process is saving at @path. It can fail if that process
 * saves meanwhile, so try again.
 */
int board_state_copy(struct board *board, const char *path, const struct state_file_id *id);
/*
 * Adds to the bitmap @pins those that the saved state at @path has still to make safe, although the
 * board's settings no longer include them. The transport must hold these too.
 */
int board_find_unused_pins(struct board *board, const char *path, const struct state_file_id *id,
			   uint64_t *pins);
/* Saves the state and the events so far as one atomic update. It makes no system call. */
void board_save(struct board *board);
/* False for a board that is only being tried on a simulator. */
bool board_has_state_file(const struct board *board);
/* Sets the number of open batches and returns the old one, for a thread that releases the lock. */
unsigned board_swap_batches(struct board *board, unsigned batches);
int fingerprints_load(const struct board *board, struct fingerprints *fingerprints);
void fingerprints_save(const struct board *board, struct fingerprints *fingerprints);

/* board.c: whether the board is still there, and as it was left. */

extern const struct choice health_names[];
/* Makes the board missing, for the reason @why. */
void board_fail(struct board *board, const struct error *why);
/* Records and logs the change. */
void board_set_health(struct board *board, enum health health);
/* Starts the timer of the next retry, unless it is running. */
void board_plan_retry(struct board *board);

/* Asks the driver, and changes nothing. Returns an enum health, or the driver's error. */
int board_examine(struct board *board);
/* Makes sure that the board is still there and has not been reset; -EIO otherwise. */
int board_check(struct board *board);
/* The same, after the fact: no new check is made if there has been no access since the last. */
int board_confirm(struct board *board);

/* change_log.c */

/* Logs now what the limit on each line's messages has held back. */
void change_log_flush(struct board *board);

/* counters.c: reading counts and totals. */

/* With the count as users mean it: the preset until that is loaded, and 65536 rather than 0. */
int counter_read(struct board *board, unsigned counter, struct i8254_reading *reading);

struct counter_result {
	int rc; /* -ENODATA for one that was not asked for */
	struct i8254_reading reading;
};

/* The same for the counters in @mask, which are latched at one instant. */
void counters_read(struct board *board, unsigned mask,
		   struct counter_result results[static COUNTERS]);

int total_read(struct board *board, unsigned counter, uint64_t *total);
/* Samples every running total, and starts the timer for the next sample. */
void totals_update(struct board *board);
/* The same after simulated pulses that took no time, and so say nothing of the rate. */
void totals_add_burst(struct board *board);

/* meters.c: counting, and keeping the totals on disk. */

/* Gives -EBUSY until the total on disk has been read, and -EIO if it could not be. */
int meter_read_total(struct board *board, unsigned index, double *total);
/* Has the total written now, since the user has set it. */
void meter_save(struct board *board, unsigned index);
/* Why the latest write of the total failed, as an errno; or 0. */
int meter_save_error(const struct board *board, unsigned index);
/* Whether a mount should wait a little longer for totals to be read. */
bool meters_are_loading(const struct board *board);

/* irq.c: interrupt lines, and the boards that are on each. */

/* Lines that boards may share. */
struct irq_lines {
	struct irq_line *first;
};

/* NULL if @lines has none of that number. */
struct irq_line *irq_line_find(const struct irq_lines *lines, int number);
/* Takes over @input, also on failure. The line lasts until its last board is disconnected. */
int irq_line_add(struct irq_lines *lines, int number, struct irq_input *input, struct loop *loop,
		 struct irq_line **line, struct error *err);
/* Without a @line, the interrupt is polled. */
void irq_connect(struct board *board, unsigned index, struct irq_line *line);
/* Services pending interrupts now, between two values of one write. */
void irq_service_pending(struct board *board);

/* events.c: finding events. */

/* Reports every event that has happened and has not been reported yet. */
void irq_flush(struct board *board);

/*
 * commit.c: the only way to change an output. Writes, the ends of pulses, safe values, start-up and
 * adoption all decide on a draft, and bring it here.
 */

/* Begins a change. A board has one such draft, so this ends the one before. */
struct draft board_draft(struct board *board);
/* The same with a state of its own, which the caller frees. That is NULL without memory. */
struct draft board_draft_alloc(struct board *board);
/* Takes the change so far as made, so that the next one can be decided on top of it. */
void board_advance_draft(struct board *board, struct draft *draft);
/*
 * Checks a completed draft against the strobed ports' buffers, which the other side fills and
 * empties.
 */
int board_check_strobes(struct board *board, const struct draft *draft);
/*
 * Checks the draft, saves it as pending, tells the driver and saves it as done. The hardware is
 * written whatever its health. What it has not confirmed stays desired, and is retried.
 */
int board_commit(struct board *board, struct draft *draft);
/* Drafts and commits. @decide runs again if there were events to report first. */
int board_change(struct board *board, int (*decide)(struct draft *draft, const void *context),
		 const void *context);
/* Makes any draft of the board's state the desired state, and calls no driver. */
void board_set_desired(struct board *board, struct draft *draft);

/*
 * retry.c: after a failure, a timer brings the hardware to the desired state. It tries quickly at
 * first and then ten times a second, until the two agree.
 */

/* Whether an output is still to be sent. */
bool board_has_pending(const struct board *board);
/* The same, for a board that may come back. */
static inline bool retry_is_needed(const struct board *board)
{
	return board->state->health != HEALTH_RESET && board_has_pending(board) &&
	       !board->clock.setting.manual;
}

/* Makes a transfer that changes nothing, so that the board's health shows whether its bus works. */
void board_test_bus(struct board *board);

/* Makes the next attempt now. */
void board_retry(struct board *board);
/* board_check(), but a missing board first gets its next attempt, without waiting for the timer. */
int board_recheck(struct board *board);
/* The same before a request. It also reads the inputs that rules require. */
int board_require(struct board *board);

/*
 * A user's write either reaches the hardware or is undone. The daemon's own changes, such as the
 * end of a pulse, are never undone: they stay desired until the hardware has them.
 */

/* Comes before a write's first commit. Until board_end_write(), further calls do nothing. */
void board_begin_write(struct board *board);
/* Confirms the commits since then, or else undoes them. Returns @rc, unless they were undone. */
int board_end_write(struct board *board, int rc);

/* conditions.c: what rules require of analog lines and of other boards. */

/* The boards whose rules may require each other's lines. */
struct board_set {
	struct board *first;
};

/* The board stays in the set until it is closed. */
void board_join(struct board *board, struct board_set *set);

/* rules.c: switching lines off. It is done whatever the board's health. */

/* Does now what would otherwise wait until the loop runs its queue. */
void rules_enforce_queued(struct board *board);

/* guards.c: the lines that have rules or a safe value. */

/* Whether @next moves or removes a line of @settings that has rules or a safe value. */
bool release_is_needed(const struct board_settings *settings, const struct board_settings *next);
/* Whether the output of such a line has still to be made safe. A board's start does that. */
bool board_is_releasing(const struct board *board);
/* Whether any line with rules or a safe value is neither safe nor off. */
bool board_has_unsafe_line(const struct board *board);
/* Lists the lines that have rules or a safe value, each after a blank. */
void list_guarded_lines(const struct board_settings *settings, struct text *out);

/*
 * measure.c: frequency and pulse width, with OUT1 wired to GATE0 and CLK2. A measurement is a
 * series of short samples, so the rest of the board keeps working.
 */

/*
 * Starts a measurement, or joins a running one of that kind. It is over when measurement.generation
 * changes.
 */
int measure_join(struct board *board, enum measurement_kind kind);
/* Gives up waiting. The last to leave ends the measurement. */
void measure_leave(struct board *board);
/* Steps a manual clock until the measurement of that @generation has ended. */
void measure_step_to_end(struct board *board, unsigned generation);

/* capture.c: starting an analog capture, and handing out its rows. */

struct capture_reader {
	uint64_t row;
	uint64_t missed_before; /* conversions missed before this reader's first row */
	uint64_t blanks;	/* empty cells that it was given */
	uint64_t dropped;	/* those of them that it lost by being too slow */
};

struct capture_row {
	int64_t time;		 /* since the first conversion; negative if it is no longer known */
	uint16_t code[MAX_AINS]; /* in scan order; may be SAMPLE_LOST */
};
/* Whether the running capture uses DMA, or else whether the last try found it working. */
bool capture_has_dma(const struct board *board);

/* The first reader starts the conversions, and the last one stops them. */
int capture_join(struct board *board, struct capture_reader *reader);
void capture_leave(struct board *board);
bool capture_ready(const struct board *board, const struct capture_reader *reader);
/* Whether no more rows can be expected. capture_check() checks again, and gives the reason. */
bool capture_has_failed(const struct board *board);
int capture_check(struct board *board);
/* Returns false if the next row is not complete yet. */
bool capture_next_row(struct board *board, struct capture_reader *reader, struct capture_row *row);
/* Brings board->samples_lost and the thresholds up to date. */
void capture_drain(struct board *board);

/* read.c: reading ports and analog inputs. */

/* Returns the byte. For a strobed input that is the one last taken. */
int port_read(struct board *board, unsigned port);
/*
 * The same, but it takes a new byte from a strobed input. A repeated @request gets the same byte.
 */
int port_take(struct board *board, unsigned port, uint64_t request);
/* Returns a code. With @announce, the conversion is an event of the source adc. */
int ain_read(struct board *board, unsigned channel, bool announce);

/* Whether input @channel has an average that is on its way to a whole period. */
bool average_is_filling(const struct board *board, unsigned channel);
/*
 * The value of any named analog line. Gives -EAGAIN until an average has a whole period behind
 * it; board->wake_readers tells when to ask again. With @announce, a conversion is an event of adc.
 */
int analog_line_read(struct board *board, const struct analog_line *line, bool announce,
		     int64_t *value);

/* start.c: a board from its opening to its close. */

/* Prepares a board without a bus or interrupts. Follow with board_close() always. */
int board_init(struct board *board, const struct board_settings *settings, struct loop *loop,
	       struct log *log);
/* Reads the saved state, and changes nothing. @was_running means under the same keeper. */
int board_load(struct board *board, const char *path, const struct state_file_id *id, bool cold,
	       bool was_running);
/*
 * Makes the saved state this process's own, and opens the event log. With an @fd_name the keeper
 * holds the log, so that it goes on from one worker to the next.
 */
int board_publish(struct board *board, const char *fd_name);
/* Probes the board, and sees whether it can be adopted. Moves no pin. */
int board_probe(struct board *board);
/*
 * Adopting writes registers, which could drive outputs that a reset has dropped. So if a new worker
 * finds a board missing or reset, this puts it in BOARD_WAITING and returns true. Ask again after
 * board_begin(), which can find a failure too.
 */
bool board_defer_start(struct board *board);
/* Adopts the running board, or begins a cold start. The start-up writes come next. */
int board_begin(struct board *board);
/* Ends the start, and sets the timers going. */
int board_run(struct board *board);
/* All of the above, for a board that the last worker ran with the same configuration. */
void board_resume(struct board *board);
/* Keeps the timers and rules of a board whose start-up writes have failed. */
void board_run_after_failure(struct board *board);
/* Ends pulses and applies on_exit. */
void board_stop(struct board *board);
/*
 * For a board that a reload removes: makes its guarded lines safe and runs its deadlines now. Its
 * other outputs stay as they are.
 */
void board_remove(struct board *board);
void board_close(struct board *board);

#endif
