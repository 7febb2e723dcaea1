// SPDX-License-Identifier: MIT
/* A configuration as the keeper holds it. */
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

#define MAX_SOURCE (INI_MAX_BYTES + 2 * PATH_MAX)

static bool append(int fd, const void *data, size_t size)
{
	return write(fd, data, size) == (ssize_t)size;
}

char *plan_path(const char *folder, const char *file)
{
	const char *const slash = strrchr(file, '/');
	char *path;

	return asprintf(&path, "%s/%s", folder, slash ? slash + 1 : file) < 0 ? NULL : path;
}

static bool parse(struct plan *plan, const void *text, size_t size, const char *folder,
		  struct diag *diag)
{
	bool ok;

	plan->path = plan->file ? plan_path(folder, plan->file) : NULL;
	if (!plan->path) {
		diag_error(diag, 0, "out of memory");
		return false;
	}
	lookups_use(&plan->lookups);
	ok = config_parse(&plan->config, text, size, folder, diag);
	lookups_use(NULL);
	if (plan->lookups.failed)
		diag_error(diag, 0, "out of memory");
	return ok && !plan->lookups.failed;
}

bool plan_load(struct plan *plan, const char *path, struct diag *diag)
{
	struct config_text text;
	bool ok;

	*plan = (struct plan){ .file = strdup(path), .source = lasting_create(0) };
	ok = config_read(&text, path, diag) &&
	     parse(plan, text.bytes, text.size, text.folder, diag);
	if (ok && !(append(plan->source, path, strlen(path) + 1) &&
		    append(plan->source, text.folder, strlen(text.folder) + 1) &&
		    append(plan->source, text.bytes, text.size))) {
		diag_error(diag, 0, "cannot keep a copy of it: %s", strerror(errno));
		ok = false;
	}
	free(text.bytes);
	return ok;
}

bool plan_receive(struct plan *plan, int source, const char *lookups, struct diag *diag)
{
	char *const file = calloc(1, MAX_SOURCE + 2);
	const ssize_t size = file ? pread(source, file, MAX_SOURCE, 0) : -1;
	const char *const folder = size > 0 ? file + strlen(file) + 1 : NULL;
	const char *const text = folder ? folder + strlen(folder) + 1 : NULL;
	bool ok = false;

	*plan = (struct plan){ .file = text ? strdup(file) : NULL, .source = source };
	if (plan->file && text <= file + size) {
		diag->file = plan->file;
		text_puts(&plan->lookups, lookups ? lookups : "");
		ok = parse(plan, text, (size_t)(file + size - text), folder, diag);
	} else {
		diag_error(diag, 0, "the configuration did not arrive");
	}
	free(file);
	return ok;
}

void plan_free(struct plan *plan)
{
	config_free(&plan->config);
	free(plan->file);
	free(plan->path);
	plan->file = plan->path = NULL;
	text_free(&plan->lookups);
	close_fd(&plan->source);
}

const struct board_settings *plan_board_at(const struct plan *plan, const char *path)
{
	for (unsigned i = 0; i < plan->config.count; i++)
		if (!strcmp(plan->config.boards[i].mount, path))
			return &plan->config.boards[i];
	return NULL;
}

const struct board_settings *plan_same_board(const struct plan *plan,
					     const struct board_settings *board)
{
	const uint64_t identity = board_identity(board);

	for (unsigned i = 0; i < plan->config.count; i++)
		if (board_identity(&plan->config.boards[i]) == identity)
			return &plan->config.boards[i];
	return NULL;
}

/* What the name of its saved state and the identity inside it say together. */
uint64_t board_identity(const struct board_settings *board)
{
	char text[64];

	snprintf(text, sizeof(text), "%s %x %d ", board->model.name, board->base, board->simulated);
	return hash_string(hash_string(hash_string(0, text), board->place),
			   board->has_ports ? "" : board->mount);
}
