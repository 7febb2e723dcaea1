// SPDX-License-Identifier: MIT
/* boardfs list, and finding the keeper of a mount or a file. */
#include <ctype.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/types.h>
#include <sys/wait.h>
#include <unistd.h>

#include "boardfs/daemon/daemon.h"
#include "internal.h"

#define TIMEOUT_MS     3000
#define RELOCK_TIMEOUT SEC

/* Undoes escapes that are @prefix and a number: \040 in the kernel's tables, \x20 in info. */
static void unescape(char *text, const char *prefix, int base)
{
	const size_t skip = strlen(prefix);
	char *to = text;

	for (; *text; text++) {
		char digits[4] = "";
		char *end = digits;
		long code = 0;

		if (!strncmp(text, prefix, skip) && isxdigit((unsigned char)text[skip])) {
			snprintf(digits, 5 - skip, "%s", text + skip);
			code = strtol(digits, &end, base);
		}
		if (end == digits + 4 - skip)
			text += 3;
		else
			code = (unsigned char)*text;
		*to++ = (char)code;
	}
	*to = '\0';
}

/* Returns whether @device has been seen before, and adds it to @seen. */
static bool was_seen(struct text *seen, const char *device)
{
	char word[40];

	snprintf(word, sizeof(word), " %s ", device);
	if (strstr(text_string(seen), word))
		return true;
	text_puts(seen, word);
	return false;
}

/* Calls @visit with each board's mount point. Bind mounts are left out. */
static void for_each_mount(void (*visit)(const char *mount, void *context), void *context)
{
	FILE *const table = fopen("/proc/self/mountinfo", "re");
	struct text seen = { 0 };
	char *line = NULL;
	size_t size = 0;

	while (table && getline(&line, &size, table) > 0) {
		enum {
			DEVICE = 2,
			ROOT,
			MOUNT,
			FIELDS
		};
		char *rest = line;
		char *field[FIELDS];

		for (unsigned i = 0; i < FIELDS; i++)
			field[i] = strsep(&rest, " ");
		if (!rest || !strstr(rest, " - fuse.boardfs ") || strcmp(field[ROOT], "/") != 0 ||
		    was_seen(&seen, field[DEVICE]))
			continue;
		unescape(field[MOUNT], "\\", 8);
		visit(field[MOUNT], context);
	}
	free(line);
	text_free(&seen);
	if (table)
		fclose(table);
}

struct search {
	const char *mount;
	bool found;
};

static void compare(const char *mount, void *context)
{
	struct search *const search = context;

	search->found |= !strcmp(mount, search->mount);
}

bool is_mounted(const char *mount)
{
	struct search search = { .mount = mount };

	for_each_mount(compare, &search);
	return search.found;
}

bool find_mount(const char *name, char mount[static PATH_MAX])
{
	char folder[PATH_MAX];

	return *name && (name[0] == '/' || getcwd(folder, sizeof(folder))) &&
	       path_resolve(name, name[0] == '/' ? "" : folder, mount) && is_mounted(mount);
}

static void take_key(char *line, const char *key, char *value, size_t size)
{
	if (strncmp(line, key, strlen(key)) != 0)
		return;
	unescape(line, "\\x", 16);
	snprintf(value, size, "%s", line + strlen(key));
}

static FILE *open_in(const char *mount, const char *name)
{
	char path[PATH_MAX + 16];

	snprintf(path, sizeof(path), "%s/%s", mount, name);
	return fopen(path, "re");
}

static int read_files(const char *mount, bool with_health, struct mount_info *info)
{
	FILE *file = open_in(mount, "info");
	char line[PATH_MAX + 16];
	char pid[16] = "";

	if (!file)
		return -errno;
	while (fgets(line, sizeof(line), file)) {
		line[strcspn(line, "\n")] = '\0';
		take_key(line, "name=", info->name, sizeof(info->name));
		take_key(line, "config=", info->file, sizeof(info->file));
		take_key(line, "state_dir=", info->state_dir, sizeof(info->state_dir));
		take_key(line, "pid=", pid, sizeof(pid));
	}
	fclose(file);
	info->keeper = (pid_t)strtol(pid, NULL, 10);
	file = with_health ? open_in(mount, "health") : NULL;
	if (!file)
		return 0;
	if (fgets(info->health, sizeof(info->health), file))
		info->health[strcspn(info->health, "\n")] = '\0';
	fclose(file);
	return 0;
}

int mount_info_read(const char *mount, bool with_health, struct mount_info *info)
{
	struct {
		int rc;
		struct mount_info info;
	} answer = { .rc = -ETIMEDOUT };
	int ends[2];
	const pid_t pid = packet_pair(ends) ? -1 : fork();

	*info = answer.info;
	if (pid < 0)
		return -errno;
	if (!pid) {
		/* A hung mount can make this child unkillable, so it closes the command's pipes. */
		process_silence();
		close_others(&ends[1], 1);
		answer.rc = read_files(mount, with_health, &answer.info);
		packet_send(ends[1], &answer, sizeof(answer), -1);
		_exit(0);
	}
	close(ends[1]);
	if (packet_receive(ends[0], &answer, sizeof(answer), NULL, TIMEOUT_MS) > 0)
		waitpid(pid, NULL, 0);
	else
		kill(pid, SIGKILL);
	close(ends[0]);
	*info = answer.info;
	return answer.rc;
}

/* Any user can mount a filesystem whose info gives a false pid, so only the lock is trusted. */
static pid_t find_keeper(const char *mount, const struct mount_info *info)
{
	const int64_t limit = monotonic_now() + TIMEOUT_MS * MSEC;
	bool asked = false;
	pid_t pid;

	while (!(pid = lock_holder_at(mount_lock_path(info->state_dir, mount), LOCK_KEEPER))) {
		/* The keeper's lock files have been deleted, so ask it to make them again. */
		if (monotonic_now() > limit || info->keeper <= 0 ||
		    (!asked && kill(info->keeper, SIGNAL_CHECK_LOCKS)))
			return 0;
		asked = true;
		usleep(2000);
	}
	return pid;
}

bool refuse_folder(const char *name)
{
	struct stat st;

	if (stat(name, &st) || !S_ISDIR(st.st_mode))
		return false;
	diag_error(&(struct diag){ .file = name }, 0,
		   "no board is mounted there; 'boardfs list' shows the mounts");
	return true;
}

pid_t keeper_of_mount(const char *mount, struct mount_info *info, struct diag *diag)
{
	const int rc = mount_info_read(mount, false, info);
	const pid_t pid = rc || !*info->state_dir ? 0 : find_keeper(mount, info);

	if (rc)
		diag_error(diag, 0, "cannot read its info: %s; give its configuration file instead",
			   strerror(-rc));
	else if (!*info->state_dir)
		diag_error(diag, 0,
			   "an older boardfs serves it; give its configuration file instead");
	else if (!pid)
		diag_error(diag, 0, "it is not mounted by a boardfs of this user");
	return pid;
}

/* A keeper whose state_dir has been deleted makes its locks again when it is asked to. */
static pid_t find_relocked(const char *state_dir, const char *path)
{
	const pid_t keeper = search_daemon(file_lock_path(state_dir, path), LOCK_KEEPER);
	const int64_t limit = monotonic_now() + RELOCK_TIMEOUT;
	pid_t pid = 0;

	if (!keeper || kill(keeper, SIGNAL_CHECK_LOCKS))
		return 0;
	while (!pid && monotonic_now() < limit) {
		usleep(2000);
		pid = lock_holder_at(file_lock_path(state_dir, path), LOCK_KEEPER);
	}
	return pid;
}

pid_t keeper_of_file(const struct config *config, const char *path)
{
	pid_t pid = lock_holder_at(file_lock_path(config->state_dir, path), LOCK_KEEPER);
	struct mount_info info;

	for (unsigned i = 0; i < config->count && !pid; i++)
		if (config->boards[i].mount)
			pid = lock_holder_at(
				mount_lock_path(config->state_dir, config->boards[i].mount),
				LOCK_KEEPER);
	for (unsigned i = 0; i < config->count && !pid; i++) {
		const char *const mount = config->boards[i].mount;

		if (mount && is_mounted(mount) && !mount_info_read(mount, false, &info) &&
		    !strcmp(info.state_dir, config->state_dir))
			pid = find_keeper(mount, &info);
	}
	return pid ? pid : find_relocked(config->state_dir, path);
}

#define ROW "%-24s %-12s %-8s %-8s %s\n"

static const char *health_of(const struct mount_info *info, int rc)
{
	if (rc == -ENOTCONN || rc == -ECONNABORTED)
		return "dead";
	if (rc == -ETIMEDOUT)
		return "hung";
	return *info->health ? info->health : "unknown";
}

static const char *cell(char *to, size_t size, const char *text)
{
	escape(to, size, *text ? text : "-");
	return to;
}

static void print_board(const char *mount, void *context)
{
	bool *const any = context;
	struct mount_info info;
	const int rc = mount_info_read(mount, true, &info);
	char shown[4][PATH_MAX];
	char keeper[16] = "-";

	if (!*any)
		printf(ROW, "MOUNT", "BOARD", "HEALTH", "KEEPER", "FILE");
	*any = true;
	if (info.keeper > 0)
		snprintf(keeper, sizeof(keeper), "%d", info.keeper);
	printf(ROW, cell(shown[0], PATH_MAX, mount), cell(shown[1], PATH_MAX, info.name),
	       cell(shown[2], PATH_MAX, health_of(&info, rc)), keeper,
	       cell(shown[3], PATH_MAX, info.file));
}

int command_list(void)
{
	bool any = false;

	for_each_mount(print_board, &any);
	return fflush(stdout) || ferror(stdout) ? EXIT_FAILURE : EXIT_SUCCESS;
}
