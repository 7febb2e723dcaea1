/* SPDX-License-Identifier: MIT */
/* What mountpoints.ini says about one board. */
#ifndef BOARDFS_STATE_MODEL_MODEL_SETTINGS_H
#define BOARDFS_STATE_MODEL_MODEL_SETTINGS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "boardfs/state/model.h"
#include "boardfs/transport/mmio.h"

#define MAX_NAME	   32
#define MAX_STARTUP_WRITES 256
#define MAX_GPIO_BASE	   9999
#define MAX_ACCESS_RULES   64

struct analog_line;
struct line_rule;
struct model_entry;
struct sim_options;

enum bus_kind {
	BUS_SIM,
	BUS_IOPORT,
	BUS_DEVPORT,
	BUS_MMIO,
	BUS_GPIO
};

struct access {
	uid_t owner;
	gid_t group;
	mode_t mode;
};

/* What a named line has in place of its board's. */
struct line_access {
	bool has_group;
	bool has_mode;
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
	const char *excluded; /* the names as the file has them, or NULL */
	const char *required;
	int64_t dead_time;
	int64_t max_on; /* 0: none */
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

struct board_settings {
	char name[MAX_NAME + 1];
	unsigned source_line;
	char *mount; /* absolute */
	struct model model;
	struct jumpers *jumpers;
	bool jumpers_move; /* a write can move one */
	int bus;	   /* only config/place.c and slot/transport.c go by this */
	bool simulated;
	bool has_ports; /* it takes up I/O ports of this computer */
	unsigned base;	/* in I/O space, which is what the address switches select */
	struct mmio_window memory;
	char pci[PCI_ADDRESS_SIZE]; /* empty if it is no PCI card */
	unsigned bar;
	char place[48];	  /* for messages: an address, or a GPIO chip */
	char address[56]; /* the same as a line of info, such as base=0x300 */
	struct access access;
	bool shared; /* the file asks for access by other users */
	int64_t poll_interval;
	int64_t event_buffer;
	int monotonic_events;
	int safe_on_exit;
	int refuse_glitch;
	int probe;
	int force;
	int optional;
	int verify; /* -1: as suits the bus */
	int log_changes;
	bool has_gpio; /* the folder gpio/ */
	unsigned gpio_base;

	struct line_settings *lines;
	unsigned line_count;
	struct startup_write *writes;
	unsigned write_count;
	struct access_rule *rules;
	unsigned rule_count;
	uint8_t edge_lines[MAX_PORTS]; /* the named lines that have an edge */
	unsigned named_ports;	       /* no port from this one on has a named line */
	struct analog_line *analog_lines;
	unsigned analog_line_count;
	unsigned threshold_lines; /* BIT(channel) of the named inputs that have a threshold */

	struct line_rule *line_rules;
	unsigned line_rule_count;
	unsigned ruled_ports; /* no rule names a line from this port on */
	uint8_t ruled_lines[MAX_PORTS];
	uint8_t required_lines[MAX_PORTS];

	/* For those who put the board together. */
	const struct model_entry *entry;
	struct sim_options *sim;
};

extern const struct choice bus_names[];

extern const struct choice gate_names[];
extern const struct choice edge_names[];
extern const struct choice yes_no_names[];
extern const struct choice on_off_names[];

/* NULL if the pin has no name. */
const struct line_settings *line_at(const struct board_settings *settings, unsigned port,
				    unsigned bit);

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
/* Whether @wide lets somebody write whom @narrow does not, the owner aside. */
bool access_admits_more_writers(const struct access *wide, const struct access *narrow);

#endif
