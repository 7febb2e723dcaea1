// SPDX-License-Identifier: MIT
#include "boardfs/cli/check_cli_inspect.h"

#include <stdio.h>
#include <stdlib.h>

#include "boardfs/config/report.h"
#include "boardfs/daemon/instance_slot_trial.h"

static int print(struct text *text)
{
	const bool printed =
		!text->failed && fputs(text_string(text), stdout) >= 0 && !fflush(stdout);

	if (!printed)
		perror("boardfs: cannot write the output");
	text_free(text);
	return printed ? EXIT_SUCCESS : EXIT_FAILURE;
}

int command_check(const char *path)
{
	struct diag diag = { .file = path, .show_warnings = true };
	struct text report = { 0 };
	struct config config;

	config_load(&config, path, &diag);
	config_try(&config, &diag);
	if (!diag.errors)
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
