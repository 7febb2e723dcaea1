// SPDX-License-Identifier: MIT
/* A board's description and its settings. */
#ifndef BOARDFS_STATE_MODEL_H
#define BOARDFS_STATE_MODEL_H

#include "boardfs/transport/bus.h"
#include "boardfs/util/text.h"

struct analog_line;
struct board_settings;
struct board_state;
struct driver;
struct line_rule;
struct model;
struct model_entry;
struct sim_options;

/* A board's description: what it has, and what follows from that. */

#define MAX_PORTS 64
#define MAX_PINS  (MAX_PORTS * 8)
#define COUNTERS  3
#define MAX_EXTS  2
#define MAX_IRQS  3
/* Sets of analog channels are 32-bit masks, which limits their number. */
#define MAX_AINS  32
#define MAX_AOUTS 32
/* A register's value is kept in thousandths, which leaves room for a mean. */
#define REGISTER_STEP 1000
#define REGISTER_SPAN (65536 * REGISTER_STEP)

enum counter_clock {
	CLOCK_INTERNAL,
	CLOCK_EXTERNAL,
	CLOCK_CASCADE
};

/* Further values of jumpers.irq. */
enum {
	IRQ_NONE = 0,
	IRQ_UNSET = -1,
	IRQ_UNNUMBERED = 16 /* and above: connected, but not to a line of this computer */
};

/* Since the PC/AT, the slot's IRQ 2 pin has gone to IRQ 9. */
static inline int irq_on_host(int irq)
{
	return irq == 2 ? 9 : irq;
}

/* An 8259 reports a spurious IRQ 7 or 15 if a request ends before the processor takes it. */
static inline bool irq_has_phantoms(int irq)
{
	return irq == 7 || irq == 15;
}

struct ain_range {
	int32_t full_scale; /* microvolts; 0 if not given */
	bool bipolar;
};

/*
 * The jumper settings that any board may have. Software cannot read them, so the configuration
 * declares them. A model's own struct of jumpers begins with this one.
 */
struct jumpers {
	struct pull pull[MAX_PORTS];
	int irq[MAX_IRQS];
	int clock[COUNTERS];
	int gate_cascade;   /* counter 2 is gated by OUT1 */
	int counter_wiring; /* OUT1 is wired to GATE0 and CLK2 */
};

/* The smallest group of a port's lines that can have its own direction or pull. */
enum granularity {
	FIXED_INPUT,
	FIXED_OUTPUT,
	PER_BIT,
	PER_NIBBLE,
	PER_BYTE
};

enum {
	PULL_NONE = 1,
	PULL_UP = 2,
	PULL_DOWN = 4
};

/* Where software sets the pulls, both up and down means that the pull is unknown. */
#define PULL_UNKNOWN \
	{ \
		.up = 0xff, .down = 0xff \
	}

struct port_info {
	const char *label;
	enum granularity granularity;
	unsigned modes; /* BIT(enum port_mode) of those beyond basic */
	unsigned pulls; /* PULL_* flags of those that can be fitted; 0 if they are fixed */
	enum granularity pull_granularity;
	struct pull factory_pull;
	const char *pull_jumper;
	bool slow_clock;   /* change detection can be clocked by counter 1 */
	bool write_only;   /* reading it only repeats what was written */
	bool line_by_line; /* a write leaves its other lines alone */
	uint8_t absent;	   /* lines that boardfs must leave alone */
};

struct counter_info {
	uint32_t hz; /* of the internal clock; 0 for the pacer's, which a jumper sets */
	enum counter_clock factory_clock;
	unsigned clocks;	  /* BIT(enum counter_clock) of those that can be chosen */
	const char *clock_jumper; /* NULL if software chooses */
	const char *gate_jumper;  /* NULL if the gate cannot be cascaded */
};

/* What a key's value is, and so what its field is. src/config/keys.c parses and prints each. */
enum key_kind {
	KEY_CUSTOM,    /* the key has its own parse() and print() */
	KEY_CHOICE,    /* int: one of @choices */
	KEY_TIME,      /* int64_t: nanoseconds, from @min to @max */
	KEY_SIZE,      /* int64_t: bytes, from @min to @max */
	KEY_COUNT,     /* unsigned: from 1 to @max */
	KEY_BYTE,      /* int */
	KEY_TEXT,      /* const char * */
	KEY_PATH,      /* char *, to be freed */
	KEY_GROUP,     /* gid_t */
	KEY_MODE,      /* mode_t */
	KEY_IRQ,       /* int */
	KEY_RANGE,     /* struct ain_range */
	KEY_GAIN,      /* int: millionths */
	KEY_VOLTS,     /* int: negative microvolts */
	KEY_REFERENCE, /* the same, or 0 for internal */
	KEY_RATE,      /* int: hertz */
	KEY_LINES      /* struct gpio_lines */
};

struct key_use;

/*
 * A key of mountpoints.ini. Its row drives parsing, the output of 'boardfs check', and for a
 * model's own keys the list in 'boardfs models'. A table of keys ends with a NULL name.
 */
struct key {
	const char *name;
	enum key_kind kind;
	size_t offset; /* of its field */
	/* As check prints it. Without one, an int is -1 until it is given. */
	const char *default_value;
	bool quiet; /* check leaves it out while it has its default */
	const struct choice *choices;
	int64_t min;
	int64_t max;
	const char *unset; /* optional: a word for no choice or no time, such as none */
	const char *help;
	const char *form;     /* optional: its value in 'boardfs models', in place of its kind's */
	const char *synonyms; /* optional: what users write in its place, separated by blanks */
	/*
	 * Optional: these replace those of its kind. If print() adds nothing, the key is left out.
	 */
	int (*parse)(const struct key_use *use, struct error *err);
	void (*print)(const struct key_use *use, struct text *out);
};

/* A key that sets a field of a model's jumpers. */
#define MODEL_KEY(key, type, field, values, factory, text) \
	{ \
		.name = (key), .kind = (type), .offset = (field), .default_value = (factory), \
		.choices = (values), .help = (text) \
	}

#define JUMPER(field) offsetof(struct jumpers, field)

/*
 * @count pins of a connector, @step apart. If @path is set, the pins' names end in numbers that
 * count up from @from.
 */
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
#define DETECT_SAMPLE	 1U  /* by comparing readings */
#define DETECT_LATCH	 2U  /* in the board's status register */
#define DETECT_HANDSHAKE 4U  /* in an 8255's buffer flags */
#define DETECT_LINE	 8U  /* they raise a connected interrupt line */
#define DETECT_QUEUE	 16U /* edges are queued, and must be reported before a later reading */

/* The pure half of a driver. All but jumpers() may be NULL. */
struct model_ops {
	/* Checks the keys against each other, and completes the description from them. */
	int (*describe)(struct model *model, struct jumpers *jumpers, struct error *err);
	/* Describes switch and jumper positions, one to a line. @now has the common ones. */
	void (*jumpers)(const struct board_settings *settings, const struct jumpers *now,
			struct text *out);
	/* May refuse directions and modes. */
	int (*allow)(const struct board_state *next, struct error *err);
	/* The lines of @port that glitch on the way from @old to @next. */
	uint8_t (*glitches)(const struct board_state *old, const struct board_state *next,
			    unsigned port);
	/* Whether the change from @old to @next empties the buffer of a strobed @port. */
	bool (*wipes)(const struct board_state *old, const struct board_state *next, unsigned port);
	/* The lines of @port that handshakes occupy. A board has this if it has handshakes. */
	uint8_t (*reserved)(const struct board_state *state, unsigned port);
	/* DETECT_* flags. Without this, every source is sampled. */
	unsigned (*detect)(const struct board_state *state, unsigned source);
};

/* How a driver reaches its board. Only config/address.c and daemon/transport.c go by this. */
enum model_access {
	ACCESS_REGISTERS,
	ACCESS_GPIO,
	ACCESS_MODBUS
};

struct model {
	const char *name;
	const char *title;
	const struct model_ops *ops;
	const struct driver *driver;
	const struct key *keys; /* ends with a NULL name */
	size_t jumpers_size;	/* 0: only the common ones */
	const struct pin_run *pins;
	unsigned pin_runs;

	enum model_access access;
	unsigned base_first, base_last, base_step;
	const struct bus_register *registers;
	unsigned size; /* 0: it has no registers */
	struct pci_id pci;
	/* Each access is a request that takes milliseconds, and that the board confirms. */
	bool remote;
	bool shared_outputs; /* another master may change them */
	int64_t max_age;     /* of a reading that may answer a read */

	const struct port_info *port;
	unsigned ports;
	bool can_float;
	bool queues_edges; /* detect() can give DETECT_QUEUE */
	bool sets_pads;	   /* software sets its pulls and drives */

	const struct counter_info *counter; /* NULL if it can have none */
	unsigned counters;		    /* 0 or COUNTERS */
	unsigned timer_offset;
	bool can_measure; /* OUT1 can be wired to GATE0 and CLK2 */

	unsigned exts;
	unsigned irqs;
	const char *irq_name; /* for an interrupt that has no number */
	unsigned irq_levels;  /* BIT(level) */
	bool no_irq_status;   /* no register confirms an interrupt */
	bool no_irq_sharing;  /* its manual shows no circuit for sharing a line */
	const char *ext_hint; /* what an external source needs, if it is not available */

	unsigned ains;
	bool differential;
	struct ain_range ain_range;
	int pacer_hz; /* 0: it cannot capture. One that can has 16 inputs at most. */
	unsigned dma; /* the channel for captures; 0 for none */
	unsigned aouts;
	int32_t aout_span[MAX_AOUTS]; /* microvolts */
	/* Its channels are 16-bit registers. In place of microvolts they have REGISTER_STEPs. */
	bool analog_registers;
	bool signed_aouts;
};

extern const struct choice clock_names[];

extern const struct choice ain_mode_names[];

/* Whether no group of @granularity is split by @mask. */
bool granularity_fits(enum granularity granularity, uint8_t mask);
/* Whether the port can have these @outputs, of the lines that it has. */
bool port_takes_outputs(const struct port_info *info, uint8_t outputs);
/* Gives -EOPNOTSUPP for what the board cannot have, however it is fitted. */
int model_allows_pull(const struct model *model, unsigned port, struct pull pull,
		      struct error *err);
int model_allows_clock(const struct model *model, unsigned counter, enum counter_clock clock,
		       struct error *err);

/* What mountpoints.ini says about one board. */

#define MAX_NAME	   32
#define MAX_STARTUP_WRITES 256
#define MAX_GPIO_BASE	   9999
#define MAX_ACCESS_RULES   64

enum bus_kind {
	BUS_SIM,
	BUS_IOPORT,
	BUS_DEVPORT,
	BUS_MMIO,
	BUS_GPIO,
	BUS_MODBUS_RTU,
	BUS_MODBUS_TCP,
	BUS_MODBUS_RTU_TCP
};

struct access {
	uid_t owner;
	gid_t group;
	mode_t mode;
	bool read_group; /* the board's read_group may read it too */
};

#define NO_GROUP ((gid_t)-1)
#define NO_MODE	 ((mode_t)-1)

/* A named line's own group and mode. NO_GROUP and NO_MODE mean those of its board. */
struct line_access {
	gid_t group;
	mode_t mode;
};

enum edge {
	EDGE_NONE,
	EDGE_RISING,
	EDGE_FALLING,
	EDGE_BOTH
};

/* Pulls and drives that software sets. */
enum pad_pull {
	PAD_PULL_NONE,
	PAD_PULL_UP,
	PAD_PULL_DOWN
};

enum drive {
	DRIVE_PUSH_PULL,
	DRIVE_OPEN_DRAIN,
	DRIVE_OPEN_SOURCE
};

struct line_settings {
	char name[MAX_NAME + 1];
	unsigned source_line;
	unsigned port;
	unsigned bit;
	int active_low;
	int initial; /* a logical value, or -1 */
	int safe;    /* likewise */
	int pull;    /* enum pad_pull, or -1 */
	int drive;   /* enum drive, or -1 */
	int edge;
	int64_t debounce;
	const char *excluded; /* the names as the file has them, or NULL */
	const char *required;
	int64_t dead_time;
	int64_t max_on; /* 0: none */
	int64_t min_off;
	int64_t trip_delay;
	int latch;
	struct line_access access;
};

#define MAX_METERS 64
#define MAX_UNIT   16 /* bytes */

enum meter_kind {
	METER_PULSES,
	METER_COUNTER,
	METER_ENCODER,
	METER_ON_TIME
};

struct meter_settings {
	char name[MAX_NAME + 1];
	unsigned source_line;
	enum meter_kind kind;
	const struct line_settings *line[2]; /* only an encoder has a second */
	unsigned counter;
	double scale[2]; /* its numerator and its denominator */
	char unit[MAX_UNIT + 1];
	int64_t rate_per;
	int persist;
	struct line_access access;
};

struct startup_write {
	const char *path;
	const char *value;
	unsigned source_line;
};

struct access_rule {
	const char *pattern;
	gid_t group;
	mode_t mode;
	unsigned source_line;
};

enum log_changes {
	LOG_CHANGES_NO,
	LOG_CHANGES_YES,
	LOG_CHANGES_ALL
};

struct board_settings {
	char name[MAX_NAME + 1];
	unsigned source_line;
	char *mount; /* absolute */
	struct model model;
	struct jumpers *jumpers;
	bool jumpers_move; /* a write can change a jumper setting, as on a simulator */
	int bus;	   /* only config/address.c and daemon/transport.c go by this */
	bool simulated;
	bool has_ports; /* it takes up I/O ports of this computer */
	unsigned base;	/* in I/O space, which is what the address switches select */
	struct mmio_window memory;
	char pci[PCI_ADDRESS_SIZE]; /* empty if it is no PCI card */
	unsigned bar;
	char location[48]; /* for messages: an address, or a GPIO chip */
	char address[56];  /* the same as a line of info, such as base=0x300 */
	struct access access;
	gid_t read_group; /* or NO_GROUP */
	bool has_group;	  /* access.group is not just the default */
	bool shared;	  /* the file asks for access by other users */
	int64_t poll_interval;
	int64_t event_buffer;
	int monotonic_events;
	int safe_on_exit;
	int refuse_glitch;
	int probe;
	int force;
	int optional;
	int verify;			 /* -1: as suits the bus */
	int log_changes;		 /* enum log_changes */
	uint8_t logged_lines[MAX_PORTS]; /* the named lines that are watched for the log */
	bool has_gpio;			 /* the folder gpio/ */
	unsigned gpio_base;

	struct line_settings *lines;
	unsigned line_count;
	bool lines_refused; /* a faulty line was left out, so references to it are not reported */
	struct startup_write *writes;
	unsigned write_count;
	struct access_rule *rules;
	unsigned rule_count;
	uint8_t edge_lines[MAX_PORTS]; /* the named lines that have an edge */
	unsigned named_ports;	       /* ports with this number or higher have no named line */
	struct analog_line *analog_lines;
	unsigned analog_line_count;
	unsigned threshold_lines; /* BIT(channel) of the named inputs that raise events */

	struct meter_settings *meters;
	unsigned meter_count;
	bool meters_refused; /* as lines_refused */
	uint8_t metered_lines[MAX_PORTS];
	unsigned metered_counters; /* BIT(counter) */
	const char *data_dir;	   /* where totals are kept */
	int64_t save_interval;

	struct line_rule *line_rules;
	unsigned line_rule_count;
	unsigned ruled_ports; /* no rule names a line of a port with this number or higher */
	uint8_t ruled_lines[MAX_PORTS];
	/* What the rules of this board, or of another, require. */
	uint8_t required_lines[MAX_PORTS];
	uint32_t required_ains;
	bool is_required;    /* the condition of some rule refers to this board */
	bool has_conditions; /* one of this board's rules has a condition */

	/* The model's row in config/models.c, and the options for its simulator. */
	const struct model_entry *entry;
	struct sim_options *sim;
};

extern const struct choice bus_names[];

extern const struct choice gate_names[];
extern const struct choice edge_names[];
extern const struct choice pull_names[];
extern const struct choice drive_names[];
extern const struct choice yes_no_names[];

/* The key that gives a meter of that kind its source. */
extern const char *const meter_kind_names[];
/* Whether @path may name a line or a meter that was left out because of a fault. */
bool path_was_refused(const struct board_settings *settings, const char *path);

/* NULL if the pin has no name. */
const struct line_settings *line_at(const struct board_settings *settings, unsigned port,
				    unsigned bit);
/* Whether the two boards need some of the same I/O ports. */
bool ports_overlap(const struct board_settings *a, const struct board_settings *b);
/* Whether the configuration makes the line an output, as far as its own keys tell. */
bool line_is_output(const struct board_settings *settings, const struct line_settings *line);

/* The level of a named line's pin, in every bit, for a logical @value. */
static inline uint8_t line_level(const struct line_settings *line, bool value)
{
	return value != line->active_low ? 0xff : 0;
}

/* The logical value of a named line whose port has these @levels. */
static inline bool line_value(const struct line_settings *line, uint8_t levels)
{
	return (levels >> line->bit & 1) != line->active_low;
}
/* Whether @wide gives write permission to a user, other than the owner, who lacks it in @narrow. */
bool access_admits_more_writers(const struct access *wide, const struct access *narrow);

#endif
