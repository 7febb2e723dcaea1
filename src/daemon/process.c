// SPDX-License-Identifier: MIT
/* The process itself: descriptors, privileges, signals and real-time priority. */
#include <fcntl.h>
#include <grp.h>
#include <link.h>
#include <linux/capability.h>
#include <malloc.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "internal.h"

#define ENOUGH_FILES 4096

void process_fill_standard_files(void)
{
	int fd;

	do
		fd = open("/dev/null", O_RDWR);
	while (fd >= 0 && fd <= STDERR_FILENO);
	if (fd >= 0)
		close(fd);
}

void process_raise_file_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit))
		return;
	limit.rlim_cur = limit.rlim_max;
	if (limit.rlim_max >= ENOUGH_FILES ||
	    setrlimit(RLIMIT_NOFILE,
		      &(struct rlimit){ .rlim_cur = ENOUGH_FILES, .rlim_max = ENOUGH_FILES }))
		setrlimit(RLIMIT_NOFILE, &limit);
}

void process_trim_memory(void)
{
#ifdef __GLIBC__
	malloc_trim(0);
#endif
}

void process_silence(void)
{
	const int null = open("/dev/null", O_RDWR);

	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO && null >= 0; fd++)
		dup2(null, fd);
	if (null > STDERR_FILENO)
		close(null);
}

int process_limit_capabilities(uint32_t mask)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3,
						   .pid = 0 };
	struct __user_cap_data_struct held[2] = { 0 };
	struct __user_cap_data_struct kept[2] = { 0 };

	if (syscall(SYS_capget, &header, held))
		return -errno;
	kept[0].permitted = kept[0].effective = held[0].permitted & mask;
	return syscall(SYS_capset, &header, kept) ? -errno : 0;
}

int process_drop_privileges(const struct config *config, struct error *err)
{
	const uid_t uid = config->identity.owner;
	const gid_t gid = config->identity.group;
	int rc = 0;

	for (unsigned long capability = 0; !prctl(PR_CAPBSET_DROP, capability, 0UL, 0UL, 0UL);)
		capability++;
	if (uid != geteuid() &&
	    (setgroups(1, &gid) || setresgid(gid, gid, gid) || setresuid(uid, uid, uid)))
		rc = -errno;
	if (!rc)
		rc = process_limit_capabilities(0);
	if (!rc && prctl(PR_SET_NO_NEW_PRIVS, 1UL, 0UL, 0UL, 0UL))
		rc = -errno;
	return rc ? error_set(err, -rc, "cannot become user %.40s: %s", config->user, strerror(-rc))
		  : 0;
}

int process_try_user(const struct config *config, struct error *err)
{
	int status = 0;
	pid_t pid;

	if (!config->user)
		return 0;
	if (geteuid() && config->identity.owner != geteuid())
		return error_set(err, EPERM, "only root can become user %s", config->user);
	pid = fork();
	if (!pid)
		_exit(-process_drop_privileges(config, err));
	if (pid > 0)
		waitpid(pid, &status, 0);
	status = pid < 0 ? errno : WEXITSTATUS(status);
	return status ? error_set(err, status, "cannot become user %.40s: %s", config->user,
				  strerror(status))
		      : 0;
}

void process_hold_signals(sigset_t *set)
{
	static const int held[] = { SIGTERM, SIGINT, SIGQUIT, SIGUSR2, SIGALRM, SIGVTALRM, SIGPROF,
				    SIGIO,   SIGPWR, SIGXCPU, SIGTSTP, SIGCHLD, SIGURG };
	/* A failed or refused write to the log is no reason to stop. */
	static const int ignored[] = { SIGPIPE, SIGXFSZ, SIGTTIN, SIGTTOU };
	struct sigaction hang_up;

	/* If this is inherited as ignored, no child can be waited for. */
	signal(SIGCHLD, SIG_DFL);
	sigemptyset(set);
	for (unsigned i = 0; i < ARRAY_SIZE(held); i++)
		sigaddset(set, held[i]);
	for (int number = SIGRTMIN; number <= SIGRTMAX; number++)
		sigaddset(set, number);
	/* Under nohup it is ignored, and blocking it would undo that. */
	if (sigaction(SIGHUP, NULL, &hang_up) || hang_up.sa_handler != SIG_IGN)
		sigaddset(set, SIGHUP);
	sigprocmask(SIG_SETMASK, set, NULL);
	for (unsigned i = 0; i < ARRAY_SIZE(ignored); i++)
		signal(ignored[i], SIG_IGN);
}

void process_notify(const char *message)
{
	const char *const path = getenv("NOTIFY_SOCKET");
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const size_t length = path ? strlen(path) : 0;
	int fd;

	if (!length || length >= sizeof(address.sun_path))
		return;
	memcpy(address.sun_path, path, length + 1);
	if (path[0] == '@')
		address.sun_path[0] = '\0';
	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return;
	sendto(fd, message, strlen(message), MSG_DONTWAIT | MSG_NOSIGNAL,
	       (struct sockaddr *)&address,
	       (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length));
	close(fd);
}

#define WINDOW_MS 50

/* The C libraries differ on the sign of a resource, and this type converts to either. */
static void raise_limit(uint8_t resource, rlim_t wanted)
{
	struct rlimit limit;

	if (getrlimit(resource, &limit) || limit.rlim_cur >= wanted)
		return;
	if (setrlimit(resource, &(struct rlimit){ .rlim_cur = wanted,
						  .rlim_max = MAX(wanted, limit.rlim_max) }))
		setrlimit(resource, &(struct rlimit){ .rlim_cur = limit.rlim_max,
						      .rlim_max = limit.rlim_max });
}

void priority_raise_limits(int level)
{
	/* The capture thread runs at 1, or else at the best nice value. */
	raise_limit(RLIMIT_RTPRIO, (rlim_t)level + 1);
	raise_limit(RLIMIT_NICE, 40);
	if (level)
		raise_limit(RLIMIT_MEMLOCK, RLIM_INFINITY);
}

/* musl's sched_setscheduler() always fails, and the pthread call takes no flag. */
static bool schedule(int level)
{
	const struct sched_param param = { .sched_priority = level };

	return !syscall(SYS_sched_setscheduler, 0,
			(level ? SCHED_FIFO : SCHED_OTHER) | SCHED_RESET_ON_FORK, &param);
}

int priority_take(int level)
{
	struct rlimit limit;

	if (schedule(level))
		return level;
	if (!getrlimit(RLIMIT_RTPRIO, &limit) && limit.rlim_cur < (rlim_t)level &&
	    schedule((int)limit.rlim_cur))
		return (int)limit.rlim_cur;
	schedule(0);
	return 0;
}

/* Code that has not run yet would otherwise come from the disk at the moment that it is needed. */
static int load_code(struct dl_phdr_info *object, size_t size, void *unused)
{
	(void)size;
	(void)unused;
	for (const ElfW(Phdr) *part = object->dlpi_phdr;
	     part < object->dlpi_phdr + object->dlpi_phnum; part++)
		if (part->p_type == PT_LOAD && !(part->p_flags & PF_W))
			/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
			mlock((void *)(object->dlpi_addr + part->p_vaddr), part->p_memsz);
	return 0;
}

/* A limit would count whole stacks and buffers, touched or not, and make later allocations fail. */
bool priority_lock_memory(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_MEMLOCK, &limit) || limit.rlim_cur != RLIM_INFINITY ||
	    mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT))
		return false;
	dl_iterate_phdr(load_code, NULL);
	return true;
}

bool priority_protect_from_oom(void)
{
	const int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
	const bool written = fd >= 0 && write(fd, "-1000", 5) == 5;

	if (fd >= 0)
		close(fd);
	return written;
}

/*
 * The priority drops when the loop is busy for half of the time, and returns below a quarter.
 * Waiting for the lock counts, since its holder runs at this priority meanwhile.
 */
static void judge_window(struct priority *priority, const struct loop *loop, int64_t now)
{
	const int64_t used = priority->by_cpu_time ? thread_cpu_time() : loop->busy;
	const bool flooded =
		(used - priority->used) * (priority->demoted ? 4 : 2) > now - priority->since;

	if (flooded != priority->demoted)
		schedule(flooded ? 0 : priority->level);
	priority->demoted = flooded;
	priority->since = now;
	priority->used = used;
}

void priority_turn(struct priority *priority, struct loop *loop, int timeout_ms)
{
	int64_t now;

	/* A flood that ends must not leave the next deadline at normal priority. */
	loop_turn(loop, priority->demoted && (timeout_ms < 0 || timeout_ms > WINDOW_MS)
				? WINDOW_MS
				: timeout_ms);
	now = monotonic_now();
	if (priority->level && now - priority->since >= WINDOW_MS * MSEC)
		judge_window(priority, loop, now);
}
