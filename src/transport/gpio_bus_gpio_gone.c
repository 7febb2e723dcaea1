// SPDX-License-Identifier: MIT
#include "boardfs/transport/gpio_bus_gpio_gone.h"

#include <stdlib.h>

static int gone_line_info(struct gpio_chip *chip, unsigned line, struct gpio_line_info *info)
{
	(void)chip, (void)line, (void)info;
	return -ENODEV;
}

static int gone_set_up(struct gpio_chip *chip, const struct gpio_request *request,
		       const struct gpio_config *config)
{
	(void)chip, (void)request, (void)config;
	return -ENODEV;
}

static int gone_get(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
		    uint64_t *levels)
{
	(void)chip, (void)request, (void)mask;
	*levels = 0;
	return -ENODEV;
}

static int gone_set(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
		    uint64_t levels)
{
	(void)chip, (void)request, (void)mask, (void)levels;
	return -ENODEV;
}

static bool gone_edges_wait(struct gpio_chip *chip)
{
	(void)chip;
	return false;
}

static int gone_read_edges(struct gpio_chip *chip, const struct gpio_request *request,
			   struct gpio_event *events, unsigned room)
{
	(void)chip, (void)request, (void)events, (void)room;
	return -ENODEV;
}

static void gone_close(struct gpio_chip *chip)
{
	free(chip);
}

static const struct gpio_ops ops = {
	.line_info = gone_line_info,
	.set_up = gone_set_up,
	.get = gone_get,
	.set = gone_set,
	.edges_wait = gone_edges_wait,
	.read_edges = gone_read_edges,
	.close = gone_close,
};

struct gpio_chip *gpio_gone(const struct gpio_lines *lines)
{
	struct gpio_chip *const chip = calloc(1, sizeof(*chip));

	if (!chip)
		return NULL;
	chip->ops = &ops;
	chip->gone = true;
	chip->lines = GPIO_MAX_LINES;
	chip->usable = *lines;
	for (unsigned bank = 0; bank < GPIO_BANKS; bank++)
		chip->requests[chip->request_count++] =
			(struct gpio_request){ .fd = -1, .bank = bank, .mask = lines->bank[bank] };
	return chip;
}
