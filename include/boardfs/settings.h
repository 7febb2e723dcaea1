/* SPDX-License-Identifier: MIT */
/* What mountpoints.ini says about one board. */
#ifndef BOARDFS_SETTINGS_H
#define BOARDFS_SETTINGS_H

#include <sys/types.h>

#include "boardfs/parse.h"

#define MAX_PORTS	   6
#define MAX_PINS	   (MAX_PORTS * 8)
#define COUNTERS	   3
#define MAX_EXTS	   2
#define MAX_IRQS	   3
#define MAX_AINS	   16
#define MAX_AOUTS	   2
#define MAX_NAME	   32
#define MAX_STARTUP_WRITES 256
#define MAX_ACCESS_RULES   64

enum bus_kind {
	BUS_SIM,
	BUS_IOPORT,
	BUS_DEVPORT
};

enum counter_clock {
	CLOCK_INTERNAL,
	CLOCK_EXTERNAL,
	CLOCK_CASCADE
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

/* Further values of jumpers.irq_source. */
enum {
	SELECT_NOTHING = SOURCES,
	SELECT_PC0,
	SELECT_PC3
};

/* Further values of jumpers.irq. */
enum {
	IRQ_NONE = 0,
	IRQ_UNSET = -1,
	IRQ_SIMULATED = 16
};

/* An 8259 answers with its last line when a request is gone before the processor takes it. */
static inline bool irq_has_phantoms(int irq)
{
	return irq == 7 || irq == 15;
}

struct ain_range {
	int32_t full_scale; /* microvolts; 0 if not given */
	bool bipolar;
};

/* How the board is fitted and wired: what software cannot read. A model uses only some fields. */
struct jumpers {
	struct pull pull[MAX_PORTS];
	int irq[MAX_IRQS];
	int common_irq; /* for those of irq[] that are not given */
	int irq_source;
	int irq_select; /* a register byte, or -1 */
	int irq_falling;
	int clock[COUNTERS];
	int gate_cascade;      /* counter 2 is gated by OUT1 */
	int strobe[MAX_PORTS]; /* 0, or 1 + the external pin that strobes the port */
	int buffer_bypass;
	int counters;	    /* the 8254 is fitted */
	int counter_wiring; /* OUT1 is wired to GATE0 and CLK2 */
	int pacer_hz;
	struct ain_range ain_range;
	int differential;
	int unipolar_span;		/* microvolts at gain 1 */
	int user_gain;			/* millionths */
	int internal_reference;		/* microvolts, negative */
	int aout_reference[MAX_AOUTS];	/* microvolts, negative; 0 for the internal one */
	struct ain_range sim_ain_range; /* where the simulated jumpers differ from the declared */
	int sim_differential;		/* -1: as declared */
	uint32_t sim_quirks;		/* BIT(enum quirk) */
};

struct access {
	uid_t owner;
	gid_t group;
	mode_t mode;
};

enum edge {
	EDGE_NONE,
	EDGE_RISING,
	EDGE_FALLING,
	EDGE_BOTH
};

struct line_settings {
	char name[MAX_NAME + 1];
	unsigned source_line;
	unsigned port;
	unsigned bit;
	int active_low;
	int initial; /* a logical value, or -1 */
	int safe;    /* likewise */
	int edge;
	int64_t debounce;
	bool has_group;
	bool has_mode;
	struct access access;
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

struct board_settings {
	char name[MAX_NAME + 1];
	unsigned source_line;
	char *mount; /* absolute */
	const struct model_entry *entry;
	int bus;
	unsigned base;
	struct access access;
	bool shared; /* the file asks for access by other users */
	struct jumpers jumpers;
	int64_t poll_interval;
	int64_t event_buffer;
	int safe_on_exit;
	int refuse_glitch;
	int probe;
	int force;
	int log_changes;

	struct line_settings *lines;
	unsigned line_count;
	struct startup_write *writes;
	unsigned write_count;
	struct access_rule *rules;
	unsigned rule_count;
};

extern const struct choice bus_names[];
extern const struct choice clock_names[];
extern const struct choice gate_names[];
extern const struct choice edge_names[];
extern const struct choice yes_no_names[];

#endif
