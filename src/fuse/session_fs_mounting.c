// SPDX-License-Identifier: MIT
#include "boardfs/fuse/session_fs_mounting.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "boardfs/fuse/connection.h"
#include "boardfs/util/parse.h"

bool fs_may_share(void)
{
	FILE *const conf = geteuid() ? fopen("/etc/fuse.conf", "re") : NULL;
	bool allowed = !geteuid();
	char line[256];

	while (conf && !allowed && fgets(line, sizeof(line), conf)) {
		line[strcspn(line, "#\n")] = '\0';
		allowed = !strcmp(parse_trim(line), "user_allow_other");
	}
	if (conf)
		fclose(conf);
	return allowed;
}

/* The session is never freed, since libfuse cannot do that without unmounting. */
int fs_mount(const char *path, bool shared, struct error *err)
{
	char *argv[] = { "boardfs", "-odefault_permissions,noatime,fsname=boardfs,subtype=boardfs",
			 MAX_READ_OPTION, "-oallow_other" };
	struct fuse_args args = FUSE_ARGS_INIT((int)ARRAY_SIZE(argv) - !shared, argv);
	const struct fuse_lowlevel_ops ops = { 0 };
	struct fuse_session *session;

	if (access("/dev/fuse", R_OK | W_OK))
		return error_set(
			err, errno,
			"cannot use /dev/fuse: %s; as root, run 'modprobe fuse' and give it mode 0666",
			strerror(errno));
	session = fuse_session_new(&args, &ops, sizeof(ops), NULL);
	if (!session || fuse_session_mount(session, path))
		return error_set(err, EIO, "cannot mount on %.200s", path);
	return fuse_session_fd(session);
}
