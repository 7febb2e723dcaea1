// SPDX-License-Identifier: MIT
/* Explaining a key or a model that does not exist. */
#include <ctype.h>
#include <string.h>

#include "internal.h"

/* The section that has the key, or one of its synonyms. The key's own name is left in @found. */
static const char *home_of(const struct key_home *homes, struct suggestion *found)
{
	for (unsigned i = 0; homes[i].keys; i++) {
		*found->best = '\0';
		keys_suggest(homes[i].keys, found);
		if (*found->best && !found->distance)
			return homes[i].section;
	}
	return NULL;
}

static const struct model_entry *model_with_key(const char *name)
{
	for (const struct model_entry *entry = models; entry->name; entry++)
		if (keys_find(entry->model->keys, name))
			return entry;
	return NULL;
}

void report_unknown_key(const struct key *keys, const struct key_home *homes,
			struct suggestion *nearest, const struct ini_entry *entry,
			struct diag *diag)
{
	struct suggestion found = { .word = entry->key };
	const char *const home = home_of(homes, &found);
	const struct model_entry *const model = model_with_key(entry->key);

	keys_suggest(keys, nearest);
	if ((*nearest->best && !nearest->distance) || (!home && !model))
		diag_error(diag, entry->line, "unknown key '%s'%s", entry->key,
			   suggestion_text(nearest, "'"));
	else if (!home)
		diag_error(
			diag, entry->line,
			"'%s' belongs in the section of a board such as a %s; 'boardfs models' lists each model's keys",
			entry->key, model->name);
	else if (strcmp(found.best, entry->key) != 0)
		diag_error(diag, entry->line,
			   "unknown key '%s'; did you mean '%s'? It belongs in %s", entry->key,
			   found.best, home);
	else
		diag_error(diag, entry->line, "'%s' belongs in %s", entry->key, home);
}

void section_apply(const struct key *keys, struct key_use use, const struct ini_section *section,
		   struct diag *diag)
{
	for (unsigned i = 0; i < section->count; i++) {
		struct suggestion nearest = { .word = section->entries[i].key };

		if (!keys_apply(keys, use, &section->entries[i], diag))
			report_unknown_key(keys, use.homes, &nearest, &section->entries[i], diag);
	}
}

/* The sum of the characters from the last number on. Swapping two of them leaves it the same. */
static unsigned part_number(const char *name)
{
	unsigned sum = 0;

	for (const char *c = name; *c; c++) {
		if (isdigit((unsigned char)*c) && (c == name || !isdigit((unsigned char)c[-1])))
			sum = 1;
		sum += sum ? (unsigned char)fold_case(*c) : 0;
	}
	return sum;
}

/* A part number that differs in one character is another product, with other registers. */
void report_unknown_model(const struct ini_entry *entry, struct diag *diag)
{
	struct suggestion nearest = { .word = entry->value };

	for (const struct model_entry *model = models; model->name; model++)
		if (part_number(model->name) == part_number(entry->value))
			suggest(&nearest, model->name);
	if (nearest.distance > 1)
		*nearest.best = '\0';
	suggest_synonym(
		&nearest, "gpiochip",
		"rpi rpi3 rpi4 rpi5 pi raspi raspberry raspberrypi raspberry-pi raspberry_pi bcm2835 bcm2711 rp1 beaglebone libgpiod gpiod gpiochip0 mcp23017 mcp23008 pcf8574");
	suggest_synonym(&nearest, "onyx-mm", "onyx");
	suggest_synonym(&nearest, "diamond-mm", "diamond");
	diag_error(diag, entry->line, "unknown model '%s'%s 'boardfs models' lists them",
		   entry->value, *nearest.best ? suggestion_text(&nearest, "'") : ";");
}
