// SPDX-License-Identifier: MIT
/* GPIO chips. */
#ifndef BOARDFS_TRANSPORT_GPIO_H
#define BOARDFS_TRANSPORT_GPIO_H

#include "boardfs/transport/bus.h"

struct gpio_chip;

/*
 * gpio.c: checked access to the lines of one GPIO chip, real or simulated.
 *
 * On an expander, every call that reaches a line can sleep for milliseconds. A chip belongs to one
 * thread at a time. A call that fails on the way to the chip gives -EREMOTEIO.
 */

#define GPIO_MAX_LINES 512
#define GPIO_BANKS     (GPIO_MAX_LINES / 64)
/* One for each bank, and as many again for lines that are added while the others stay held. */
#define GPIO_MAX_REQUESTS (2 * GPIO_BANKS)
#define GPIO_NAME_SIZE	  32
#define GPIO_EDGE_BUFFER  64
#define GPIO_PATH_SIZE	  256
/* The holder's name that other programs see. */
#define GPIO_HOLDER "boardfs"

/* A set of lines, or their levels. */
struct gpio_lines {
	uint64_t bank[GPIO_BANKS];
};

enum gpio_bias {
	GPIO_BIAS_AS_IS,
	GPIO_BIAS_OFF,
	GPIO_BIAS_UP,
	GPIO_BIAS_DOWN
};
enum gpio_drive {
	GPIO_PUSH_PULL,
	GPIO_OPEN_DRAIN,
	GPIO_OPEN_SOURCE
};
enum gpio_edges {
	GPIO_NO_EDGES,
	GPIO_RISING,
	GPIO_FALLING,
	GPIO_BOTH_EDGES
};

struct gpio_setup {
	bool output;
	bool level;	       /* of an output */
	enum gpio_bias bias;   /* the kernel accepts and reports a bias that the chip lacks */
	enum gpio_drive drive; /* of an output */
	enum gpio_edges edges; /* of an input */
};

/* The names come from drivers and other programs: escape them before showing them. */
struct gpio_line_info {
	char name[GPIO_NAME_SIZE];
	char holder[GPIO_NAME_SIZE]; /* can be empty for a held line */
	bool held;
	struct gpio_setup setup; /* with the level only if the chip keeps_lines */
};

/* An edge as the kernel lays it out. */
struct gpio_event {
	uint64_t time;
	uint32_t edge; /* GPIO_RISING or GPIO_FALLING; 0 marks a free place */
	uint32_t line;
	uint32_t serial; /* counts the request's edges from 1 */
	uint32_t number; /* and this line's */
	uint32_t unused[6];
};

struct gpio_edge {
	int64_t time;	 /* on the board's clock */
	uint32_t missed; /* edges of this line that were dropped just before this one */
	unsigned line;
	bool rising;
};

/* Lines of one bank. They stay held while any process has the descriptor. */
struct gpio_request {
	int fd;
	unsigned bank;
	uint64_t mask;
};

/* What the kernel cannot tell the next process. It is written in place, and may grow at its end. */
struct gpio_history {
	uint64_t requests[GPIO_MAX_LINES]; /* the mask of each, under its first line */
	uint32_t numbers[GPIO_MAX_LINES];  /* of each line's last edge that was read */
	struct gpio_lines levels;	   /* as set; a released open-drain line can read low */
	char label[GPIO_NAME_SIZE];
	/*
	 * Edges are read straight into the buffer below. They enter @numbers at the next serial
	 * number.
	 */
	uint64_t serial_number;
	_Atomic uint32_t clearing; /* the buffer is being emptied, and means nothing */
	uint32_t unused;
	struct gpio_event edge_buffer[GPIO_EDGE_BUFFER];

	struct gpio_lines directed; /* lines that have been sent a direction */
	struct gpio_lines unsure;   /* lines whose last set-up failed, and may have taken effect */
	struct gpio_lines stale;    /* outputs whose pins may differ from the driver's cache */
	struct gpio_lines high;	    /* lines that were high when the chip last answered */
	uint8_t failures;	    /* since the chip was last heard from; it stops at 255 */
	uint8_t write_only;	    /* no reading has ever succeeded */
	uint8_t spare[6];
	char device[GPIO_PATH_SIZE]; /* as in struct gpio_location */
};

/* Where a chip is connected, by the paths of sysfs. Each is empty if it is not known. */
struct gpio_location {
	char device[GPIO_PATH_SIZE]; /* stays the same when the chip is plugged in again */
	char bus[GPIO_PATH_SIZE];    /* its I2C or SPI controller or USB device, if it has one */
};

/* One reconfiguration of a request. The kernel is told nothing of the lines that it leaves out. */
struct gpio_config {
	unsigned line;
	struct gpio_setup setup; /* of that line */
	uint64_t restated;	 /* further lines of its bank, which are stated as they are */
	bool without_edges;	 /* for all of these */
};

/* Each returns a negative errno on failure. The callers in gpio.c have checked the arguments. */
struct gpio_ops {
	int (*line_info)(struct gpio_chip *chip, unsigned line, struct gpio_line_info *info);
	/* Each holds the lines of @request as they are. adopt() may give -ESTALE. */
	int (*request)(struct gpio_chip *chip, struct gpio_request *request);
	int (*adopt)(struct gpio_chip *chip, struct gpio_request *request);
	/* Refuses edges on a line that has no interrupt. */
	int (*set_up)(struct gpio_chip *chip, const struct gpio_request *request,
		      const struct gpio_config *config);
	int (*get)(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
		   uint64_t *levels);
	int (*set)(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
		   uint64_t levels);
	bool (*edges_wait)(struct gpio_chip *chip);
	/* Returns how many it stored, without waiting. Sets @chip->in_doubt if any were dropped. */
	int (*read_edges)(struct gpio_chip *chip, const struct gpio_request *request,
			  struct gpio_event *events, unsigned room);
	/* Optional: what to add to an event's time to get the board's. */
	int64_t (*time_lag)(void);
	void (*close)(struct gpio_chip *chip);
};

/* A back end embeds this, zeroed, and fills in the first part. Users only read it. */
struct gpio_chip {
	const struct gpio_ops *ops;
	char name[GPIO_NAME_SIZE]; /* gpiochip0 */
	char label[GPIO_NAME_SIZE];
	unsigned lines;
	struct gpio_location location;
	bool hides_read_errors; /* its driver reads all lines as low when a transfer fails */
	bool held;		/* gpio_hold() has succeeded */
	bool gone;	  /* it has been unplugged; on its return Linux takes it for another chip */
	bool keeps_lines; /* they stay as they are while nobody holds them */
	bool recalled;	  /* with keeps_lines: the history is that of the last worker */
	struct irq_input *interrupt; /* optional: its taker closes the descriptor */

	struct gpio_request requests[GPIO_MAX_REQUESTS];
	unsigned request_count;
	struct gpio_lines usable; /* what gpio_hold() was asked for */
	struct gpio_setup setups[GPIO_MAX_LINES];
	struct gpio_history *history; /* a mapping, which the chip owns */
	struct call_guard *guard;     /* optional */
	bool verify;		      /* readings of the outputs can be believed */
	/*
	 * The lines are as an earlier process left them, or have been compared with the saved
	 * state.
	 */
	bool trusted;
	/* Edges were dropped, or nobody was watching. Whoever reads the lines clears this. */
	bool in_doubt;
};

static inline uint8_t gpio_lines_port(const struct gpio_lines *set, unsigned port)
{
	return (uint8_t)(set->bank[port / 8] >> port % 8 * 8);
}

static inline bool gpio_lines_has(const struct gpio_lines *set, unsigned line)
{
	return set->bank[line / 64] & BIT64(line % 64);
}

static inline void gpio_lines_put(struct gpio_lines *set, unsigned line, bool value)
{
	set->bank[line / 64] &= ~BIT64(line % 64);
	set->bank[line / 64] |= (uint64_t)value << line % 64;
}

static inline bool gpio_is_expander(const struct gpio_chip *chip)
{
	return *chip->location.bus;
}

/* How @config states @line. */
static inline struct gpio_setup gpio_config_line(const struct gpio_chip *chip,
						 const struct gpio_config *config, unsigned line)
{
	struct gpio_setup setup = line == config->line ? config->setup : chip->setups[line];

	if (config->without_edges)
		setup.edges = GPIO_NO_EDGES;
	return setup;
}

/* These three touch no line, and never wait for an expander. */
int gpio_line_info(struct gpio_chip *chip, unsigned line, struct gpio_line_info *info,
		   struct error *err);
/* Returns the number of the one line that has this name. */
int gpio_find_line(struct gpio_chip *chip, const char *name, struct error *err);
/* Whether the chip is still there. Before Linux 6.6, unplugging wakes nobody. */
int gpio_check(struct gpio_chip *chip, struct error *err);
/*
 * Holds @lines as they are, and fills in @chip->setups. Call it once, and close the chip if it
 * fails. -EBUSY names the holder of a line.
 *
 * @old are the @count requests of the process that wrote @chip->history. Their descriptors are
 * copied. A request is kept whole if any of its lines is still wanted, and passed over if it is
 * stale, as after the chip was plugged in again.
 */
int gpio_hold(struct gpio_chip *chip, const struct gpio_lines *lines,
	      const struct gpio_request *old, unsigned count, struct error *err);
bool gpio_edges_wait(struct gpio_chip *chip);
/*
 * Stores waiting edges, oldest first, and returns how many. Under the @serial_number of the last
 * call that had any, which may be an earlier worker's, it gives those again. Lines of different
 * requests are in order only within one call.
 */
int gpio_read_edges(struct gpio_chip *chip, uint64_t serial_number,
		    struct gpio_edge edges[static GPIO_EDGE_BUFFER], struct error *err);
/* Unless another process has the requests, the levels are then up to the chip's driver. */
void gpio_close(struct gpio_chip *chip);

/* gpio_lines.c: the directions, pulls, drives and edges of GPIO lines. */

/*
 * Sets up one held line; an output starts at its level. If the chip's driver refuses, the line is
 * as it was and the result is -EOPNOTSUPP. -ENXIO means that the line has no interrupt: it has
 * everything but its edges, and must be sampled.
 */
int gpio_configure(struct gpio_chip *chip, unsigned line, struct gpio_setup setup,
		   struct error *err);

/*
 * Reading and setting held GPIO lines. Port N is lines 8N to 8N + 7. With chip->verify, these make
 * up for drivers that hide a failed transfer or cache a level that never arrived.
 */

/*
 * Returns the levels of the lines in @mask. A chip that cannot be read gives them as they were set.
 */
int gpio_get(struct gpio_chip *chip, unsigned port, uint8_t mask, struct error *err);
/* Sets outputs. Linux may report no failure, so only a gpio_get() can confirm them. */
int gpio_set(struct gpio_chip *chip, unsigned port, uint8_t mask, uint8_t levels,
	     struct error *err);

/* gpio_open.c: the machine's GPIO chips. Nothing here touches a line. */

/* Calls @visit with the path of each chip, in the order of their numbers. */
void gpio_each_chip(void (*visit)(const char *path, void *context), void *context);
/* Opens a chip by its name (gpiochip0), its label, or a path with a slash in it. */
int gpio_open(const char *which, struct gpio_chip **chip, struct error *err);

/* GPIO lines that stay held from one worker to the next. */

/*
 * Opens the chip @which and holds its @lines. It takes over what the last worker held there for
 * @owner, and with @keep leaves that to the next. A trial must not keep: the next opening would
 * take the lines for ones that have been held all along. Close *@chip even after a failure.
 */
int gpio_reopen(const char *which, const struct gpio_lines *lines, const char *owner, bool keep,
		struct gpio_chip **chip, struct error *err);
/* Holds the @lines of a chip that keeps_lines. Only the history passes from worker to worker. */
int gpio_hold_simulated(struct gpio_chip *chip, const struct gpio_lines *lines, const char *owner,
			struct error *err);
/*
 * Finds where that chip is, and holds nothing. @location stays as it is if there is no such chip.
 */
void gpio_locate_chip(const char *which, const char *owner, struct gpio_location *location);

#endif
