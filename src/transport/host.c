// SPDX-License-Identifier: MIT
/* What Linux says of I/O ports and devices, in /proc and /sys. */
#include <linux/capability.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "internal.h"

bool host_first_line(const char *path, char *line, int size)
{
	FILE *const file = fopen(path, "re");
	const bool found = file && fgets(line, size, file);

	if (file)
		fclose(file);
	return found;
}

static bool have_rawio(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3,
						   .pid = 0 };
	struct __user_cap_data_struct data[2] = { 0 };

	return !syscall(SYS_capget, &header, data) && (data[0].effective & BIT(CAP_SYS_RAWIO));
}

static bool locked_down(void)
{
	char line[80];

	return host_first_line("/sys/kernel/security/lockdown", line, sizeof(line)) &&
	       !strstr(line, "[none]");
}

int host_explain_denial(const char *what, int errnum, struct error *err)
{
	const bool denied = errnum == EPERM || errnum == EACCES;

	if (errnum == ENOSYS)
		return error_set(
			err, errnum,
			"this kernel was built without ioperm (CONFIG_X86_IOPL_IOPERM); try bus = devport");
	if (errnum == ENOENT || errnum == ENXIO || errnum == ENODEV)
		return error_set(err, errnum,
				 "this system has no /dev/port (CONFIG_DEVPORT); try bus = ioport");
	if (denied && locked_down())
		return error_set(
			err, errnum,
			"kernel lockdown forbids %s, even to root; turn off Secure Boot, or boot without lockdown=",
			what);
	if (denied && !have_rawio())
		return error_set(
			err, errnum,
			"%s needs the capability CAP_SYS_RAWIO; start boardfs as root, and set user = NAME to drop it afterwards",
			what);
	if (denied)
		return error_set(
			err, errnum,
			"%s was refused in spite of CAP_SYS_RAWIO; look for a container, a seccomp filter, a security module or kernel lockdown",
			what);
	return error_set(err, errnum, "%s failed: %s", what, strerror(errnum));
}

int host_check_claims(FILE *ioports, unsigned base, unsigned size, struct error *err)
{
	bool hidden = false;
	char line[256];

	while (fgets(line, sizeof(line), ioports)) {
		char *rest;
		const unsigned long first = strtoul(line, &rest, 16);
		const unsigned long last = *rest == '-' ? strtoul(rest + 1, &rest, 16) : 0;

		if (strncmp(rest, " : ", 3) != 0)
			continue;
		rest[strcspn(rest, "\n")] = '\0';
		rest += 3;
		hidden |= !last;
		/* A bridge's window only routes ports; it does not use them. */
		if (first < base + size && last >= base && strncmp(rest, "PCI Bus", 7) != 0)
			return error_set(
				err, EBUSY,
				"ports 0x%lx-0x%lx belong to '%.60s' (see /proc/ioports); choose another base, or set force = yes if that is this board",
				first, last, rest);
	}
	if (hidden)
		return error_set(
			err, EPERM,
			"/proc/ioports hides its addresses without CAP_SYS_ADMIN, so other drivers' ports cannot be ruled out; start boardfs as root, or set force = yes");
	return 0;
}

#define PATH_SIZE 256

bool sysfs_number(uint64_t *value, const char *path_format, ...)
{
	char path[PATH_SIZE];
	char line[32];
	va_list args;
	char *end;

	va_start(args, path_format);
	vsnprintf(path, sizeof(path), path_format, args);
	va_end(args);
	if (!host_first_line(path, line, sizeof(line)))
		return false;
	*value = strtoull(line, &end, 0);
	return end != line;
}

bool sysfs_link(char *name, size_t size, const char *path_format, ...)
{
	char target[PATH_SIZE] = "";
	char path[PATH_SIZE];
	const char *slash;
	va_list args;

	va_start(args, path_format);
	vsnprintf(path, sizeof(path), path_format, args);
	va_end(args);
	if (readlink(path, target, sizeof(target) - 1) < 0)
		return false;
	slash = strrchr(target, '/');
	snprintf(name, size, "%s", slash ? slash + 1 : target);
	return true;
}

bool sysfs_subsystem(dev_t device, char *name, size_t size)
{
	return sysfs_link(name, size, "/sys/dev/char/%u:%u/subsystem", major(device),
			  minor(device));
}
