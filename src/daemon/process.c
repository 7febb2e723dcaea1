// SPDX-License-Identifier: MIT
#include "boardfs/daemon/process.h"

#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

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
