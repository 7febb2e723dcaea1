// SPDX-License-Identifier: MIT
#include "boardfs/transport/gpio_open_bus_gpio_find.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "boardfs/transport/gpio_cdev.h"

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
	    (!search->device || !strcmp(chip->place.device, search->device))) {
		if (!search->found) {
			search->found = chip;
			return;
		}
		memcpy(search->twin, chip->name, sizeof(search->twin));
	}
	gpio_close(chip);
}

int gpio_open_labelled(const char *label, const char *device, struct gpio_chip **chip,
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
