// SPDX-License-Identifier: MIT
/* boardfs check, models and chips. None of them touches a pin or a port. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "boardfs/cli/commands.h"
#include "boardfs/daemon/daemon.h"

static int print(struct text *text)
{
	const bool printed =
		!text->failed && fputs(text_string(text), stdout) >= 0 && !fflush(stdout);

	if (!printed)
		perror("boardfs: cannot write the output");
	text_free(text);
	return printed ? EXIT_SUCCESS : EXIT_FAILURE;
}

int command_check(const char *path, bool quiet)
{
	struct diag diag = { .file = path, .show_warnings = true };
	struct text report = { 0 };
	struct config config;

	config_load(&config, path, &diag);
	config_try(&config, &diag);
	if (!diag.errors && !quiet)
		config_describe(&config, &report);
	config_free(&config);
	return diag.errors ? EXIT_FAILURE : print(&report);
}

int command_models(void)
{
	struct text list = { 0 };

	for (const struct model_entry *entry = models; entry->name; entry++) {
		text_printf(&list, "%s%s: %s\n", entry == models ? "" : "\n", entry->name,
			    entry->model->title);
		if (*entry->aliases)
			text_printf(&list, "  also spelled: %s\n", entry->aliases);
		config_describe_keys(entry, &list);
	}
	return print(&list);
}

/* Room for a name whose every byte is escaped. */
#define SHOWN_SIZE (4 * GPIO_NAME_SIZE + 4)

struct listing {
	unsigned entries;
	bool failed;
};

static const char *shown(const char *name, char text[static SHOWN_SIZE])
{
	escape(text, SHOWN_SIZE, name);
	return text;
}

static void start_entry(struct listing *listing)
{
	if (listing->entries++)
		putchar('\n');
}

static void print_line(unsigned line, const struct gpio_line_info *info)
{
	static const char *const biases[] = { "", " no-pull", " pull-up", " pull-down" };
	static const char *const drives[] = { "", " open-drain", " open-source" };
	char text[SHOWN_SIZE];
	char location[32];

	snprintf(location, sizeof(location), "port%u/bit%u", line / 8, line % 8);
	printf("  %3u  %-11s  %-16s  %s%s%s", line, location,
	       *info->name ? shown(info->name, text) : "-", info->setup.output ? "out" : "in",
	       drives[info->setup.drive], biases[info->setup.bias]);
	if (*info->holder)
		printf(", held by %s", shown(info->holder, text));
	else if (info->held)
		printf(", reserved");
	putchar('\n');
}

static void list_chip(const char *path, void *context)
{
	struct listing *const listing = context;
	struct gpio_chip *chip = NULL;
	char text[SHOWN_SIZE];
	struct error err;
	int rc = gpio_open(path, &chip, &err);

	if (!rc) {
		start_entry(listing);
		printf("%s: %s, %u line%s\n", chip->name, shown(chip->label, text), chip->lines,
		       chip->lines == 1 ? "" : "s");
	}
	for (unsigned line = 0; !rc && line < chip->lines; line++) {
		struct gpio_line_info info;

		rc = gpio_line_info(chip, line, &info, &err);
		if (!rc)
			print_line(line, &info);
	}
	gpio_close(chip);
	if (rc) {
		fflush(stdout);
		fprintf(stderr, "boardfs: %s\n", err.text);
		listing->failed = true;
	}
}

static void list_card(const struct pci_card *pci, void *context)
{
	const struct model_entry *const entry = model_of_card(pci);
	const struct pci_bar *bar;
	unsigned number;

	if (!entry)
		return;
	number = pci_bar_of(pci, entry->model->pci);
	bar = &pci->bars[number];
	start_entry(context);
	printf("%s: %s\n  model = %s\n  BAR %u: ", pci->address, entry->model->title, entry->name,
	       number);
	if (bar->start)
		printf("%s at 0x%" PRIx64 "\n", bar->space == PCI_PORTS ? "ports" : "memory",
		       bar->start);
	else
		puts("no address");
	if (*pci->driver)
		printf("  held by the driver %s\n", pci->driver);
}

int command_chips(void)
{
	struct listing listing = { 0 };

	gpio_each_chip(list_chip, &listing);
	pci_each_card(list_card, &listing);
	if (!listing.entries && !listing.failed)
		puts("This machine has no GPIO chip, and no PCI card that boardfs knows.");
	if (fflush(stdout) || ferror(stdout)) {
		perror("boardfs: cannot write the output");
		return EXIT_FAILURE;
	}
	return listing.failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
