// SPDX-License-Identifier: MIT
/* Meters' totals on disk, and the thread that reads and writes them. */
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "boardfs/persist/persist.h"
#include "boardfs/util/os.h"
#include "boardfs/util/text.h"

#define FOLDER	     "meters"
#define HEADING	     "boardfs meter total, format 1\n"
#define CHECKSUM_KEY "checksum="
#define DOUBTFUL     "doubtful=yes\n"
#define FILE_MAX     512

struct total_file {
	char *path;
	struct totals_result request;
	struct totals_result result;
	bool requested;
	bool running;
	bool has_result;
};

struct totals {
	pthread_mutex_t mutex;
	pthread_cond_t wakeup;
	int done; /* an eventfd */
	bool closing;
	char *folder;
	unsigned count;
	struct total_file file[];
};

/* The line total= is for people. The parser ignores it and uses the other lines. */
static size_t format(const struct saved_total *total, char text[static FILE_MAX])
{
	const int length =
		snprintf(text, FILE_MAX,
			 HEADING "total=%.15g\noffset=%.17g\ncount=%" PRId64
				 "\nstep=%.17g\nmissed=%" PRIu64 "\n%s",
			 total->offset + (double)total->count * total->step, total->offset,
			 total->count, total->step, total->missed, total->doubtful ? DOUBTFUL : "");

	return (size_t)length + (size_t)snprintf(text + length, FILE_MAX - (size_t)length,
						 CHECKSUM_KEY "%016" PRIx64 "\n",
						 hash_string(0, text));
}

static const char *value_of(const char *text, const char *key)
{
	const char *const found = strstr(text, key);

	return found ? found + strlen(key) : "";
}

static int parse(char *text, struct saved_total *total)
{
	char *const checksum = strstr(text, "\n" CHECKSUM_KEY);
	char expected[32];

	if (!checksum || strncmp(text, HEADING, strlen(HEADING)) != 0)
		return -EBADMSG;
	checksum[1] = '\0';
	snprintf(expected, sizeof(expected), "%016" PRIx64 "\n", hash_string(0, text));
	if (strcmp(checksum + 1 + strlen(CHECKSUM_KEY), expected) != 0)
		return -EBADMSG;
	*total = (struct saved_total){ .offset = strtod(value_of(text, "\noffset="), NULL),
				       .step = strtod(value_of(text, "\nstep="), NULL),
				       .count = strtoll(value_of(text, "\ncount="), NULL, 10),
				       .missed = strtoull(value_of(text, "\nmissed="), NULL, 10),
				       .doubtful = strstr(text, DOUBTFUL) };
	return plausible_total(total->offset, total->step, total->count) ? 0 : -EBADMSG;
}

static int read_total(const char *path, struct saved_total *total)
{
	const int fd = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
	char text[FILE_MAX + 1];
	ssize_t length;
	int errnum;

	if (fd < 0)
		return -errno;
	length = read(fd, text, FILE_MAX);
	errnum = errno;
	close(fd);
	if (length < 0)
		return -errnum;
	text[length] = '\0';
	return parse(text, total);
}

static int sync_and_close(int fd)
{
	const int rc = fd < 0 || fsync(fd) ? -errno : 0;

	return fd >= 0 && close(fd) && !rc ? -errno : rc;
}

static int sync_folder(const char *path)
{
	return sync_and_close(open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC));
}

/* A new folder survives a power cut only once its parent has been synced. */
static int make_folder(const char *folder)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/", folder);
	for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
		char parent[PATH_MAX + 4];

		*slash = '\0';
		snprintf(parent, sizeof(parent), "%s/..", path);
		if (access(path, F_OK) &&
		    (mkdir(path, 0755) ? errno != EEXIST : sync_folder(parent)))
			return -errno;
		*slash = '/';
	}
	return 0;
}

/* After a power cut at any step, the file holds either the old total or the new one. */
static int write_total(const char *folder, const char *path, const struct saved_total *total)
{
	char text[FILE_MAX];
	char draft[PATH_MAX];
	const size_t length = format(total, text);
	int rc = make_folder(folder);
	ssize_t written;
	int fd;

	if (rc)
		return rc;
	snprintf(draft, sizeof(draft), "%s.new", path);
	unlink(draft);
	fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
	if (fd < 0)
		return -errno;
	written = write(fd, text, length);
	if (written == (ssize_t)length) {
		rc = sync_and_close(fd);
	} else {
		rc = written < 0 ? -errno : -ENOSPC;
		close(fd);
	}
	if (!rc && rename(draft, path))
		rc = -errno;
	if (rc)
		unlink(draft);
	return rc ? rc : sync_folder(folder);
}

static struct total_file *next_request(struct totals *totals, unsigned *cursor)
{
	for (unsigned i = 0; i < totals->count; i++) {
		struct total_file *const file = &totals->file[(*cursor)++ % totals->count];

		if (file->requested)
			return file;
	}
	return NULL;
}

static void free_totals(struct totals *totals)
{
	for (unsigned i = 0; i < totals->count; i++)
		free(totals->file[i].path);
	free(totals->folder);
	free(totals);
}

static void serve(struct totals *totals, struct total_file *file)
{
	struct totals_result job = file->request;

	file->requested = false;
	file->running = true;
	pthread_mutex_unlock(&totals->mutex);
	job.rc = job.was_write ? write_total(totals->folder, file->path, &job.total)
			       : read_total(file->path, &job.total);
	pthread_mutex_lock(&totals->mutex);
	file->running = false;
	file->result = job;
	file->has_result = true;
	if (!totals->closing)
		eventfd_write(totals->done, 1);
}

static void *run(void *context)
{
	struct totals *const totals = context;
	unsigned cursor = 0;

	pthread_mutex_lock(&totals->mutex);
	/*
	 * If the worker is killed while the disk hangs, this thread cannot exit. It must not keep
	 * the worker's locks and sockets open meanwhile.
	 */
	close_others_in_thread(&totals->done, !totals->closing);
	for (;;) {
		struct total_file *const file = next_request(totals, &cursor);

		if (file)
			serve(totals, file);
		else if (totals->closing)
			break;
		else
			pthread_cond_wait(&totals->wakeup, &totals->mutex);
	}
	pthread_mutex_unlock(&totals->mutex);
	free_totals(totals);
	return NULL;
}

struct totals *totals_open(const char *data_dir, unsigned count, int *fd)
{
	struct totals *const totals = calloc(1, sizeof(*totals) + count * sizeof(*totals->file));
	pthread_mutexattr_t inherit;
	pthread_t thread;

	if (!totals)
		return NULL;
	pthread_mutexattr_init(&inherit);
	pthread_mutexattr_setprotocol(&inherit, PTHREAD_PRIO_INHERIT);
	pthread_mutex_init(&totals->mutex, &inherit);
	pthread_cond_init(&totals->wakeup, NULL);
	totals->count = count;
	*fd = totals->done = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (asprintf(&totals->folder, "%s/" FOLDER, data_dir) < 0)
		totals->folder = NULL;
	if (*fd >= 0 && totals->folder && !thread_start(&thread, run, totals)) {
		pthread_detach(thread);
		return totals;
	}
	close_fd(fd);
	free_totals(totals);
	return NULL;
}

void totals_close(struct totals *totals)
{
	pthread_mutex_lock(&totals->mutex);
	totals->closing = true;
	pthread_cond_signal(&totals->wakeup);
	pthread_mutex_unlock(&totals->mutex);
}

/* A simulation has files of its own, so that a test cannot change a machine's totals. */
bool totals_name(struct totals *totals, unsigned index, const char *board, const char *meter,
		 bool simulated)
{
	struct text path = { 0 };

	text_printf(&path, "%s/", totals->folder);
	for (const char *c = board; *c; c++)
		text_printf(&path, *c == '/' || *c == '%' ? "%%%02x" : "%c", *c);
	text_printf(&path, ".%s%s", meter, simulated ? ".sim" : "");
	totals->file[index].path = path.data;
	return !path.failed;
}

const char *totals_path(const struct totals *totals, unsigned index)
{
	return totals->file[index].path;
}

void totals_request(struct totals *totals, unsigned index, const struct saved_total *total)
{
	struct total_file *const file = &totals->file[index];

	pthread_mutex_lock(&totals->mutex);
	file->request =
		(struct totals_result){ .was_write = total,
					.total = total ? *total : (struct saved_total){ 0 } };
	file->requested = true;
	pthread_cond_signal(&totals->wakeup);
	pthread_mutex_unlock(&totals->mutex);
}

bool totals_take(struct totals *totals, unsigned index, struct totals_result *result)
{
	struct total_file *const file = &totals->file[index];
	bool taken;

	pthread_mutex_lock(&totals->mutex);
	taken = file->has_result;
	*result = file->result;
	file->has_result = false;
	pthread_mutex_unlock(&totals->mutex);
	return taken;
}

static bool is_busy(struct totals *totals)
{
	bool busy = false;

	pthread_mutex_lock(&totals->mutex);
	for (unsigned i = 0; i < totals->count; i++)
		busy |= totals->file[i].requested || totals->file[i].running;
	pthread_mutex_unlock(&totals->mutex);
	return busy;
}

void totals_wait(struct totals *totals, int64_t limit)
{
	for (int64_t left; is_busy(totals) && (left = limit - monotonic_now()) > 0;) {
		poll(&(struct pollfd){ .fd = totals->done, .events = POLLIN }, 1,
		     (int)(left / MSEC) + 1);
		eventfd_read(totals->done, &(eventfd_t){ 0 });
	}
}

int totals_give_folder(const char *data_dir, uid_t owner, gid_t group)
{
	char folder[PATH_MAX];
	mode_t mask;
	int rc;

	snprintf(folder, sizeof(folder), "%s/" FOLDER, data_dir);
	/* The owner must be able to pass through the folders that root makes for it. */
	mask = umask(022);
	rc = make_folder(folder);
	umask(mask);
	return rc ? rc : lchown(folder, owner, group) ? -errno : 0;
}
