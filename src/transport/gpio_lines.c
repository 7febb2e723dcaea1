// SPDX-License-Identifier: MIT
/* Configuring, reading and setting GPIO lines. */
#include <errno.h>
#include <string.h>

#include "internal.h"

static inline void gpio_lines_put_port(struct gpio_lines *set, unsigned port, uint8_t mask,
				       uint8_t values)
{
	const unsigned shift = port % 8 * 8;

	set->bank[port / 8] &= ~((uint64_t)mask << shift);
	set->bank[port / 8] |= (uint64_t)(values & mask) << shift;
}

/* A refusal and a failed transfer can have the same errno, but only a refusal comes every time. */
#define ATTEMPTS 2
/* The kernel means this errno for itself, but drivers let it out. */
#define KERNEL_ENOTSUPP 524

static uint64_t lines_with(const struct gpio_chip *chip, const struct gpio_request *request,
			   bool edges)
{
	uint64_t lines = 0;

	for (uint64_t rest = request->mask; rest; rest &= rest - 1) {
		const struct gpio_setup *const setup =
			&chip->setups[64 * request->bank + (unsigned)__builtin_ctzll(rest)];

		if (setup->edges ? edges : !edges && (setup->bias || setup->drive))
			lines |= rest & -rest;
	}
	return lines;
}

/*
 * On Allwinner and Exynos processors, stating a line as an input takes its pin out of the interrupt
 * function. Only a new request for the interrupt puts it back.
 */
static int renew_edges(struct gpio_chip *chip, const struct gpio_request *request,
		       struct gpio_config config)
{
	int rc;

	config.without_edges = true;
	rc = chip->ops->set_up(chip, request, &config);
	config.without_edges = false;
	return rc ? rc : chip->ops->set_up(chip, request, &config);
}

static bool has_lost_edges(struct gpio_chip *chip, unsigned line)
{
	struct gpio_line_info info = { 0 };

	return !chip->ops->line_info(chip, line, &info) && !info.setup.edges;
}

/*
 * Kernels before 6.10 may forget the flags of the lines that a configuration leaves out: an
 * open-drain output would then drive high, and edges would stop. So lines with flags are stated
 * again. On a processor's chip, those with edges are stated only if they were forgotten.
 */
static int reconfigure(struct gpio_chip *chip, unsigned line, struct gpio_setup setup)
{
	const struct gpio_request *const request = gpio_request_of(chip, line);
	const uint64_t watched = lines_with(chip, request, true) & ~BIT64(line % 64);
	struct gpio_config config = { .line = line,
				      .setup = setup,
				      .restated = lines_with(chip, request, false) };
	int rc;

	if (gpio_is_expander(chip)) {
		config.restated |= watched;
		return chip->ops->set_up(chip, request, &config);
	}
	rc = chip->ops->set_up(chip, request, &config);
	if (rc)
		return rc;
	if (watched &&
	    has_lost_edges(chip, 64 * request->bank + (unsigned)__builtin_ctzll(watched)))
		config.restated |= watched;
	else if (!setup.edges || !chip->setups[line].edges)
		return 0;
	return renew_edges(chip, request, config);
}

/* One attempt at that, which disturbs no other line. Returns the back end's errno. */
static int gpio_set_up(struct gpio_chip *chip, unsigned line, struct gpio_setup setup)
{
	int rc;

	/*
	 * The history is written first, since the level that was asked for is the next worker's
	 * best guess.
	 */
	gpio_lines_put(&chip->history->levels, line, setup.level);
	rc = reconfigure(chip, line, setup);
	if (!rc)
		chip->setups[line] = setup;
	gpio_lines_put(&chip->history->directed, line, !rc);
	gpio_lines_put(&chip->history->unsure, line, rc);
	return rc;
}

static bool is_refusal(const struct gpio_chip *chip, int rc)
{
	return rc == -EINVAL || rc == -EPERM || rc == -EACCES || rc == -EBUSY ||
	       rc == -EOPNOTSUPP || rc == -KERNEL_ENOTSUPP ||
	       (rc == -EIO && chip->history->write_only);
}

int gpio_configure(struct gpio_chip *chip, unsigned line, struct gpio_setup setup,
		   struct error *err)
{
	const struct gpio_setup before = chip->setups[line];
	struct gpio_setup fallback = before;
	int rc = 0;

	if (setup.output)
		setup.edges = GPIO_NO_EDGES;
	else
		setup = (struct gpio_setup){ .bias = setup.bias, .edges = setup.edges };
	if (setup.edges && !before.edges)
		fallback = (struct gpio_setup){ .bias = setup.bias };
	for (unsigned attempt = 0; attempt < ATTEMPTS; attempt++) {
		rc = gpio_set_up(chip, line, setup);
		if (!rc)
			return 0;
		gpio_lines_put(&chip->history->stale, line, true);
		/*
		 * The kernel keeps the flags that the driver refused. But a line that may have been
		 * released is not driven again here.
		 */
		if ((before.output && !is_refusal(chip, rc)) || gpio_set_up(chip, line, fallback))
			return gpio_explain(chip, rc, "set up a line", err);
	}
	if (setup.edges && !before.edges)
		return error_set(err, ENXIO, "line %u of %s has no interrupt, and must be sampled",
				 line, chip->name);
	return error_set(
		err, EOPNOTSUPP,
		"%s refused to set up line %u as that kind of %s: %s; see the kernel's log",
		chip->name, line, setup.output ? "output" : "input", strerror(-rc));
}

/* About five seconds of retries. */
#define FAILURES_BEFORE_GUESSING 150

/* Those of the lines @mask of @port that @request holds, by their place in its bank. */
static uint64_t share_of(const struct gpio_request *request, unsigned port, uint8_t mask)
{
	return request->bank == port / 8 ? request->mask & (uint64_t)mask << port % 8 * 8 : 0;
}

static int read_lines(struct gpio_chip *chip, unsigned port, uint8_t mask)
{
	uint64_t found = 0;

	for (unsigned i = 0; i < chip->request_count; i++) {
		const uint64_t lines = share_of(&chip->requests[i], port, mask);
		uint64_t levels = 0;
		const int rc = lines ? chip->ops->get(chip, &chip->requests[i], lines, &levels) : 0;

		if (rc == -EIO && chip->history->write_only)
			return gpio_lines_port(&chip->history->levels, port) & mask;
		if (rc)
			return rc;
		chip->history->write_only &= !lines;
		found |= levels & lines;
	}
	return (uint8_t)(found >> port % 8 * 8);
}

/* The outputs of @port that hold their pins at the levels that were set. */
static uint8_t driving_lines(const struct gpio_chip *chip, unsigned port)
{
	unsigned lines = 0;

	for (unsigned bit = 0; bit < 8; bit++) {
		const struct gpio_setup *const setup = &chip->setups[8 * port + bit];

		if (setup->output &&
		    setup->drive != (setup->level ? GPIO_OPEN_DRAIN : GPIO_OPEN_SOURCE))
			lines |= BIT(bit);
	}
	return (uint8_t)lines & gpio_lines_port(&chip->usable, port);
}

static bool hides_errors(const struct gpio_chip *chip)
{
	return chip->verify && chip->hides_read_errors;
}

/*
 * On such a chip only a high line shows that the bus works. Without one, the reading is refused if
 * an output should be high, or if any line was high before a failure.
 */
static int check_bus(struct gpio_chip *chip, struct error *err)
{
	const struct gpio_history *const history = chip->history;
	bool expects_high = false;

	for (unsigned port = 0; port < GPIO_MAX_LINES / 8; port++) {
		const uint8_t lines = gpio_lines_port(&chip->usable, port);
		const int levels = lines ? read_lines(chip, port, lines) : 0;

		if (levels)
			return levels < 0 ? gpio_explain(chip, levels, "read its lines", err) : 0;
		expects_high |= gpio_lines_port(&history->high, port) &
				(history->failures ? lines : driving_lines(chip, port));
	}
	if (!expects_high)
		return 0;
	gpio_count_failure(chip->history);
	return error_set(
		err, EREMOTEIO,
		"%s (%s) reads low on every line, as it does when it does not answer; check its power and its bus",
		chip->name, chip->label);
}

/* For a reading with the lines @low. More is at stake for an output, and after a failure. */
static unsigned checks_needed(const struct gpio_chip *chip, unsigned port, unsigned low)
{
	const unsigned fallen = gpio_lines_port(&chip->history->high, port) & low;

	if (!hides_errors(chip) || !low)
		return 0;
	return chip->history->failures || (fallen & driving_lines(chip, port)) ? 2 : fallen != 0;
}

int gpio_get(struct gpio_chip *chip, unsigned port, uint8_t mask, struct error *err)
{
	struct gpio_history *const history = chip->history;
	int levels = read_lines(chip, port, mask);

	/* A line is low only if it reads so before and after a check of the bus. */
	for (unsigned i = 0; levels >= 0 && i < checks_needed(chip, port, mask & ~(unsigned)levels);
	     i++) {
		const int before = levels;

		if (check_bus(chip, err))
			return -EREMOTEIO;
		levels = read_lines(chip, port, mask);
		levels |= levels < 0 ? 0 : before;
	}
	if (levels < 0)
		return gpio_explain(chip, levels, "read its lines", err);
	history->failures = 0;
	gpio_lines_put_port(&history->high, port, mask, (uint8_t)levels);
	gpio_lines_put_port(&history->stale, port, mask,
			    chip->verify
				    ? ((uint8_t)levels ^ gpio_lines_port(&history->levels, port)) &
					      driving_lines(chip, port)
				    : 0);
	return levels;
}

static void note_levels(struct gpio_chip *chip, unsigned port, uint8_t mask, uint8_t levels)
{
	gpio_lines_put_port(&chip->history->levels, port, mask, levels);
	for (unsigned bit = 0; bit < 8; bit++)
		if (mask & BIT(bit))
			chip->setups[8 * port + bit].level = levels & BIT(bit);
}

static int set_together(struct gpio_chip *chip, unsigned port, uint8_t mask, uint8_t levels)
{
	int failure = 0;

	note_levels(chip, port, mask, levels);
	for (unsigned i = 0; i < chip->request_count; i++) {
		const struct gpio_request *const request = &chip->requests[i];
		const uint64_t lines = share_of(request, port, mask);
		const int rc = lines ? chip->ops->set(chip, request, lines,
						      share_of(request, port, mask & levels))
				     : 0;

		failure = rc ? rc : failure;
	}
	return failure;
}

/*
 * Linux passes on the errors of a change of direction, though not those of a change of level. Every
 * line is tried, so that the driver's cache ends up right.
 */
static int set_by_direction(struct gpio_chip *chip, unsigned port, uint8_t mask, uint8_t levels)
{
	struct gpio_history *const history = chip->history;
	const uint8_t changed = gpio_lines_port(&history->levels, port) ^ levels;
	int failure = 0;

	for (unsigned lines = mask; lines; lines &= lines - 1) {
		const unsigned line = 8 * port + (unsigned)__builtin_ctz(lines);
		const uint8_t bit = (uint8_t)BIT(line % 8);
		int rc;

		note_levels(chip, port, bit, levels);
		rc = gpio_set_up(chip, line, chip->setups[line]);
		failure = rc ? rc : failure;
		/* Only a change is sent, so only a change shows that the chip answers. */
		if (!rc && (changed & bit)) {
			history->failures = 0;
			gpio_lines_put_port(&history->high, port, bit,
					    levels & driving_lines(chip, port));
		}
	}
	return failure;
}

static int write_lines(struct gpio_chip *chip, unsigned port, uint8_t mask, uint8_t levels)
{
	const int rc = hides_errors(chip) ? set_by_direction(chip, port, mask, levels)
					  : set_together(chip, port, mask, levels);

	if (rc)
		gpio_lines_put_port(&chip->history->stale, port, mask, 0xff);
	return rc;
}

/*
 * A driver that has cached a level does not send it again. Setting a pin to the level that it has
 * puts the cache right, and switches nothing. That transfer carries the other lines' cached levels
 * too, so each line is read just before its turn.
 */
static int refresh_cache(struct gpio_chip *chip, unsigned port, uint8_t line, uint8_t levels,
			 struct error *err)
{
	int found = gpio_get(chip, port, line, err);
	int rc;

	/* The input that was high may have fallen meanwhile. Only a transfer can tell. */
	if (found < 0 && hides_errors(chip) && chip->history->failures >= FAILURES_BEFORE_GUESSING)
		found = 0;
	if (found < 0 || !((found ^ levels) & line))
		return MIN(found, 0);
	rc = write_lines(chip, port, line, (uint8_t)found);
	if (write_lines(chip, port, line, levels) && !rc)
		rc = -EREMOTEIO;
	return rc ? gpio_explain(chip, rc, "set its outputs", err) : 0;
}

int gpio_set(struct gpio_chip *chip, unsigned port, uint8_t mask, uint8_t levels, struct error *err)
{
	const uint8_t stale =
		chip->verify ? mask & gpio_lines_port(&chip->history->stale, port) : 0;
	int rc = write_lines(chip, port, mask, levels);

	if (rc)
		return gpio_explain(chip, rc, "set its outputs", err);
	for (unsigned lines = stale & driving_lines(chip, port); lines && !rc; lines &= lines - 1)
		rc = refresh_cache(chip, port, (uint8_t)(lines & -lines), levels, err);
	return rc;
}
