// SPDX-License-Identifier: MIT
/* A board's state, and questions about it. */
#ifndef BOARDFS_STATE_STATE_H
#define BOARDFS_STATE_STATE_H

#include "boardfs/state/model.h"

/*
 * Everything that a restart must know about a board. Each saved part has the same layout on 32-
 * and 64-bit machines, and may grow at its end. Masks and levels are those of the pins.
 */

enum port_mode {
	PORT_BASIC,
	PORT_STROBED,
	PORT_BIDIRECTIONAL
};

/* The state of single pins, for poll() and for the gpio/ folder. */
struct port_pins {
	uint16_t changes[8]; /* counts the changes of @steady, and wraps */
	uint8_t known;	     /* outputs, and inputs that are being watched */
	uint8_t steady;	     /* their levels, after any debounce */
	uint8_t polled;
	uint8_t exported;
	uint8_t inverted; /* by gpioN/active_low */
	uint8_t rising;	  /* gpioN/edge, in terms of gpioN/value */
	uint8_t falling;
	uint8_t unused;
};

struct port_state {
	int64_t pulse_end[8];
	uint8_t outputs;
	uint8_t level; /* 0 on inputs */
	uint8_t mode;
	uint8_t floating; /* a mask of lines, or 1 for all; see port_floating() */
	struct pull pull;
	uint8_t watch;
	uint8_t match;
	uint8_t matching; /* a pattern is set */
	uint8_t matched;  /* the pattern was there at the last sample */
	uint8_t slow_clock;
	uint8_t monitored; /* inputs whose changes are being watched */
	uint8_t seen;
	uint8_t taken; /* the last strobed byte */
	uint8_t sent;  /* a strobed byte awaits its acknowledgement */
	uint8_t safe_mask;
	uint8_t safe;
	uint8_t pulsing;
	uint8_t rest;		/* where pulsing lines go back to */
	uint8_t lines_muted;	/* named lines that were removed from irq/enable */
	uint8_t lines_active;	/* named lines that are being watched */
	uint8_t lines_reported; /* their levels, as last reported in events */
	uint8_t open_drain;
	uint8_t open_source;
	struct port_pins pins;
	uint8_t unconfirmed;	/* outputs whose level the hardware may not have */
	uint8_t written;	/* outputs that the write under way has changed */
	uint8_t kept_on;	/* a failed write may or may not have switched these off */
	uint8_t directed;	/* lines whose direction a write or the configuration has named */
	uint8_t lines_named;	/* lines that had a name in the last configuration */
	uint8_t lines_inverted; /* lines that were active_low in it */
	uint8_t edge_unsent;	/* lines with counted pulses whose latest edge is unconfirmed */
	uint8_t unused;
};

/* What makes the pulse of a named line repeat. Every field is 0 for a single pulse. */
struct blink {
	uint32_t period; /* the low bits, in microseconds */
	uint32_t length;
	uint16_t period_high;
	uint16_t length_high;
	uint32_t count; /* of the pulses that have yet to end; 0 for no end */
};

static inline int64_t blink_period(const struct blink *blink)
{
	return ((int64_t)(blink->period_high & 0xff) << 32 | blink->period) * USEC;
}

static inline int64_t blink_length(const struct blink *blink)
{
	return ((int64_t)(blink->length_high & 0xff) << 32 | blink->length) * USEC;
}

/*
 * A flag in trip.port, for a rule that has a condition. The other bits of trip.port, together with
 * trip.bit, then hold the rule's index.
 */
#define TRIP_CONDITION 0x80U

/* Why a rule switches a line off. */
struct trip {
	uint8_t kind; /* enum rule_kind */
	uint8_t port; /* of the other line that the rule names, or TRIP_CONDITION */
	uint8_t bit;
};

/* What the rules on named lines remember of a port. */
struct port_timing {
	int64_t since[8]; /* when the line last went on or off; 0 if it has never been on */
	struct trip trip[8];
	uint8_t tracked; /* the lines for which @since is kept */
	uint8_t leaving; /* switched off, but perhaps not yet at the pin */
	uint8_t tripped; /* still to be switched off and reported in an event */
	uint8_t known;	 /* the required inputs that have been read */
	uint8_t inputs;	 /* and their levels then */
	uint8_t untimed; /* tracked lines that have no max_on */
	uint8_t latched; /* lines that cannot be switched on until they are reset */
	uint8_t unused;
	int64_t lost_at[8]; /* when a trip_delay began; or 0 */
};

/* A 64-bit count kept from readings of a 16-bit one. */
struct accumulator {
	uint64_t total;
	int64_t time;
	uint32_t mark;
	uint32_t rate;	   /* pulses a second, lately */
	uint32_t doubtful; /* the counter may have wrapped between two readings */
	uint32_t unused;
};

enum counter_use {
	USE_FREE,
	USE_USER,
	USE_DIVIDER, /* for the frequency of a counter downstream */
	USE_TOTAL,
	USE_GATE, /* holds counter 0's gate open for its total */
	USE_MEASURE,
	USE_PACER,
};

#define COUNTER_MODE_NONE 6

struct counter_state {
	struct accumulator acc;
	uint32_t preset; /* 0 while the counter waits for one */
	uint8_t mode;
	uint8_t bcd;
	uint8_t clock;
	uint8_t use;
};

enum threshold_kind {
	ABOVE,
	BELOW
};

struct threshold {
	int32_t level;
	int32_t hysteresis; /* negative for the default */
	uint8_t set;
	uint8_t tripped;
	uint8_t line_tripped; /* as @tripped, for the channel's named line */
	uint8_t unused;
};

struct ain_state {
	struct threshold threshold[2]; /* by enum threshold_kind */
	uint8_t line_muted;	       /* its named line was removed from irq/enable */
	uint8_t line_invalid;	       /* its last fault event said that the reading is invalid */
	uint8_t unused[6];
};

struct aout_state {
	uint16_t code;
	uint16_t safe;
	uint8_t has_safe;
	uint8_t unused[3];
};

enum adc_trigger {
	TRIGGER_PACER,
	TRIGGER_EXTERNAL,
	TRIGGER_PACER_GATED,
	TRIGGER_EXTERNAL_GATED
};

/* What a capture converts, and when. */
struct scan_state {
	uint32_t pacer_divisor[2];
	uint8_t first;
	uint8_t last;
	uint8_t trigger;
	uint8_t lost_as_nan; /* a lost sample is printed as nan, not as an empty cell */
	uint8_t unused[4];
};

/* A count, and when it was reached. */
struct meter_mark {
	int64_t count;
	int64_t time; /* 0: there is none */
};

/* The total is @offset + (@count - @zero) * @step. */
struct meter_state {
	uint64_t name;	 /* a hash, by which the next configuration finds the meter */
	uint64_t source; /* a hash of what it counts */
	double offset;
	double step;   /* units for each count */
	int64_t count; /* pulses, an encoder's steps, or nanoseconds on */
	int64_t zero;
	uint64_t missed;
	uint64_t counter_total;	   /* of its counter, at the last sample */
	int64_t on_since;	   /* 0 while its line is off */
	struct meter_mark mark[3]; /* for the rate: an older, a newer and the latest pulse */
	uint64_t on_disk;	   /* a hash of the file's name and of what it holds */
	int64_t saved_at;
	uint8_t values;	  /* of its lines at the last sample, and METER_SEEN */
	uint8_t complete; /* the total includes the one that was on disk */
	uint8_t doubtful; /* its counter may have wrapped unseen since the total was set */
	uint8_t unused[5];
};

#define METER_SEEN 0x80U

enum health {
	HEALTH_OK,
	HEALTH_MISSING,
	HEALTH_RESET
};

/* What can raise an event, named lines aside. The numbers are part of the saved state. */
enum source {
	SOURCE_PORT = 0,
	SOURCE_COUNTER = SOURCE_PORT + MAX_PORTS,
	SOURCE_EXT = SOURCE_COUNTER + COUNTERS,
	SOURCE_ADC = SOURCE_EXT + MAX_EXTS,
	SOURCE_AIN,
	SOURCES = SOURCE_AIN + MAX_AINS,
};

struct source_set {
	uint64_t ports;
	uint64_t others; /* from SOURCE_COUNTER on */
};

/* The parts of a board that can switch a pin, with a bit for each port, counter or channel. */
struct parts {
	uint64_t levels;
	uint64_t setups; /* directions, modes and buffers */
	uint32_t counters;
	uint32_t aouts;
};

static inline bool parts_any(const struct parts *parts)
{
	return parts->levels || parts->setups || parts->counters || parts->aouts;
}

/* How far the latest write has got, so that the next worker repeats none of it. */
struct progress {
	uint64_t request;
	int64_t position; /* the position of the last line's action before it ran */
	uint32_t lines;	  /* lines of text that have been committed */
	uint8_t action_due;
	uint8_t doubtful; /* the last line may not have reached the hardware */
	uint8_t unused[2];
};

#define DRVDATA_SIZE 32

/* Its size depends on the board, so only state_copy() can copy one. */
struct board_state {
	/* Not saved. */
	const struct board_settings *settings;
	const struct model *model;
	unsigned wired; /* BIT(index) of the interrupts that are attached to a line */
	int paused;	/* a source that is ignored while the daemon causes an edge on it, or -1 */
	bool capturing;
	const uint8_t *conditions; /* an enum truth for each rule; the board keeps it up to date */

	struct progress progress; /* saved, and not cleared by state_reset() */

	/* Saved as one section, up to drvdata. */
	_Alignas(8) int64_t watchdog_period; /* 0: off */
	int64_t watchdog_due;		     /* 0: expired */
	struct source_set sources;
	struct parts pending; /* desired, but not confirmed by the hardware */
	uint8_t gate_cascade;
	uint8_t health;
	uint8_t started;       /* a cold start ran to its end */
	uint8_t safe_counters; /* BIT(counter) of those whose safe value is stop */
	uint16_t gpio_base;    /* the gpio_base at the time when pins were exported */
	uint8_t unused[2];

	uint8_t drvdata[DRVDATA_SIZE]; /* the driver's own, such as write-only registers */
	struct counter_state counter[COUNTERS];
	struct scan_state scan;
	struct port_state port[];
	/*
	 * Then eight blinks for each of settings->named_ports, a timing for each ruled port, the
	 * analog inputs, the analog outputs and the meters.
	 */
};

/* Like strchr(), these give a pointer that is as writable as the caller's state. */
static inline struct blink *blink_of(const struct board_state *state, unsigned port, unsigned bit)
{
	return (struct blink *)&state->port[state->model->ports] + (size_t)port * 8 + bit;
}

static inline struct port_timing *timing_of(const struct board_state *state, unsigned port)
{
	return (struct port_timing *)(void *)blink_of(state, state->settings->named_ports, 0) +
	       port;
}

static inline struct ain_state *ain_of(const struct board_state *state, unsigned channel)
{
	return (struct ain_state *)(void *)timing_of(state, state->settings->ruled_ports) + channel;
}

static inline struct aout_state *aout_of(const struct board_state *state, unsigned channel)
{
	return (struct aout_state *)(void *)ain_of(state, state->model->ains) + channel;
}

static inline struct meter_state *meter_of(const struct board_state *state, unsigned index)
{
	return (struct meter_state *)(void *)aout_of(state, state->model->aouts) + index;
}

/* The state of a board that has just been powered up, or NULL without memory. Free it. */
struct board_state *state_new(const struct board_settings *settings);
void state_copy(struct board_state *to, const struct board_state *from);
/* Returns to the power-up state, but keeps the meters and the latches of named lines. */
void state_reset(struct board_state *state);
/* Takes the pulls and clocks from the configuration. */
void state_take_jumpers(struct board_state *state);
/* When the next pulse ends or the watchdog expires, or NEVER. */
int64_t state_next_deadline(const struct board_state *state);

/* What a state says about a port. */

/* The lines that exist. A port without any is not in the tree. */
static inline uint8_t port_lines(const struct model *model, unsigned port)
{
	return (uint8_t)~model->port[port].absent;
}

/* Whether its levels count as 0 after a reset, so that a write to one line raises no other. */
static inline bool port_drops_levels(const struct model *model, unsigned port)
{
	return model->port[port].granularity == FIXED_OUTPUT && !model->port[port].line_by_line;
}

/* The lines whose buffers are off. */
static inline uint8_t port_floating(const struct port_state *port)
{
	return port->floating == 1 ? 0xff : port->floating;
}

/* The outputs that have a pulse running, or whose level is not confirmed. */
static inline uint8_t port_busy_lines(const struct port_state *port)
{
	return port->pulsing | port->unconfirmed;
}

/* The lines that handshakes occupy. */
uint8_t port_reserved(const struct board_state *state, unsigned port);
/* The outputs that no handshake occupies. */
uint8_t port_writable(const struct board_state *state, unsigned port);
/* The outputs that must read back as written. A released open drain or open source need not. */
uint8_t port_driven_lines(const struct board_state *state, unsigned port);
/* Notes that the hardware must be given the levels of @lines. */
void port_mark_unconfirmed(struct board_state *state, unsigned port, uint8_t lines);
/* The lines that a write of a whole byte applies to: the writable ones, or all if none is. */
uint8_t port_byte_lines(const struct board_state *state, unsigned port);
bool port_handshakes(const struct board_state *state, unsigned port);
/* The lines whose changes can be seen; and those of them that raise the port's own events. */
uint8_t port_inputs(const struct board_state *state, unsigned port);
uint8_t port_watched(const struct board_state *state, unsigned port);
/* The named lines that are enabled as sources. */
uint8_t port_source_lines(const struct board_state *state, unsigned port);
/* The lines to watch: those sources, and any that a rule, a meter or a waiting program needs. */
uint8_t port_needed_lines(const struct board_state *state, unsigned port);
/* Whether @value is the pattern that the port waits for. */
bool port_matches(const struct board_state *state, unsigned port, uint8_t value);
/* The lines that would glitch by passing through the levels @via on the way to @next. */
uint8_t port_glitches(const struct port_state *old, const struct port_state *next, uint8_t via);

/* The rules on named lines, and what a state says about the lines that they name. */

/* The numbers are part of the saved state, as the reason why a line is switched off. */
enum rule_kind {
	RULE_EXCLUDES = 1,
	RULE_REQUIRES,
	RULE_MAX_ON,
	RULE_MIN_OFF,
	RULE_LATCH
};

enum comparison {
	LESS,
	LESS_OR_EQUAL,
	GREATER,
	GREATER_OR_EQUAL
};

/* Whether a condition holds. It is unknown only until its board has started. */
enum truth {
	TRUTH_UNKNOWN,
	TRUTH_FALSE,
	TRUTH_TRUE
};

/* One restriction on @line. Two lines that exclude each other have a rule each. */
struct line_rule {
	enum rule_kind kind;
	const struct line_settings *line;
	const struct line_settings *other; /* the excluded output, or the required digital line */
	bool value;			   /* that the required line must have */
	int64_t time;			   /* dead_time, max_on or min_off */

	/*
	 * A condition is a requirement that the board's own state cannot answer: a line of another
	 * board, or an analog reading. Only a rule that has one has a @source.
	 */
	const struct board_settings *source;
	const struct analog_line *analog;
	enum comparison comparison;
	int64_t limit; /* in millionths of the analog line's unit */
};

#define RULE_TEXT_SIZE (2 * MAX_NAME + 32)

/* The name of the line that a rule of @settings requires, such as door or io.estop_ok. */
void rule_input_name(const struct board_settings *settings, const struct line_rule *rule,
		     char name[static RULE_TEXT_SIZE]);
/* The whole requirement as the configuration has it, such as !door or temp<90. */
void rule_text(const struct board_settings *settings, const struct line_rule *rule,
	       char text[static RULE_TEXT_SIZE]);
/* Whether a digital line of this state's board has the value that @rule requires. */
bool rule_line_holds(const struct board_state *state, const struct line_rule *rule);
/* Whether an analog line's @value passes the rule's comparison. */
bool rule_value_holds(const struct line_rule *rule, int64_t value);
bool line_is_latched(const struct board_state *state, const struct line_settings *line);

#define for_each_rule(rule, settings) \
	for (const struct line_rule *(rule) = (settings)->line_rules; \
	     (rule) && (rule) < (settings)->line_rules + (settings)->line_rule_count; (rule)++)

extern const struct choice rule_names[];
extern const struct choice comparison_names[];

/* Whether the line is an output that drives its pin: not floating, strobed or in a handshake. */
bool line_is_driven(const struct board_state *state, const struct line_settings *line);
bool line_is_on(const struct board_state *state, const struct line_settings *line);

/* What a state says about event sources. */

static inline bool sources_have(const struct source_set *set, unsigned source)
{
	return (source < SOURCE_COUNTER ? set->ports : set->others) & BIT64(source % MAX_PORTS);
}

void sources_put(struct source_set *set, unsigned source, bool member);
bool source_exists(const struct board_state *state, unsigned source);
void source_name(const struct model *model, unsigned source, char name[static 16]);
/* DETECT_* flags. */
unsigned source_detection(const struct board_state *state, unsigned source);
bool irq_enabled(const struct board_state *state, unsigned source);
/* Whether the source is enabled, or is a port with a named line that must be watched. */
bool irq_wanted(const struct board_state *state, unsigned source);
/* DETECT_LINE if interrupt @index is attached, else 0. */
unsigned irq_wired(const struct board_state *state, unsigned index);
bool ain_has_thresholds(const struct board_state *state, unsigned channel);
/* Whether the channel or its named line has thresholds enabled, or a rule requires that line. */
bool ain_is_watched(const struct board_state *state, unsigned channel);

/* meters.c: counting, and what a state says about a meter. */

/* Initialises the configured meters. Each continues from the @saved one of the same name. */
void meters_adopt(struct board_state *state, const struct meter_state *saved, unsigned count);
/*
 * Counts what the meter's lines or its counter have done since the last call. Returns whether
 * anything changed.
 */
bool meter_update(struct board_state *state, unsigned index, int64_t now);
/* For an on_time meter whose line is on, adds the time up to @now to the count. */
void meter_settle(struct meter_state *meter, int64_t now);
/* Adds an earlier @offset, @count and @step to what has been counted meanwhile. */
void meter_restore(struct meter_state *meter, double offset, int64_t count, double step);
double meter_total(const struct board_state *state, unsigned index, int64_t now);
/* The rate, in the meter's units per rate_per. */
double meter_rate(const struct board_state *state, unsigned index, int64_t now);

/* What a state says about a counter. */

/* The clock in effect. With counter_wiring, counter 2's external clock is a cascade. */
enum counter_clock counter_clock(const struct board_state *state, unsigned counter);
uint32_t counter_internal_hz(const struct board_state *state, unsigned counter);
/* Whether it is running in mode 2 or 3. */
bool counter_divides(const struct counter_state *counter);
/* Pulses a second going in and coming out, if the gate is open; negative where unknown. */
double counter_input_rate(const struct board_state *state, unsigned counter);
double counter_output_rate(const struct board_state *state, unsigned counter);
/* -EBUSY if it is being used at all. */
int counter_check_free(const struct board_state *state, unsigned counter, struct error *err);

/* What a description and a state say about analog channels. Volts are microvolts. */

#define ANALOG_CODES	4096
#define MAX_SAMPLE_RATE 100000
/* In converter steps. It is twice the converter's error of one step either way. */
#define USUAL_HYSTERESIS 4

static inline unsigned analog_codes(const struct model *model)
{
	return model->analog_registers ? REGISTER_SPAN / REGISTER_STEP : ANALOG_CODES;
}

/* A converter's lowest and highest code also stand for every voltage beyond them. */
static inline bool ain_clips(const struct model *model, unsigned code)
{
	return !model->analog_registers && (code == 0 || code == ANALOG_CODES - 1);
}

/* The file of a channel that has its level, and the decimals of that number. */
static inline const char *analog_file(const struct model *model)
{
	return model->analog_registers ? "raw" : "voltage";
}

static inline unsigned analog_decimals(const struct model *model)
{
	return model->analog_registers ? 3 : 6;
}

/* In millionths of what that file shows. */
static inline int64_t analog_millionths(const struct model *model, int32_t volts)
{
	return (int64_t)volts * (model->analog_registers ? 1000000 / REGISTER_STEP : 1);
}

/* A level for a message: "2.5 V", or a register's "4000". */
struct level_text {
	char text[24];
};

struct level_text analog_text(const struct model *model, double volts);
int analog_parse(const struct model *model, const char *s, int32_t *volts, struct error *err);
/* The least and the most that a channel can be at. */
int32_t ain_highest(const struct model *model);
int32_t aout_lowest(const struct model *model);
int32_t aout_highest(const struct model *model, unsigned channel);

static inline const char *threshold_name(enum threshold_kind kind)
{
	return kind == ABOVE ? "above" : "below";
}

/*
 * Whether the threshold changes state: an armed one trips, or a @tripped one is armed again.
 * @excess is the value minus the threshold.
 */
static inline bool threshold_flips(enum threshold_kind kind, int64_t excess, int64_t hysteresis,
				   bool tripped)
{
	const int64_t beyond = kind == ABOVE ? excess : -excess;

	return tripped ? beyond <= -hysteresis : beyond > 0;
}

int32_t ain_volts(const struct model *model, unsigned code);
/* The mean of @count conversions whose codes add up to @sum. */
int32_t ain_mean_volts(const struct model *model, unsigned sum, unsigned count);
int32_t aout_volts(const struct model *model, unsigned channel, unsigned code);
/* Returns the code that is nearest to @volts. */
int aout_code(const struct model *model, unsigned channel, int32_t volts, struct error *err);

void adc_reset_scan(struct board_state *state);
/* Nanoseconds from one conversion to the next. */
int64_t adc_period(const struct board_state *state);
unsigned adc_scan_length(const struct board_state *state);
unsigned adc_scan_channel(const struct board_state *state, unsigned column);
bool adc_scans(const struct board_state *state, unsigned channel);
/* -EBUSY if a running capture keeps @channel from being converted. */
int adc_check_reachable(const struct board_state *state, unsigned channel, struct error *err);

/* A named analog line, and its scale. Volts are microvolts, and values millionths of its unit. */

struct optional_value {
	bool given;
	int64_t value;
};

struct analog_line {
	char name[MAX_NAME + 1];
	unsigned source_line;
	bool output;
	unsigned channel;
	int32_t volts[2]; /* the voltages at the two ends of @range */
	int64_t range[2];
	int64_t resolution; /* a power of ten, to which values are rounded */
	char unit[MAX_UNIT + 1];
	struct line_access access;

	/* Inputs. */
	int64_t average;
	bool has_valid;
	int32_t valid[2];
	struct optional_value threshold[2]; /* by enum threshold_kind */
	int64_t hysteresis[2];
	int fault_events;

	/* Outputs. */
	struct optional_value initial;
	struct optional_value safe;
};

#define for_each_analog_line(line, settings) \
	for (const struct analog_line *(line) = (settings)->analog_lines; \
	     (line) && (line) < (settings)->analog_lines + (settings)->analog_line_count; \
	     (line)++)

/* NULL if the channel has no name. */
const struct analog_line *analog_line_at(const struct board_settings *settings, bool output,
					 unsigned channel);
/* "ain" or "aout". */
const char *analog_line_kind(const struct analog_line *line);
int64_t analog_line_value(const struct analog_line *line, int32_t volts);
bool analog_line_is_valid(const struct analog_line *line, int32_t volts);
/* Whether @code is the lowest or highest code, and the line's `valid` does not include it. */
bool analog_line_clips(const struct model *model, const struct analog_line *line, unsigned code);
/* The present value of a named analog output. */
int64_t analog_line_output(const struct board_state *state, const struct analog_line *line);
/* Returns the code that puts an output nearest to @value, or -ERANGE outside its range. */
int analog_line_code(const struct model *model, const struct analog_line *line, int64_t value,
		     struct error *err);

/* The line on @channel, if its thresholds are enabled and apply to single conversions. */
const struct analog_line *analog_line_compared(const struct board_state *state, unsigned channel);

/* BIT(channel) of the named inputs whose thresholds are enabled. */
unsigned analog_lines_watched(const struct board_state *state);

static inline bool analog_line_is_watched(const struct board_state *state, unsigned channel)
{
	return (state->settings->threshold_lines & BIT(channel)) &&
	       !ain_of(state, channel)->line_muted;
}

#endif
