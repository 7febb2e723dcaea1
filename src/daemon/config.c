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

char *conf_path(const char *folder, const char *file)
{
	const char *const slash = strrchr(file, '/');
	char *path;

	return asprintf(&path, "%s/%s", folder, slash ? slash + 1 : file) < 0 ? NULL : path;
}

static bool parse(struct keeper_config *conf, const void *text, size_t size, const char *folder,
		  struct diag *diag)
{
	bool ok;

	conf->path = conf->file ? conf_path(folder, conf->file) : NULL;
	if (!conf->path) {
		diag_error(diag, 0, "out of memory");
		return false;
	}
	lookups_use(&conf->lookups);
	ok = config_parse(&conf->config, text, size, folder, diag);
	lookups_use(NULL);
	if (conf->lookups.failed)
		diag_error(diag, 0, "out of memory");
	return ok && !conf->lookups.failed;
}

bool conf_load(struct keeper_config *conf, const char *path, struct diag *diag)
{
	struct config_text text;
	bool ok;

	*conf = (struct keeper_config){ .file = strdup(path), .source = shm_create(0) };
	ok = config_read(&text, path, diag) &&
	     parse(conf, text.bytes, text.size, text.folder, diag);
	if (ok && !(append(conf->source, path, strlen(path) + 1) &&
		    append(conf->source, text.folder, strlen(text.folder) + 1) &&
		    append(conf->source, text.bytes, text.size))) {
		diag_error(diag, 0, "cannot keep a copy of it: %s", strerror(errno));
		ok = false;
	}
	free(text.bytes);
	return ok;
}

bool conf_receive(struct keeper_config *conf, int source, const char *lookups, struct diag *diag)
{
	char *const file = calloc(1, MAX_SOURCE + 2);
	const ssize_t size = file ? pread(source, file, MAX_SOURCE, 0) : -1;
	const char *const folder = size > 0 ? file + strlen(file) + 1 : NULL;
	const char *const text = folder ? folder + strlen(folder) + 1 : NULL;
	bool ok = false;

	*conf = (struct keeper_config){ .file = text ? strdup(file) : NULL, .source = source };
	if (conf->file && text <= file + size) {
		diag->file = conf->file;
		text_puts(&conf->lookups, lookups ? lookups : "");
		ok = parse(conf, text, (size_t)(file + size - text), folder, diag);
	} else {
		diag_error(diag, 0, "the configuration did not arrive");
	}
	free(file);
	return ok;
}

void conf_free(struct keeper_config *conf)
{
	config_free(&conf->config);
	free(conf->file);
	free(conf->path);
	conf->file = conf->path = NULL;
	text_free(&conf->lookups);
	close_fd(&conf->source);
}

const struct board_settings *conf_board_at(const struct keeper_config *conf, const char *path)
{
	for (unsigned i = 0; i < conf->config.count; i++)
		if (!strcmp(conf->config.boards[i].mount, path))
			return &conf->config.boards[i];
	return NULL;
}

const struct board_settings *conf_same_board(const struct keeper_config *conf,
					     const struct board_settings *board)
{
	const uint64_t identity = board_identity(board);

	for (unsigned i = 0; i < conf->config.count; i++)
		if (board_identity(&conf->config.boards[i]) == identity)
			return &conf->config.boards[i];
	return NULL;
}

/* This combines the name of its state file and the identity inside that. */
uint64_t board_identity(const struct board_settings *board)
{
	char text[64];

	snprintf(text, sizeof(text), "%s %x %d ", board->model.name, board->base, board->simulated);
	return hash_string(hash_string(hash_string(0, text), board->location),
			   board->has_ports ? "" : board->mount);
}
