// SPDX-License-Identifier: MIT
/* boardfs exec: runs a program that finds a mount's gpio/ folder at /sys/class/gpio. */
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "boardfs/cli/commands.h"
#include "boardfs/util/os.h"
#include "boardfs/util/text.h"

#define CLASSES	   "/sys/class"
#define GPIO_CLASS CLASSES "/gpio"
/* These are the exit statuses that a shell uses. */
#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND	127

static bool write_proc(const char *path, const char *text)
{
	const int fd = open(path, O_WRONLY | O_CLOEXEC);
	const bool written = fd >= 0 && write(fd, text, strlen(text)) >= 0;

	if (fd >= 0)
		close(fd);
	return written;
}

static bool map_to_itself(const char *path, unsigned id)
{
	char map[32];

	snprintf(map, sizeof(map), "%u %u 1", id, id);
	return write_proc(path, map);
}

/* An ordinary user may mount in a user namespace, and keeps the same ids and groups there. */
static int enter_namespace(struct error *err)
{
	const uid_t uid = geteuid();
	const gid_t gid = getegid();

	if (!unshare(CLONE_NEWNS) ||
	    (!unshare(CLONE_NEWUSER | CLONE_NEWNS) && write_proc("/proc/self/setgroups", "deny") &&
	     map_to_itself("/proc/self/uid_map", uid) && map_to_itself("/proc/self/gid_map", gid)))
		return 0;
	return error_set(
		err, errno,
		"cannot make a mount namespace: %s; run as root, or allow unprivileged user namespaces",
		strerror(errno));
}

static bool bind_class(DIR *classes, const char *name)
{
	char from[PATH_MAX];
	char to[PATH_MAX];

	if (*name == '.' || !strcmp(name, "gpio"))
		return true;
	snprintf(from, sizeof(from), "/proc/self/fd/%d/%s", dirfd(classes), name);
	snprintf(to, sizeof(to), CLASSES "/%s", name);
	return !mkdir(to, 0755) && !mount(from, to, NULL, MS_BIND | MS_REC, NULL);
}

/* Nothing can be created in sysfs, so a tmpfs replaces the folder and gets each of its entries. */
static int replace_classes(const char *gpio, struct error *err)
{
	DIR *const classes =
		mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) ? NULL : opendir(CLASSES);
	bool ok = classes &&
		  !mount("boardfs", CLASSES, "tmpfs", MS_NOSUID | MS_NODEV | MS_NOEXEC, "mode=755");
	const struct dirent *entry;
	int rc = 0;

	while (ok && (entry = readdir(classes)))
		ok = bind_class(classes, entry->d_name);
	if (!ok || mkdir(GPIO_CLASS, 0755) || mount(gpio, GPIO_CLASS, NULL, MS_BIND, NULL))
		rc = error_set(err, errno, "cannot put the board at " GPIO_CLASS ": %s",
			       strerror(errno));
	if (classes)
		closedir(classes);
	return rc;
}

static void bind_again(const char *gpio)
{
	struct stat wanted;
	struct stat bound;
	const bool mounted = !stat(gpio, &wanted);

	if (mounted && !stat(GPIO_CLASS, &bound) && bound.st_dev == wanted.st_dev)
		return;
	umount2(GPIO_CLASS, MNT_DETACH);
	if (mounted)
		mount(gpio, GPIO_CLASS, NULL, MS_BIND, NULL);
}

/*
 * A bind mount stops working when the board is unmounted, so a child process binds each new mount.
 * The child is killed when the command exits. It is cloned without an exit signal, so the command's
 * wait() does not see it.
 */
static void follow_mounts(const char *gpio)
{
	const pid_t command = getpid();
	struct pollfd mounts = { .events = POLLPRI };
	sigset_t all;

	if (syscall(SYS_clone, 0L, 0L, 0L, 0L, 0L))
		return;
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, NULL);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	close_others(NULL, 0);
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		close(fd);
	mounts.fd = open("/proc/self/mountinfo", O_RDONLY | O_CLOEXEC);
	if (mounts.fd < 0 || chdir("/") || getppid() != command)
		_exit(EXIT_FAILURE);
	do
		bind_again(gpio);
	while (poll(&mounts, 1, -1) >= 0);
	_exit(EXIT_FAILURE);
}

static int find_folder(const char *mount_point, char gpio[static PATH_MAX], struct error *err)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/gpio/export", mount_point);
	if (!realpath(path, gpio))
		return error_set(
			err, errno, "%s",
			errno == ENOENT
				? "there is no gpio/ folder here; mount a board that has the key gpio_base"
				: strerror(errno));
	*strrchr(gpio, '/') = '\0';
	return 0;
}

int command_exec(const char *mount_point, char **command)
{
	char gpio[PATH_MAX];
	struct error err;
	int errnum;

	if (find_folder(mount_point, gpio, &err) || enter_namespace(&err) ||
	    replace_classes(gpio, &err)) {
		diag_error(&(struct diag){ .file = mount_point }, 0, "%s", err.text);
		return EXIT_FAILURE;
	}
	follow_mounts(gpio);
	execvp(*command, command);
	errnum = errno;
	diag_error(&(struct diag){ .file = *command }, 0, "%s", strerror(errnum));
	return errnum == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
}
