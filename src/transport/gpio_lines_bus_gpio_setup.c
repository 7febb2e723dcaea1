// SPDX-License-Identifier: MIT
#include "boardfs/transport/gpio_lines_bus_gpio_setup.h"

#include <errno.h>
#include <string.h>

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

int gpio_set_up(struct gpio_chip *chip, unsigned line, struct gpio_setup setup)
{
	int rc;

	/* The history comes first: after a kill, a level that was asked for is the better guess. */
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
		/* The kernel keeps the flags that the driver refused. But a line that may have been
		 * released is not driven again here. */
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
