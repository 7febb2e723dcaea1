// SPDX-License-Identifier: MIT
/* Profiles: files that give the keys of one kind of Modbus module. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

#define MAX_PROFILE 4096 /* bytes */
#define NAME_BYTES  "abcdefghijklmnopqrstuvwxyz0123456789-_"

struct profile {
	char path[PATH_MAX];
	char text[MAX_PROFILE + 1];
};

/* Returns the size, or a negative errno. */
static ssize_t read_from(const char *folder, const char *name, struct profile *profile)
{
	ssize_t size;
	int fd;

	if (snprintf(profile->path, PATH_MAX, "%s/profiles/%s.ini", folder, name) >= PATH_MAX)
		return -ENOENT;
	fd = open(profile->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	size = fd < 0 ? -1 : read(fd, profile->text, MAX_PROFILE + 1);
	if (size < 0)
		size = errno == ENOTDIR ? -ENOENT : -errno;
	close_fd(&fd);
	return size > MAX_PROFILE ? -EFBIG : size;
}

/* The shipped profiles are found from the program's own place, whatever its prefix. */
static void find_share_folder(char folder[static PATH_MAX])
{
	static const char relative[] = "/../share/boardfs";
	const ssize_t length = readlink("/proc/self/exe", folder, PATH_MAX - sizeof(relative));
	char *slash;

	folder[MAX(length, 0)] = '\0';
	slash = strrchr(folder, '/');
	if (slash)
		memcpy(slash, relative, sizeof(relative));
}

static int find_profile(const char *name, const char *config_folder, struct profile *profile)
{
	char share[PATH_MAX];
	const char *const folders[] = { config_folder, "/etc/boardfs", share };
	ssize_t size = -ENOENT;

	snprintf(profile->path, PATH_MAX, "%s.ini", name);
	if (lookup_recall("profile", name, profile->text, MAX_PROFILE))
		return 0;
	find_share_folder(share);
	for (unsigned i = 0; i < ARRAY_SIZE(folders) && size == -ENOENT; i++)
		size = read_from(folders[i], name, profile);
	if (size >= 0)
		lookup_note("profile", name, profile->text, (size_t)size);
	return (int)MIN(size, 0);
}

/* Where a module is, and whether its fail-safe is on, is for the board's own section to say. */
static void apply_entry(struct key_use use, const struct ini_entry *entry, struct diag *diag)
{
	const char *const key = entry->key;

	if (!strcmp(key, use.key->name))
		keys_apply(use.key, use, entry, diag);
	else if (!strcmp(key, "device") || !strcmp(key, "host") || !strcmp(key, "failsafe") ||
		 !jumpers_apply(use.target, entry, diag))
		diag_error(diag, entry->line, "a profile cannot have the key '%s'", key);
}

static void apply_text(struct key_use use, const char *text, struct diag *diag)
{
	struct ini_file ini = { 0 };

	if (ini_file_parse(&ini, (const unsigned char *)text, strlen(text), diag)) {
		if (ini.count != 1 || strcmp(ini.sections->name, "profile") != 0)
			diag_error(diag, 0, "a profile has one section, [profile]");
		else
			for (unsigned i = 0; i < ini.sections->count; i++)
				apply_entry(use, &ini.sections->entries[i], diag);
	}
	ini_file_free(&ini);
}

bool profile_apply(struct key_use use, const struct ini_entry *model, struct diag *diag)
{
	struct board_settings *const board = use.target;
	const char *const file = diag->file;
	struct profile profile = { 0 };
	char name[MAX_NAME + 1] = "";
	int rc;

	for (size_t i = 0; i < MAX_NAME && model->value[i]; i++)
		name[i] = fold_case(model->value[i]);
	if (!*name || strspn(name, NAME_BYTES) != strlen(model->value))
		return false;
	rc = find_profile(name, use.folder, &profile);
	if (rc == -ENOENT)
		return false;
	board->entry = rc ? NULL : model_find("modbus");
	if (rc || !jumpers_factory(board)) {
		board->entry = NULL;
		diag_error(diag, model->line, "cannot read %s, which may have %d bytes: %s",
			   profile.path, MAX_PROFILE, strerror(rc ? -rc : ENOMEM));
		return true;
	}
	diag->file = file ? profile.path : NULL;
	apply_text(use, profile.text, diag);
	diag->file = file;
	return true;
}
