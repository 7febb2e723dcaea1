// SPDX-License-Identifier: MIT
#include "boardfs/cli/list_cli_list.h"

#include <stdio.h>
#include <stdlib.h>

#include "boardfs/cli/list.h"

#define ROW "%-24s %-12s %-8s %-8s %s\n"

static const char *health_of(const struct mounted *mounted, int rc)
{
	if (rc == -ENOTCONN || rc == -ECONNABORTED)
		return "dead";
	if (rc == -ETIMEDOUT)
		return "hung";
	return *mounted->health ? mounted->health : "unknown";
}

static const char *cell(char *to, size_t size, const char *text)
{
	escape(to, size, *text ? text : "-");
	return to;
}

static void print_board(const char *mount, void *context)
{
	bool *const any = context;
	struct mounted mounted;
	const int rc = mounted_read(mount, true, &mounted);
	char shown[4][PATH_MAX];
	char keeper[16] = "-";

	if (!*any)
		printf(ROW, "MOUNT", "BOARD", "HEALTH", "KEEPER", "FILE");
	*any = true;
	if (mounted.keeper > 0)
		snprintf(keeper, sizeof(keeper), "%d", mounted.keeper);
	printf(ROW, cell(shown[0], PATH_MAX, mount), cell(shown[1], PATH_MAX, mounted.name),
	       cell(shown[2], PATH_MAX, health_of(&mounted, rc)), keeper,
	       cell(shown[3], PATH_MAX, mounted.file));
}

int command_list(void)
{
	bool any = false;

	mounted_each(print_board, &any);
	return fflush(stdout) || ferror(stdout) ? EXIT_FAILURE : EXIT_SUCCESS;
}
