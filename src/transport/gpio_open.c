// SPDX-License-Identifier: MIT
/* Finding and opening GPIO chips. Their line requests pass from worker to worker. */
#include <dirent.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "boardfs/persist/persist.h"
#include "boardfs/util/text.h"
#include "internal.h"

#define PATH_SIZE 32

struct search {
	const char *label;
	const char *device; /* NULL: anywhere */
	struct gpio_chip *found;
	char twin[GPIO_NAME_SIZE];
	int rc; /* of the last chip that could not be asked */
	struct error why;
};

static bool is_chip_name(const char *name)
{
	const size_t digits = strncmp(name, "gpiochip", 8) ? 0 : strspn(name + 8, "0123456789");

	return digits && digits < 10 && !name[8 + digits];
}

static int is_chip(const struct dirent *entry)
{
	return is_chip_name(entry->d_name);
}

/* Raspberry Pi OS has a link from an old number to the chip. The chip's own entry is preferred. */
static bool is_duplicate(struct dirent *const *entries, int count, int index)
{
	char path[PATH_SIZE];
	struct stat own;

	snprintf(path, sizeof(path), "/dev/%.20s", entries[index]->d_name);
	if (stat(path, &own))
		return false;
	for (int i = 0; i < count; i++) {
		const int links =
			(entries[index]->d_type == DT_LNK) - (entries[i]->d_type == DT_LNK);
		struct stat other;

		snprintf(path, sizeof(path), "/dev/%.20s", entries[i]->d_name);
		if ((links ? links > 0 : i < index) && !stat(path, &other) &&
		    other.st_rdev == own.st_rdev)
			return true;
	}
	return false;
}

void gpio_each_chip(void (*visit)(const char *path, void *context), void *context)
{
	struct dirent **entries = NULL;
	const int count = scandir("/dev", &entries, is_chip, versionsort);

	for (int i = 0; i < count; i++) {
		char path[PATH_SIZE];

		snprintf(path, sizeof(path), "/dev/%.20s", entries[i]->d_name);
		if (!is_duplicate(entries, count, i))
			visit(path, context);
	}
	for (int i = 0; i < count; i++)
		free(entries[i]);
	free(entries);
}

static void compare_label(const char *path, void *context)
{
	struct search *const search = context;
	struct gpio_chip *chip;
	const int rc = gpio_cdev_open(path, &chip, &search->why);

	if (rc) {
		search->rc = rc;
		return;
	}
	if (!strcmp(chip->label, search->label) &&
	    (!search->device || !strcmp(chip->location.device, search->device))) {
		if (!search->found) {
			search->found = chip;
			return;
		}
		memcpy(search->twin, chip->name, sizeof(search->twin));
	}
	gpio_close(chip);
}

/* Opens the one chip that has this label and, unless @device is NULL, that place in sysfs. */
static int gpio_open_labelled(const char *label, const char *device, struct gpio_chip **chip,
			      struct error *err)
{
	struct search search = { .label = label, .device = device };

	gpio_each_chip(compare_label, &search);
	if (!search.found && search.rc)
		return error_set(err, -search.rc, "found no GPIO chip labelled '%.60s': %s", label,
				 search.why.text);
	if (!search.found)
		return error_set(err, ENOENT,
				 "no GPIO chip is labelled '%.60s'; see 'boardfs chips'", label);
	if (*search.twin) {
		error_set(err, EINVAL, "%s and %s are both labelled '%s'; give a name or a path",
			  search.found->name, search.twin, label);
		gpio_close(search.found);
		return -EINVAL;
	}
	*chip = search.found;
	return 0;
}

int gpio_open(const char *which, struct gpio_chip **chip, struct error *err)
{
	char path[PATH_SIZE];

	if (strchr(which, '/'))
		return gpio_cdev_open(which, chip, err);
	if (!is_chip_name(which))
		return gpio_open_labelled(which, NULL, chip, err);
	snprintf(path, sizeof(path), "/dev/%s", which);
	return gpio_cdev_open(path, chip, err);
}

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
	int fd = fdstore_get(name_of(owner, HISTORY).text);
	int rc;

	if (fd < 0)
		fd = shm_create(0);
	if (fd < 0 || ftruncate(fd, sizeof(*chip->history)))
		rc = error_set(err, errno, "cannot keep notes on %s: %s", chip->name,
			       strerror(errno));
	else
		rc = gpio_map_history(chip, fd, err);
	if (!rc)
		fdstore_put(name_of(owner, HISTORY).text, fd);
	if (fd >= 0)
		close(fd);
	return rc;
}

/* The keeper closes the others, once it is certain that this worker stays. */
static unsigned fetch_requests(const struct gpio_history *history, const struct gpio_lines *lines,
			       uint64_t owner, struct gpio_request old[static GPIO_MAX_REQUESTS])
{
	unsigned count = 0;

	for (unsigned line = 0; line < GPIO_MAX_LINES && count < GPIO_MAX_REQUESTS; line++) {
		const uint64_t mask = history->requests[line];
		const int fd =
			mask & lines->bank[line / 64] ? fdstore_get(name_of(owner, line).text) : -1;

		if (fd >= 0)
			old[count++] =
				(struct gpio_request){ .fd = fd, .bank = line / 64, .mask = mask };
	}
	return count;
}

static int hold(struct gpio_chip *chip, const struct gpio_lines *lines, uint64_t owner, bool keep,
		struct error *err)
{
	struct gpio_request old[GPIO_MAX_REQUESTS];
	const unsigned count = fetch_requests(chip->history, lines, owner, old);
	const int rc = gpio_hold(chip, lines, old, count, err);
	struct gpio_lines firsts = { 0 };

	memcpy(chip->history->label, chip->label, sizeof(chip->label));
	memcpy(chip->history->device, chip->location.device, sizeof(chip->location.device));
	for (unsigned i = 0; i < chip->request_count && !rc && keep; i++) {
		const unsigned line = first_line(&chip->requests[i]);

		gpio_lines_put(&firsts, line, true);
		chip->history->requests[line] = chip->requests[i].mask;
		fdstore_put(name_of(owner, line).text, chip->requests[i].fd);
	}
	for (unsigned i = 0; i < count; i++) {
		/* It was stale. */
		if (!rc && keep && !gpio_lines_has(&firsts, first_line(&old[i])))
			fdstore_remove_now(name_of(owner, first_line(&old[i])).text);
		close(old[i].fd);
	}
	return rc;
}

/* Copies what an earlier worker noted. Returns false if none has held the chip. */
static bool recall(uint64_t owner, struct gpio_history *history)
{
	const int fd = fdstore_get(name_of(owner, HISTORY).text);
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

void gpio_locate_chip(const char *which, const char *owner, struct gpio_location *location)
{
	struct gpio_history history = { 0 };
	struct gpio_chip *chip = NULL;
	struct error unused;

	recall(key_of(which, owner), &history);
	if (!find_chip(which, &history, &chip, &unused) && chip)
		*location = chip->location;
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

int gpio_reopen(const char *which, const struct gpio_lines *lines, const char *owner, bool keep,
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
	return rc ? rc : hold(*chip, lines, key, keep, err);
}
