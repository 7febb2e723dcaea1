// SPDX-License-Identifier: MIT
#include "boardfs/transport/gpio_open.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "boardfs/persist/fdstore.h"
#include "boardfs/transport/gpio_bus_gpio_gone.h"
#include "boardfs/transport/gpio_open_bus_gpio_find.h"
#include "boardfs/util/text.h"

/* A request goes by its first line, and the history by a line that no chip has. */
#define HISTORY GPIO_MAX_LINES

struct name {
	char text[32];
};

static struct name name_of(uint64_t owner, unsigned line)
{
	struct name name;

	snprintf(name.text, sizeof(name.text), "gpio-%016" PRIx64 "-%u", owner, line);
	return name;
}

static unsigned first_line(const struct gpio_request *request)
{
	return 64 * request->bank + (unsigned)__builtin_ctzll(request->mask);
}

static int open_history(struct gpio_chip *chip, uint64_t owner, struct error *err)
{
	int fd = kept_get(name_of(owner, HISTORY).text);
	int rc;

	if (fd < 0)
		fd = memfd_create("boardfs-gpio", MFD_CLOEXEC);
	if (fd < 0 || ftruncate(fd, sizeof(*chip->history)))
		rc = error_set(err, errno, "cannot keep notes on %s: %s", chip->name,
			       strerror(errno));
	else
		rc = gpio_map_history(chip, fd, err);
	if (!rc)
		kept_put(name_of(owner, HISTORY).text, fd);
	if (fd >= 0)
		close(fd);
	return rc;
}

/* The keeper lets go of the others, once it is certain that this worker stays. */
static unsigned fetch_requests(const struct gpio_history *history, const struct gpio_lines *lines,
			       uint64_t owner, struct gpio_request old[static GPIO_MAX_REQUESTS])
{
	unsigned count = 0;

	for (unsigned line = 0; line < GPIO_MAX_LINES && count < GPIO_MAX_REQUESTS; line++) {
		const uint64_t mask = history->requests[line];
		const int fd =
			mask & lines->bank[line / 64] ? kept_get(name_of(owner, line).text) : -1;

		if (fd >= 0)
			old[count++] =
				(struct gpio_request){ .fd = fd, .bank = line / 64, .mask = mask };
	}
	return count;
}

static int hold(struct gpio_chip *chip, const struct gpio_lines *lines, uint64_t owner,
		struct error *err)
{
	struct gpio_request old[GPIO_MAX_REQUESTS];
	const unsigned count = fetch_requests(chip->history, lines, owner, old);
	const int rc = gpio_hold(chip, lines, old, count, err);
	struct gpio_lines firsts = { 0 };

	memcpy(chip->history->label, chip->label, sizeof(chip->label));
	memcpy(chip->history->device, chip->place.device, sizeof(chip->place.device));
	for (unsigned i = 0; i < chip->request_count && !rc; i++) {
		const unsigned line = first_line(&chip->requests[i]);

		gpio_lines_put(&firsts, line, true);
		chip->history->requests[line] = chip->requests[i].mask;
		kept_put(name_of(owner, line).text, chip->requests[i].fd);
	}
	for (unsigned i = 0; i < count; i++) {
		/* It was stale. */
		if (!rc && !gpio_lines_has(&firsts, first_line(&old[i])))
			kept_drop(name_of(owner, first_line(&old[i])).text);
		close(old[i].fd);
	}
	return rc;
}

/* Copies what an earlier worker noted. Returns false if none has held the chip. */
static bool recall(uint64_t owner, struct gpio_history *history)
{
	const int fd = kept_get(name_of(owner, HISTORY).text);
	const bool found = fd >= 0 && pread(fd, history, sizeof(*history), 0) > 0;

	if (fd >= 0)
		close(fd);
	return found;
}

/* A chip that is plugged in again gets another number, if its old one is still open. */
static int find_chip(const char *which, const struct gpio_history *history, struct gpio_chip **chip,
		     struct error *err)
{
	if (*history->device && !gpio_open_labelled(history->label, history->device, chip, err))
		return 0;
	return gpio_open(which, chip, err);
}

static uint64_t key_of(const char *which, const char *owner)
{
	return hash_string(hash_string(0, owner), which);
}

void gpio_locate_kept(const char *which, const char *owner, struct gpio_place *place)
{
	struct gpio_history history = { 0 };
	struct gpio_chip *chip = NULL;
	struct error unused;

	recall(key_of(which, owner), &history);
	if (!find_chip(which, &history, &chip, &unused))
		*place = chip->place;
	gpio_close(chip);
}

int gpio_hold_simulated(struct gpio_chip *chip, const struct gpio_lines *lines, const char *owner,
			struct error *err)
{
	const uint64_t key = key_of(chip->name, owner);
	int rc = open_history(chip, key, err);

	if (rc)
		return rc;
	/* It has one request for each bank. */
	chip->recalled = !memcmp(chip->history->requests, lines, sizeof(*lines));
	rc = gpio_hold(chip, lines, NULL, 0, err);
	if (!rc)
		memcpy(chip->history->requests, lines, sizeof(*lines));
	return rc;
}

static int open_gone(const char *which, const struct gpio_lines *lines, uint64_t owner,
		     struct gpio_chip **result, struct error *err)
{
	struct gpio_chip *const chip = gpio_gone(lines);
	int rc;

	if (!chip)
		return error_set(err, ENOMEM, "out of memory");
	*result = chip;
	snprintf(chip->name, sizeof(chip->name), "%s", which);
	rc = open_history(chip, owner, err);
	if (!rc && chip->history)
		memcpy(chip->label, chip->history->label, sizeof(chip->label) - 1);
	return rc;
}

int gpio_open_kept(const char *which, const struct gpio_lines *lines, const char *owner,
		   struct gpio_chip **chip, struct error *err)
{
	const uint64_t key = key_of(which, owner);
	struct gpio_history history = { 0 };
	const bool was_held = recall(key, &history) && *history.label;
	int rc = find_chip(which, &history, chip, err);

	/* Another kind of chip can get the number of one that was unplugged. */
	if (!rc && was_held && strncmp((*chip)->label, history.label, sizeof(history.label)) != 0) {
		gpio_close(*chip);
		*chip = NULL;
		rc = -ENODEV;
	}
	/* An unplugged chip must not keep a new worker from the other boards. */
	if ((rc == -ENOENT || rc == -ENODEV) && was_held)
		return open_gone(which, lines, key, chip, err);
	if (!rc)
		rc = open_history(*chip, key, err);
	return rc ? rc : hold(*chip, lines, key, err);
}
