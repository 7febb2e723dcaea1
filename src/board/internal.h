// SPDX-License-Identifier: MIT
/* What the files of src/board share. */
#ifndef BOARDFS_BOARD_INTERNAL_H
#define BOARDFS_BOARD_INTERNAL_H

#include "boardfs/board/board.h"

/* A prime, so that the samples of a long average do not fall in step with the mains. */
#define MAX_AVERAGE_SAMPLES 61

/* One step of a poll. On a remote board it is one request, and waits for its turn on the bus. */
struct poll_step {
	struct loop_job job;
	struct board *board;
	void (*run)(struct board *board);
};

/* The samples of the last period, in a ring. */
struct average {
	struct loop_job job;
	struct board *board;
	const struct analog_line *line;
	struct timer timer;
	int64_t taken; /* when the newest was */
	unsigned length;
	unsigned count;
	unsigned next;
	bool failing; /* the last sample could not be taken */
	uint16_t code[MAX_AVERAGE_SAMPLES];
	bool invalid[MAX_AVERAGE_SAMPLES];
};

struct analog_tracker {
	struct average average;
	/* When to believe a tainted reading that is past a threshold, or 0. */
	int64_t believe_at[2];
	bool invalid;	   /* at the last sample */
	enum truth usable; /* whether rules may go by @value */
	int64_t value;
};

/* One of a board's interrupts, attached to a line. */
struct irq_handler {
	struct irq_handler *next;
	struct irq_line *line; /* NULL: polled */
	struct board *board;
};

/* What the last sample of a counter showed. */
struct counter_tracker {
	struct board *board;
	struct timer resample;
	/* Saved from here on, so that the next worker counts what ended in between. */
	struct i8254_reading last;
	unsigned samples;
	int64_t time;
	int64_t phase;
	uint64_t since; /* one-shot modes: pulses since the count was loaded */
	bool running;	/* it has had a count since its control word */
	bool reloading; /* a new count waits for the old period to end */
	bool held;	/* the gate seems to be closed */
	bool expecting; /* one-shot modes: the terminal count is still to come */
	bool following; /* it has been a source ever since that sample */
	uint8_t unused[3];
};

/* How far a board has accounted for the edges on one of its interrupt lines. */
struct line_count {
	int32_t line; /* its number, or 0 */
	uint32_t edges;
};

struct line_tracker {
	int64_t debounce_end; /* when its debounce ends, or 0 */
	uint64_t missed;      /* missed pulses, reported in its next event */
};

struct queued_port {
	uint32_t missed; /* missed edges, reported in its next event */
	uint8_t ahead;	 /* lines whose next edge may have been reported already */
	uint8_t unused[3];
};

/* For ports whose edges wait in a queue. */
struct queue_tracker {
	int64_t happened; /* the time of the edge that is being reported, or 0 */
	/* Lines that were read at a level that no edge has reported. */
	uint8_t differing[MAX_PORTS];
	uint8_t reading[MAX_PORTS]; /* their levels, and those of the lines that have no edges */
	/* Saved from here on. */
	int64_t sampled_at; /* when lines were last marked as ahead */
	struct queued_port port[MAX_PORTS];
};

/* Finding events: interrupts, polling, and what was last seen of each input. */
struct inputs {
	struct irq_handler handler[MAX_IRQS];
	struct timer poll;
	struct poll_step poll_step[2];
	struct timer safety_poll;
	struct timer debounce;
	struct timer lost_edges;
	int64_t check_due;
	bool armed;		   /* the hardware has been told what to report */
	struct source_set sampled; /* the sources, by how they are found now */
	struct source_set latched;
	uint64_t handshaking;
	uint64_t queued; /* the watched ports whose edges wait in a queue */
	bool poll_latches;
	struct timer totals;
	struct timer state_log;
	struct analog_tracker *analog_line; /* for each input channel */

	uint64_t services; /* how many are done; it numbers the journal, and is saved */
	/* The rest is saved too, but only the next worker of the same mount uses it. */
	struct line_count counted[MAX_IRQS];
	uint8_t risen[MAX_PORTS]; /* rises that were sampled before the hardware reported them */
	struct counter_tracker counter[COUNTERS];
	struct line_tracker *line; /* for each pin of settings->named_ports */
	struct queue_tracker queue;
};

/* The user's choice of clocks, which is restored after a measurement. */
struct saved_clocks {
	uint8_t of[COUNTERS];
	uint8_t due;
	uint8_t unused[4];
};

/* The board's journals of reads that cannot be repeated. They are in the state file. */
struct journals {
	struct read_journal service;
	struct read_journal reading; /* of a strobed port, by a request */
	struct journal_entry count[COUNTERS][2];
};

/* Bringing the hardware to the desired state after a failure. */
struct retry {
	struct timer timer;
	struct timer read_back;
	struct poll_step read_back_step[3];
	int64_t delay; /* before the next attempt */
	int64_t failed_at;
	unsigned failures;
	bool running;
	bool rearm; /* an operation was cut short, so the board's set-up may be half done */
};

/* A user's write, from its first change until the hardware has confirmed that. */
struct open_write {
	struct board_state *before;
	bool open;
	bool failed;
};

/* Changing the outputs, and bringing the hardware to the desired state. */
/* A line that has rules or a safe value, as the state file lists it. */
struct guard {
	char name[MAX_NAME + 8]; /* empty in a free place */
	int64_t value;		 /* the safe value, or else off */
	uint16_t index;		 /* of the pin, or of the analog output */
	uint16_t level;		 /* the level or the code that gives that value */
	uint8_t analog;
	uint8_t leaving;  /* the configuration no longer has this line on this output */
	uint8_t unused;	  /* it does not use the pin at all, and the pin is not safe yet */
	uint8_t reported; /* a failure to make that pin safe has had its record */
};

struct guards {
	struct guard *of;
	unsigned room;
	struct area area;
};

#define for_each_guard(guard, board) \
	for (struct guard * (guard) = (board)->outputs->guards.of; \
	     (guard) && (guard) < (board)->outputs->guards.of + (board)->outputs->guards.room; \
	     (guard)++)

struct outputs {
	struct board_state *next;  /* the state of the current draft */
	struct board_state *spare; /* the state before the last commit */
	struct open_write write;
	struct retry retry;
	uint64_t checked_at;	    /* bus.accesses at the last check */
	struct timer deadline;	    /* the next end of a pulse, max_on or the watchdog */
	struct work rules;	    /* queued when a rule may have to switch a line off */
	struct work returned;	    /* queued when a board in BOARD_WAITING answers again */
	struct saved_clocks clocks; /* to be restored after a measurement */
	struct guards guards;
};

/*
 * guards.c: the state file lists the lines that have rules or a safe value. So a board that is
 * adopted under any other configuration knows which outputs have lost their guard.
 */

/* @ports are all MAX_PORTS of the saved state, or NULL if there is none. It sets no error text. */
int guards_load(struct board *board, struct area area, const struct port_state *ports);
/* The size of the area that the list needs, or 0. */
size_t guards_space(const struct board *board);
void guards_save(const struct board *board);
/* Keeps the lines that are still leaving, adds the present ones unless @removed, and saves. */
void guards_renew(struct board *board, bool removed);

/* release.c */

/* Makes the outputs of the lines that are leaving safe, or those of @all guarded lines. */
void lines_release(struct board *board, bool all);
/* Tries the unused pins among them again. The others are retried like any output. */
void lines_release_again(struct board *board);
/* In commit.c: sets a pin that the board's settings no longer include. See struct driver. */
int board_write_unused_pin(struct board *board, unsigned pin, bool level);

/* event_log.c */

/*
 * Goes on with the log that the keeper holds as @name, if there is one. It drops records beyond the
 * @recorded that the saved state accounts for, since their cause will be found again.
 */
bool event_log_resume(struct event_log *log, const char *name, uint64_t recorded,
		      volatile uint32_t *backlog);
/* Begins the log with its start record. @name must outlive it. Returns false without memory. */
bool event_log_open(struct event_log *log, const char *name, size_t size, int64_t time,
		    volatile uint32_t *backlog);
/* Keeps the newest records that fit. Returns false without memory, and then changes nothing. */
bool event_log_resize(struct event_log *log, size_t size);
void event_log_close(struct event_log *log);
void event_log_append(struct event_log *log, int64_t time, const struct event *event);
/* Notes that the saved state accounts for all records so far. No reader may see one before that. */
static inline void event_log_confirm(struct event_log *log)
{
	log->confirmed = (struct log_checkpoint){ .position = log->pos.head.position,
						  .missed = log->pos.missed,
						  .seq = log->pos.head.seq };
}

/* board.c */

/* saved.c */

/* The time that a new event gets. */
int64_t board_event_time(const struct board *board);
/*
 * Reads the state at @path, if it is this board's, and reserves room to save it. Without a path it
 * is only in memory. Nothing at @path changes before board_publish().
 */
int board_state_open(struct board *board, const char *path, const struct state_file_id *id,
		     bool cold);
/* Returns false without memory. Follow with saved_close() always. */
bool saved_init(struct board *board);
void saved_close(struct board *board);
/* For a change that may be lost without harm: saves it before the loop next sleeps. */
void board_save_soon(struct board *board);
/* Whether a save is waiting for the end of a batch. */
bool board_has_unsaved(const struct board *board);
volatile struct journals *board_journals(const struct board *board);
/* Drops what only the next worker of the same mount can use, such as the counters' last samples. */
void trackers_reset(struct board *board);
/*
 * Saves between these two calls wait for the end, and so become one atomic update. Batches nest. No
 * output may change inside one.
 */
void board_begin_batch(struct board *board);
void board_end_batch(struct board *board);

/*
 * Takes what a driver's operation returned, and returns it. A failed transfer becomes -EIO, and
 * the board is missing until a retry succeeds.
 */
int board_result(struct board *board, int rc);
/* Whether to repeat an operation that returned @rc. *@repeats starts at 0. */
bool board_repeats(struct board *board, int rc, unsigned *repeats);

/* Completes @event from @source and @cause, and logs it unless the board turns out to be gone. */
void irq_report(struct board *board, unsigned source, struct irq_cause cause, struct event event);
/* One record for @edges events that could not be told apart. */
void irq_report_edges(struct board *board, unsigned source, struct irq_cause cause, uint64_t edges);

/* lines.c: the debounced level of single pins, for open files that wait for a change. */

/* Notes the levels of the outputs of @ports. */
void pins_update_outputs(struct board *board, uint64_t ports);
/* Starts the @fresh inputs at their @live levels, and forgets those that nobody watches. */
void pins_begin(struct board *board, unsigned port, unsigned fresh, unsigned live);

/* lines.c: the events of named lines, and their debounce. */

static inline struct line_tracker *line_tracker_of(const struct board *board,
						   const struct line_settings *line)
{
	return &board->inputs->line[8 * line->port + line->bit];
}

/* How many events of named lines there would be at once, if @port were seen at @value. */
unsigned lines_due(const struct board *board, unsigned port, uint8_t value);
/* Handles a change of these @lines. With @unordered, others changed in the same sample. */
void lines_changed(struct board *board, unsigned port, unsigned lines, int64_t now, bool unordered);
/* Ends the debounces that are due first, and reports their lines if the board is there. */
void debounce_expire(struct board *board);
/* The same for all that were due by @time, before an edge of that time is taken from a queue. */
void debounce_expire_until(struct board *board, int64_t time);

/* In a new worker: goes on with the debounces that were running. */
void lines_resume(struct board *board);
/* A line whose active_low has changed has another value, so a record becomes due. */
void lines_take_polarity(struct board *board);
/* After a restart, @lines differ from what has been reported of them. */
void lines_catch_up(struct board *board, unsigned port, unsigned lines);

/* From now on these @inputs raise events, and so do the port's outputs that are enabled. */
void lines_activate(struct board *board, unsigned port, uint8_t inputs);
/* Reports the outputs that @draft has changed from @old. */
void lines_report_outputs(struct board *board, const struct board_state *old,
			  const struct draft *draft);
/* Completes @event with the output's name and value, and logs it whatever the line's edge. */
void line_report_output(struct board *board, const struct line_settings *line, struct event event);

/* ports.c */

/* One reading of the board, which may cover several ports. */
struct sample {
	int64_t time;
	bool unordered; /* it gives more than one record of a named line */
};

/* Reads the pins, or takes a strobed byte. Returns the byte. */
int port_fetch(struct board *board, unsigned port);
/* The same for a plain port, as a check, which is counted apart from the accesses. */
int port_check(struct board *board, unsigned port);
/* One call to the driver, whose result is still to be given to board_result(). */
int port_fetch_once(struct board *board, unsigned port);
/* Reads the inputs that rules require. It raises no event. */
void read_required_inputs(struct board *board);

/* Handles an HW_LEVELS event. @sample may be NULL. Returns whether the port raised an event. */
bool port_observed(struct board *board, struct hw_event found, const struct sample *sample);
/* The hardware caught a rising edge of @line, which may have fallen before or since. */
void port_rose(struct board *board, unsigned port, uint8_t line, struct irq_cause cause);
void port_received(struct board *board, unsigned port, uint8_t byte, struct irq_cause cause);
/* Takes a waiting byte and reports an acknowledgement. Returns whether there was either. */
bool port_service_handshake(struct board *board, unsigned port, struct irq_cause cause);

/* ports.c: ports whose edges wait in a queue, each with its level and its time. */

/*
 * Reads the lines of @ports that have no edges. Call it first, since no slow call may follow an
 * event.
 */
void queue_read_ports(struct board *board, uint64_t ports);
/* Reports the changes that readings have shown and no edge has. Empty the queue first. */
void queue_report_lost(struct board *board);
/* These handle HW_CHANGE and HW_DRIFT. */
void queue_changed(struct board *board, const struct hw_event *found);
void queue_drifted(struct board *board, const struct hw_event *found);
/*
 * Takes the @fresh lines from the reading @live. The others must wait for their edges in the queue.
 */
uint8_t queue_reading(struct board *board, unsigned port, uint8_t fresh, uint8_t live);

/* counters.c */

/* Gives -EIO if the order of the count's two bytes is unknown. */
int counter_check_order(struct board *board, unsigned counter);
/* Reads the counters of @mask at one instant, which it returns. A failure shows in the health. */
int64_t counters_snapshot(struct board *board, unsigned mask,
			  struct i8254_reading readings[static COUNTERS]);

/*
 * A counter's events: the end of each period, or of a one-shot. OUT can be low for a single
 * clock, which sampling would miss, so they are read from the count.
 */

/* Starts watching afresh, from a count that has just been written if @loaded. */
void counter_events_restart(struct board *board, unsigned counter, bool loaded);
void counter_events_sample(struct board *board, unsigned counter);
/* The hardware caught an edge of OUT. */
void counter_fired(struct board *board, unsigned counter, struct irq_cause cause);

/* 64-bit totals. The counter wraps at 65536, so it is read several times in each wrap. */

/* Adds a reading of a counter that wraps at 65536. @known_rate is negative if there is none. */
void accumulator_add(struct accumulator *acc, struct i8254_reading reading, int64_t time,
		     double known_rate);
/* The count that the chip showed at the last sample. */
uint32_t accumulator_count(const struct accumulator *acc);
/* Adds what @counter has counted since @acc last saw it. */
void total_sample(struct board *board, unsigned counter, struct accumulator *acc);

/* analog.c */

struct analog_reading {
	int32_t volts; /* the mean */
	bool tainted;  /* some sample was not valid */
	bool clipped;  /* some sample was at the converter's limit */
};

struct analog_reading analog_reading_of(const struct model *model, const struct analog_line *line,
					unsigned code);
/* Gives -EIO, and the reason, if @reading is outside the valid range or clipped. */
int analog_reading_check(const struct model *model, const struct analog_line *line,
			 struct analog_reading reading, struct error *err);
/* Gives @reading to the rules that require the line. */
void analog_line_required(struct board *board, const struct analog_line *line,
			  struct analog_reading reading);
/* Compares @reading with the line's thresholds, if those are enabled. */
void analog_line_observed(struct board *board, const struct analog_line *line,
			  struct analog_reading reading);

/* Converts the analog inputs that rules require. It raises no event. */
void read_required_ains(struct board *board);
/* Compares a conversion with the channel's thresholds, and with those of its named line. */
void ain_observed(struct board *board, unsigned channel, unsigned code);
/* Reports a conversion as an event of the adc source. */
void adc_converted(struct board *board, unsigned channel, unsigned code, struct irq_cause cause);

/* irq.c */

/* Turns what the driver has reported since the last call into events. */
void handle_hw_events(struct board *board);

/*
 * A service reads and clears what a board has latched. Its reads are journaled, and its events are
 * saved as one batch.
 */

/* Returns whether the board had anything to report. */
bool irq_service(struct board *board, struct irq_cause cause);
/* Call these two around a write, during which a driver may service the board. */
void service_begin_write(struct board *board);
void service_end_write(struct board *board);
/* Logs a warning if the journal may have lost a byte. */
void log_journal_doubt(struct board *board);

void irq_disconnect(struct board *board);
/* Forgets an interrupt that enabling @index has just raised, unless the line is shared. */
void irq_discard(struct board *board, unsigned index);

/* Polls soon, for an interrupt line that is still busy after MAX_ROUNDS. */
void irq_poll_soon(struct board *board);

/* events.c */

/* Asks for latched events, as a poll does. Returns whether there were any. */
bool irq_poll_latches(struct board *board);
/* Samples the ports and counters whose events are found by comparing readings. */
void irq_sample(struct board *board);
/* Works out how each source's events are found now, and starts or stops the polling. */
void irq_classify(struct board *board);
/* Tells the hardware what to report. With @force it is told all of that again. */
int irq_arm(struct board *board, bool force);
/* Brings the hardware and the polling into line with the state, and saves it. */
void irq_update(struct board *board, bool force);
/* After a restart: reports what was latched meanwhile, and goes on. */
void irq_resume(struct board *board);
/* Keeps an edge that the daemon itself causes from raising an event. */
void irq_pause(struct board *board, unsigned source, bool paused);

/* commit.c */

/* Sets the timer for the next pulse, max_on, trip_delay or watchdog. */
void board_plan_deadline(struct board *board);
/* Sends the directions and modes that are pending. */
int board_resend_setups(struct board *board);
/* Sends the levels and counters that are pending. */
int board_resend(struct board *board);

/* retry.c */

void retry_init(struct board *board);
/* Starts reading the outputs back from time to time, if the board is to do that. */
void retry_start(struct board *board);

/* At an adoption: opens the write that was under way again, if there was one. */
void board_reopen_write(struct board *board);

/* meters.c */

/* Returns false without memory. */
bool meters_init(struct board *board);
/* Starts reading the totals that the state does not have. */
void meters_start(struct board *board);
/* Counts what a whole sample has changed. The caller saves the state. */
void meters_observe(struct board *board, int64_t time);

static inline void meters_observe_now(struct board *board)
{
	if (board->settings->meter_count)
		meters_observe(board, clock_now(&board->clock));
}

/* Notes that @edges of a line are known to be lost. */
void meters_miss(struct board *board, unsigned port, uint8_t line, uint32_t edges);
/* Starts the last write of the totals. meters_close() waits for it. */
void meters_stop(struct board *board);
void meters_close(struct board *board);

/* conditions.c */

/* Has rules_enforce() called soon, by the board's own thread. */
void board_queue_rules(struct board *board);
/* Returns false without memory. */
bool conditions_init(struct board *board);
/* Call it once the board has read its required inputs. */
void conditions_start(struct board *board);
void conditions_leave(struct board *board);
/* Tells the boards whose rules require something of @source that it may have changed. */
void conditions_changed(struct board *source);
/* Takes a named input's value, or with a NULL @value the fact that it has none. */
void conditions_see_analog(struct board *board, unsigned channel, const int64_t *value);
/* What was read before a failure says nothing of the time after it. */
void conditions_forget_readings(struct board *board);
/* Steps through the other boards that @board requires and this thread may read. Begin at @board. */
struct board *conditions_next_source(const struct board *board, const struct board *last);

/* rules.c */

/* Switches off the lines whose rules do not hold, going by the inputs as they were last seen. */
void rules_enforce(struct board *board);
/* Switches off every line with requires or max_on, since nobody will watch them after a stop. */
void rules_stop(struct board *board);

/*
 * deadlines.c: pulses and the watchdog. The daemon times them, so they end even if their writer has
 * died, and they are written whatever the board's health.
 */

/* Does what is due, oldest first. */
void deadlines_run(struct board *board);
/* Ends every pulse, and applies the safe values if on_exit asks for them. */
void deadlines_stop(struct board *board);
/* Runs every deadline now, the watchdog's too, since nobody will be left to feed it. */
void deadlines_expire_all(struct board *board);

/* measure.c: the counters that a measurement or a capture takes for a while. */

/* Each is a commit of its own. A @preset of 0 leaves the counter waiting. */
void counter_claim(struct board *board, unsigned counter, enum counter_use use, unsigned mode,
		   uint32_t preset);
void counter_unclaim(struct board *board, unsigned counter);
/* After a restart: finishes what was pending, and frees what a reader had claimed. */
void counters_recover(struct board *board);
/* After a failed access: finishes a read of a count that it cut short. */
void counters_resync(struct board *board);

/* Returns false without memory. */
bool measure_init(struct board *board);
/* Puts back the clocks that a measurement switched, which may have been an earlier process's. */
void measure_restore_clocks(struct board *board);

/* capture.c */

/* Finds out whether the board's DMA channel works. Each capture asks again as it starts. */
void capture_try_dma(struct board *board);
/* The newest code of @channel. */
int capture_latest(struct board *board, unsigned channel);

/* read.c */

void averages_start(struct board *board);

void poll_init(struct board *board);

/* The outputs of a port that hold a level. */
static inline unsigned pins_driven(const struct board_state *state, unsigned port)
{
	return port_handshakes(state, port)
		       ? 0
		       : port_writable(state, port) & ~(unsigned)port_floating(&state->port[port]);
}

/* change_log.c */

bool change_log_init(struct board *board);
/* Takes the saved state as known, so that only what differs from it is logged. */
void change_log_load(struct board *board);

/* These need a board->change_log. Each comes after the change, and none can wait. */
void change_log_commit(struct board *board, const struct draft *draft);
void change_log_reset(struct board *board);
void change_log_inputs(struct board *board, unsigned port, unsigned pins);
void change_log_crossing(struct board *board, const struct event *event);

/* In place of a value, which is in millionths. */
#define LOG_UNKNOWN INT64_MIN

int64_t change_log_pin_value(const struct board *board, const struct line_settings *line);
void change_log_add_value(struct text *out, int64_t value);
/* Logs @message under the board's name, and frees it. */
void change_log_send(struct board *board, struct text *message);
/* Brings the next state forward, since the last may have had only unknown values. */
void change_log_recovered(struct board *board);

/* state_log.c */

/* Under log_changes = all, logs every named line's value, now and hourly. */
void state_log_start(struct board *board);

/* poll.c: polls that leave a slow bus to more urgent requests. */

void poll_step_init(struct poll_step *step, struct board *board, void (*run)(struct board *board));
/* Runs @job now, or when a remote board's bus has nothing more urgent to do. */
void poll_post(struct board *board, struct loop_job *job);
void poll_steps_cancel(struct board *board);
/* Until bus.reuse_after gets back what this returns, one request may serve several reads. */
int64_t share_readings(struct board *board);

/* foreign.c: outputs that another master has changed. */

/* Takes the @lines of @port at their new @levels. Returns those that the rules refuse. */
uint8_t accept_foreign_levels(struct board *board, unsigned port, uint8_t lines, uint8_t levels);
void accept_foreign_code(struct board *board, unsigned channel, unsigned code);

#endif
