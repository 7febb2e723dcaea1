// SPDX-License-Identifier: MIT
/* Registers that are mapped into memory. */
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "internal.h"

#define DEV_MEM makedev(1, 1)
/* A process that was killed a moment ago takes a little while to release its lock. */
#define RETRIES		   50
#define RETRY_MICROSECONDS 10000

struct mmio {
	void *pages;
	size_t length;
	volatile uint8_t *registers;
	unsigned stride;
};

/* The first register is @lead bytes into a mapping that starts at @offset of the device. */
struct location {
	uint64_t offset;
	uint64_t lead;
};

static uint64_t page_size(void)
{
	return (uint64_t)sysconf(_SC_PAGESIZE);
}

static struct location place_at(uint64_t position)
{
	return (struct location){ .offset = position - position % page_size(),
				  .lead = position % page_size() };
}

/* A kernel without CONFIG_STRICT_DEVMEM would let a mistyped base overwrite its own memory. */
static int place_in_memory(const struct mmio_window *window, uint64_t span,
			   struct location *location, struct error *err)
{
	FILE *const iomem = fopen("/proc/iomem", "re");
	bool ram = false;
	char line[256];

	while (iomem && !ram && fgets(line, sizeof(line), iomem)) {
		char *rest;
		const uint64_t first = strtoull(line, &rest, 16);
		const uint64_t last = *rest == '-' ? strtoull(rest + 1, &rest, 16) : 0;

		ram = first < window->base + span && last >= window->base &&
		      strstr(rest, " : System RAM");
	}
	if (iomem)
		fclose(iomem);
	if (ram)
		return error_set(err, EBUSY,
				 "0x%" PRIx64
				 " is in the machine's RAM (see /proc/iomem); correct base",
				 window->base);
	*location = place_at(window->base);
	return 0;
}

/* UIO takes the offset as the number of a map, so a mapping cannot start inside one. */
static int place_in_uio(const struct mmio_window *window, dev_t device, uint64_t span,
			struct location *location, struct error *err)
{
	uint64_t start = 0;
	uint64_t size;
	char map[64];

	snprintf(map, sizeof(map), "/sys/dev/char/%u:%u/maps/map%u", major(device), minor(device),
		 window->map);
	if (!sysfs_number(&size, "%s/size", map))
		return error_set(err, ENXIO, "%.100s has no memory map %u; see /sys/class/uio",
				 window->device, window->map);
	sysfs_number(&start, "%s/offset", map);
	if (start + window->base + span > size)
		return error_set(err, ERANGE,
				 "map %u of %.100s has %" PRIu64
				 " bytes, and the board needs %" PRIu64 "; correct base or stride",
				 window->map, window->device, size - start, window->base + span);
	*location = (struct location){ .offset = window->map * page_size(),
				       .lead = start + window->base };
	return 0;
}

static int refuse_device(const struct mmio_window *window, struct error *err)
{
	return error_set(err, EINVAL,
			 "%.100s is not a UIO device, a PCI card's resourceN or /dev/mem",
			 window->device);
}

static int place_in_bar(const struct mmio_window *window, uint64_t span, struct location *location,
			struct error *err)
{
	struct pci_card card;
	char path[PATH_MAX];
	const char *name;
	unsigned bar;
	int rc;

	if (!realpath(window->device, path) || strncmp(path, "/sys/", 5) != 0)
		return refuse_device(window, err);
	/* Not resourceN_wc, which would merge and reorder writes. */
	name = strrchr(path, '/') + 1;
	if (strlen(name) != 9 || strncmp(name, "resource", 8) != 0)
		return refuse_device(window, err);
	bar = (unsigned)(name[8] - '0');
	if (bar >= PCI_BARS || pci_read(basename(dirname(path)), &card, err))
		return refuse_device(window, err);
	if (card.bars[bar].space == PCI_PORTS)
		return error_set(err, EINVAL,
				 "BAR %u of the card at %s has ports, not memory; use bus = ioport",
				 bar, card.address);
	rc = pci_claim(&card, bar, window->base + span, err);
	/* A small BAR can start in the middle of a page, and the file maps that whole page. */
	*location = place_at(card.bars[bar].start % page_size() + window->base);
	return rc;
}

static int explain(const struct mmio_window *window, const char *action, int errnum,
		   struct error *err)
{
	const char *remedy = "check device and base";

	if (errnum == EACCES)
		remedy = "start boardfs as root, or give this user the device";
	if (errnum == EPERM)
		remedy =
			"look for a driver at that address in /proc/iomem, kernel lockdown, or a missing CAP_SYS_RAWIO";
	return error_set(err, errnum, "cannot %s %.100s: %s; %s", action, window->device,
			 strerror(errnum), remedy);
}

static int find_place(const struct mmio_window *window, uint64_t span, struct location *location,
		      struct error *err)
{
	struct stat status;
	char subsystem[32];

	if (stat(window->device, &status))
		return explain(window, "find", errno, err);
	if (!S_ISCHR(status.st_mode))
		return place_in_bar(window, span, location, err);
	if (status.st_rdev == DEV_MEM)
		return place_in_memory(window, span, location, err);
	if (sysfs_subsystem(status.st_rdev, subsystem, sizeof(subsystem)) &&
	    !strcmp(subsystem, "uio"))
		return place_in_uio(window, status.st_rdev, span, location, err);
	return refuse_device(window, err);
}

static int map_pages(struct mmio *mmio, int fd, struct location location, uint64_t span)
{
	const uint64_t length = location.lead + span;
	const size_t unwanted = (size_t)place_at(location.lead).offset;
	uint8_t *pages;

	/* A length that no size_t holds becomes one that mmap() refuses. */
	pages = mmap(NULL, (size_t)MIN(length, SIZE_MAX), PROT_READ | PROT_WRITE, MAP_SHARED, fd,
		     (off_t)location.offset);
	if (pages == MAP_FAILED)
		return -1;
	if (unwanted)
		munmap(pages, unwanted);
	mmio->pages = pages + unwanted;
	mmio->length = (size_t)length - unwanted;
	mmio->registers = pages + location.lead;
	return 0;
}

/* The lock lasts as long as the mapping, which keeps the file open. */
static int lock_bytes(const struct mmio_window *window, int fd, uint64_t span, struct error *err)
{
	const struct flock range = { .l_type = F_WRLCK,
				     .l_start = (off_t)(window->map * (MMIO_MAX_BASE + 1) +
							window->base),
				     .l_len = (off_t)span };

	for (unsigned tries = 0; fcntl(fd, F_OFD_SETLK, &range); tries++) {
		if (errno != EAGAIN && errno != EACCES)
			return explain(window, "lock", errno, err);
		if (tries == RETRIES)
			return error_set(err, EBUSY,
					 "another board is mounted at 0x%" PRIx64
					 " of %.100s; stop that one first",
					 window->base, window->device);
		usleep(RETRY_MICROSECONDS);
	}
	return 0;
}

static int mmio_read(const struct bus *bus, unsigned offset)
{
	const struct mmio *const mmio = bus->context;

	return mmio->registers[(size_t)offset * mmio->stride];
}

static int mmio_write(const struct bus *bus, unsigned offset, uint8_t value)
{
	const struct mmio *const mmio = bus->context;

	mmio->registers[(size_t)offset * mmio->stride] = value;
	return 0;
}

static void mmio_close(struct bus *bus)
{
	struct mmio *const mmio = bus->context;

	if (mmio->pages)
		munmap(mmio->pages, mmio->length);
	free(mmio);
}

int mmio_open(struct bus *bus, const struct mmio_window *window, struct error *err)
{
	static const struct bus_ops ops = {
		.open = NULL, .read = mmio_read, .write = mmio_write, .close = mmio_close
	};
	const uint64_t span = (uint64_t)(bus->size - 1) * window->stride + 1;
	struct location location = { 0 };
	int rc = find_place(window, span, &location, err);
	struct mmio *mmio;
	int fd;

	if (rc)
		return rc;
	mmio = calloc(1, sizeof(*mmio));
	if (!mmio)
		return error_set(err, ENOMEM, "out of memory");
	mmio->stride = window->stride;
	bus->context = mmio;
	bus->ops = &ops;
	/* O_SYNC makes /dev/mem uncached. */
	fd = open(window->device, O_RDWR | O_SYNC | O_CLOEXEC);
	if (fd < 0)
		return explain(window, "open", errno, err);
	rc = lock_bytes(window, fd, span, err);
	if (!rc && map_pages(mmio, fd, location, span))
		rc = explain(window, "map", errno, err);
	close(fd);
	return rc;
}
