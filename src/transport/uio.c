// SPDX-License-Identifier: MIT
/* The kernel module's UIO devices, one for each interrupt line. */
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "boardfs/persist/persist.h"
#include "internal.h"

#define MODULE "boardfs_irq"
/* A process that was killed a moment ago takes a little while to release its lock. */
#define LOCK_TRIES		50
#define LOCK_RETRY_MICROSECONDS 10000

static bool read_attribute(unsigned device, const char *name, char value[static 32])
{
	char path[64];

	snprintf(path, sizeof(path), "/sys/class/uio/uio%u/%s", device, name);
	return host_first_line(path, value, 32);
}

static bool find_device(int irq, unsigned *device)
{
	DIR *const devices = opendir("/sys/class/uio");
	const struct dirent *entry;
	bool found = false;
	char wanted[32];
	char name[32];

	if (!devices)
		return false;
	snprintf(wanted, sizeof(wanted), "boardfs-irq%d\n", irq);
	while (!found && (entry = readdir(devices))) {
		if (strncmp(entry->d_name, "uio", 3) != 0)
			continue;
		*device = (unsigned)strtoul(entry->d_name + 3, NULL, 10);
		found = read_attribute(*device, "name", name) && !strcmp(name, wanted);
	}
	closedir(devices);
	return found;
}

static int explain_absence(int irq, struct error *err)
{
	/* modprobe would succeed and do nothing. */
	if (!access("/sys/module/" MODULE, F_OK))
		return error_set(err, ENODEV,
				 "no UIO device for IRQ %d; unload " MODULE
				 " and load it again with %d added to irqs=",
				 irq, irq);
	return error_set(err, ENODEV,
			 "no UIO device for IRQ %d; load the module with 'modprobe " MODULE
			 " irqs=%d'",
			 irq, irq);
}

/* Every board on a line must be serviced after each edge, so they must all be in one process. */
static int lock_line(int fd, int irq, struct error *err)
{
	struct flock lock = { .l_type = F_WRLCK };

	for (unsigned tries = 0; tries < LOCK_TRIES; tries++) {
		if (!fcntl(fd, F_SETLK, &lock))
			return 0;
		usleep(LOCK_RETRY_MICROSECONDS);
	}
	fcntl(fd, F_GETLK, &lock);
	return error_set(
		err, EBUSY,
		"IRQ %d is in use by process %d; boards that share an interrupt must be in one configuration file",
		irq, lock.l_pid);
}

static int open_device(int irq, uint32_t *total, struct error *err)
{
	unsigned device;
	char count[32];
	char path[32];
	int fd;
	int rc;

	if (!find_device(irq, &device))
		return explain_absence(irq, err);
	snprintf(path, sizeof(path), "/dev/uio%u", device);
	fd = open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return error_set(err, errno, "cannot open %s for IRQ %d: %s", path, irq,
				 strerror(errno));
	rc = lock_line(fd, irq, err);
	if (!rc && read_attribute(device, "event", count)) {
		*total = (uint32_t)strtoul(count, NULL, 10);
		return fd;
	}
	close(fd);
	return rc ? rc : error_set(err, EIO, "cannot read the interrupt count of %s", path);
}

int host_open_irq(int irq, uint32_t *total, struct error *err)
{
	char name[16];
	int fd;

	snprintf(name, sizeof(name), UIO_FD_NAME, irq);
	fd = fdstore_get(name);
	if (fd < 0) {
		fd = open_device(irq, total, err);
		if (fd >= 0)
			fdstore_put(name, fd);
	} else if (lock_line(fd, irq, err)) {
		close(fd);
		return -EBUSY;
	}
	return fd;
}

int host_check_irq(int irq, struct error *err)
{
	uint32_t total;
	char name[16];
	int fd;

	snprintf(name, sizeof(name), UIO_FD_NAME, irq);
	if (fdstore_has(name))
		return 0;
	fd = open_device(irq, &total, err);
	if (fd >= 0)
		close(fd);
	return fd == -EBUSY ? fd : 0;
}
