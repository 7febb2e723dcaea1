// SPDX-License-Identifier: MIT
/* The GPIO character device, by version 2 of its ioctls, which came with Linux 5.10. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <sys/types.h>

#include "internal.h"

static bool is_bus(const char *subsystem)
{
	static const char *const buses[] = { "i2c",	 "spi",	 "spi_master", "serial",
					     "mdio_bus", "spmi", "w1" };

	for (unsigned i = 0; i < ARRAY_SIZE(buses); i++)
		if (!strcmp(subsystem, buses[i]))
			return true;
	return false;
}

/*
 * Goes from the chip towards the processor. The last bus on the way counts, since the branches of
 * an I2C multiplexer take turns on it. USB ends the walk: its devices do not wait for each other,
 * and what lies below one is numbered anew each time that it is plugged in.
 */
static void walk_up(char *path, struct gpio_location *location)
{
	for (char *slash; (slash = strrchr(path, '/')) && slash > path;) {
		char subsystem[32] = "";
		bool usb;

		*slash = '\0';
		sysfs_link(subsystem, sizeof(subsystem), "%s/subsystem", path);
		usb = !strcmp(subsystem, "usb");
		if (usb || !*location->device)
			snprintf(location->device, sizeof(location->device), "%s", path);
		if (usb || is_bus(subsystem))
			snprintf(location->bus, sizeof(location->bus), "%s", path);
		if (usb)
			return;
	}
}

/* Fills in @location for the character device @number, as far as sysfs tells. */
static void gpio_locate(dev_t number, struct gpio_location *location)
{
	char link[48];
	char *path;

	snprintf(link, sizeof(link), "/sys/dev/char/%u:%u", major(number), minor(number));
	path = realpath(link, NULL);
	if (path)
		walk_up(path, location);
	free(path);
}

#if __has_include(<linux/gpio.h>)
#include <linux/gpio.h>
#endif

#ifdef GPIO_V2_GET_LINE_IOCTL

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define QUEUE_LENGTH 1024 /* the most that the kernel gives */

#define SAME_PLACE(ours, theirs) \
	(offsetof(struct gpio_event, ours) == offsetof(struct gpio_v2_line_event, theirs))

_Static_assert(sizeof(struct gpio_event) == sizeof(struct gpio_v2_line_event) &&
		       SAME_PLACE(edge, id) && SAME_PLACE(line, offset) &&
		       SAME_PLACE(serial, seqno) && SAME_PLACE(number, line_seqno) &&
		       (int)GPIO_RISING == GPIO_V2_LINE_EVENT_RISING_EDGE,
	       "the kernel writes events straight into the edge buffer");

struct cdev {
	struct gpio_chip chip;
	struct irq_input interrupt; /* an epoll set of the requests */
	int fd;
	uint32_t last_seqno[GPIO_MAX_REQUESTS];
};

static const uint64_t bias_flags[] = {
	[GPIO_BIAS_OFF] = GPIO_V2_LINE_FLAG_BIAS_DISABLED,
	[GPIO_BIAS_UP] = GPIO_V2_LINE_FLAG_BIAS_PULL_UP,
	[GPIO_BIAS_DOWN] = GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN,
};

static const uint64_t drive_flags[] = {
	[GPIO_OPEN_DRAIN] = GPIO_V2_LINE_FLAG_OPEN_DRAIN,
	[GPIO_OPEN_SOURCE] = GPIO_V2_LINE_FLAG_OPEN_SOURCE,
};

static const uint64_t edge_flags[] = {
	[GPIO_RISING] = GPIO_V2_LINE_FLAG_EDGE_RISING,
	[GPIO_FALLING] = GPIO_V2_LINE_FLAG_EDGE_FALLING,
	[GPIO_BOTH_EDGES] = GPIO_V2_LINE_FLAG_EDGE_RISING | GPIO_V2_LINE_FLAG_EDGE_FALLING,
};

static struct cdev *cdev_of(struct gpio_chip *chip)
{
	return (struct cdev *)chip;
}

/* Not through ioctl(), since C libraries disagree on the type of the number. */
static int call(int fd, unsigned long number, void *argument)
{
	return syscall(SYS_ioctl, fd, number, argument) ? -errno : 0;
}

/* For the calls that reach the chip. */
static int slow_call(const struct gpio_chip *chip, int fd, unsigned long number, void *argument)
{
	int rc;

	call_begin(chip->guard);
	rc = call(fd, number, argument);
	call_end(chip->guard);
	return rc;
}

static uint64_t flags_of(struct gpio_setup setup)
{
	return (setup.output ? GPIO_V2_LINE_FLAG_OUTPUT : GPIO_V2_LINE_FLAG_INPUT) |
	       bias_flags[setup.bias] | drive_flags[setup.drive] | edge_flags[setup.edges];
}

/* The last entry of @table whose flags are all in @flags. */
static unsigned choice_of(uint64_t flags, const uint64_t *table, unsigned count)
{
	unsigned choice = count - 1;

	while (choice && (table[choice] & ~flags))
		choice--;
	return choice;
}

/* The kernel numbers a request's lines from 0, without gaps. */
static uint64_t pack(const struct gpio_request *request, uint64_t bits)
{
	uint64_t packed = 0;

	for (uint64_t rest = request->mask, to = 1; rest; rest &= rest - 1, to <<= 1)
		if (bits & rest & -rest)
			packed |= to;
	return packed;
}

static uint64_t unpack(const struct gpio_request *request, uint64_t packed)
{
	uint64_t bits = 0;

	for (uint64_t rest = request->mask; rest; rest &= rest - 1, packed >>= 1)
		if (packed & 1)
			bits |= rest & -rest;
	return bits;
}

static int cdev_line_info(struct gpio_chip *chip, unsigned line, struct gpio_line_info *info)
{
	struct gpio_v2_line_info raw = { .offset = line };
	const int rc = call(cdev_of(chip)->fd, GPIO_V2_GET_LINEINFO_IOCTL, &raw);

	if (rc)
		return rc;
	snprintf(info->name, sizeof(info->name), "%s", raw.name);
	snprintf(info->holder, sizeof(info->holder), "%s", raw.consumer);
	info->held = raw.flags & GPIO_V2_LINE_FLAG_USED;
	info->setup = (struct gpio_setup){
		.output = raw.flags & GPIO_V2_LINE_FLAG_OUTPUT,
		.bias = choice_of(raw.flags, bias_flags, ARRAY_SIZE(bias_flags)),
		.drive = choice_of(raw.flags, drive_flags, ARRAY_SIZE(drive_flags)),
		.edges = choice_of(raw.flags, edge_flags, ARRAY_SIZE(edge_flags)),
	};
	return 0;
}

static int keep(struct gpio_chip *chip, struct gpio_request *request, int fd)
{
	/* Edge-triggered, or an unplugged chip's hang-up would keep the loop spinning. */
	struct epoll_event event = { .events = EPOLLIN | EPOLLET };

	if (fcntl(fd, F_SETFL, O_NONBLOCK) ||
	    epoll_ctl(cdev_of(chip)->interrupt.fd, EPOLL_CTL_ADD, fd, &event)) {
		const int rc = -errno;

		close(fd);
		return rc;
	}
	request->fd = fd;
	return 0;
}

/* Without a direction among the flags, the kernel leaves the lines as they are. */
static int cdev_request(struct gpio_chip *chip, struct gpio_request *request)
{
	struct gpio_v2_line_request raw = { .consumer = GPIO_HOLDER,
					    .event_buffer_size = QUEUE_LENGTH };
	int rc;

	for (unsigned bit = 0; bit < 64; bit++)
		if (request->mask & BIT64(bit))
			raw.offsets[raw.num_lines++] = 64 * request->bank + bit;
	rc = call(cdev_of(chip)->fd, GPIO_V2_GET_LINE_IOCTL, &raw);
	return rc ? rc : keep(chip, request, raw.fd);
}

/* Linux 6.1 and later say which lines a descriptor holds. */
static bool holds_other_lines(const struct gpio_chip *chip, const struct gpio_request *request)
{
	bool told = false;
	bool other = false;
	uint64_t mask = 0;
	char text[64];
	FILE *file;

	snprintf(text, sizeof(text), "/proc/self/fdinfo/%d", request->fd);
	file = fopen(text, "re");
	if (!file)
		return false;
	while (fgets(text, sizeof(text), file)) {
		const char *const value = text + strcspn(text, "\t") + 1;

		text[strcspn(text, "\n")] = '\0';
		if (!strncmp(text, "gpio-chip:\t", 11)) {
			told = true;
			other |= strcmp(value, chip->name) != 0;
		} else if (!strncmp(text, "gpio-line:\t", 11)) {
			const unsigned long line = strtoul(value, NULL, 10);

			other |= line / 64 != request->bank;
			mask |= BIT64(line % 64);
		}
	}
	fclose(file);
	return told && (other || mask != request->mask);
}

static int cdev_get(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
		    uint64_t *levels)
{
	struct gpio_v2_line_values values = { .mask = pack(request, mask) };
	const int rc = slow_call(chip, request->fd, GPIO_V2_LINE_GET_VALUES_IOCTL, &values);

	*levels = unpack(request, values.bits);
	return rc;
}

static int cdev_set(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
		    uint64_t levels)
{
	struct gpio_v2_line_values values = { .bits = pack(request, levels),
					      .mask = pack(request, mask) };

	return slow_call(chip, request->fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &values);
}

static int cdev_adopt(struct gpio_chip *chip, struct gpio_request *request)
{
	struct gpio_v2_line_values none = { 0 };
	struct gpio_line_info info;
	int rc;

	for (unsigned bit = 0; bit < 64; bit++)
		if ((request->mask & BIT64(bit)) &&
		    (cdev_line_info(chip, 64 * request->bank + bit, &info) ||
		     strcmp(info.holder, GPIO_HOLDER) != 0))
			return -ESTALE;
	/* A live request refuses to read no lines, and does so without a transfer. */
	if (call(request->fd, GPIO_V2_LINE_GET_VALUES_IOCTL, &none) != -EINVAL ||
	    holds_other_lines(chip, request))
		return -ESTALE;
	rc = fcntl(request->fd, F_DUPFD_CLOEXEC, 0);
	return rc < 0 ? -errno : keep(chip, request, rc);
}

/* The first attribute holds the levels, and each other one the lines that share some flags. */
static bool add_line(struct gpio_v2_line_config *config, uint64_t line, struct gpio_setup setup)
{
	const uint64_t flags = flags_of(setup);
	unsigned i = 1;

	while (i < config->num_attrs && config->attrs[i].attr.flags != flags)
		i++;
	if (i == GPIO_V2_LINE_NUM_ATTRS_MAX)
		return false;
	config->num_attrs = MAX(config->num_attrs, i + 1);
	config->attrs[i].attr.id = GPIO_V2_LINE_ATTR_ID_FLAGS;
	config->attrs[i].attr.flags = flags;
	config->attrs[i].mask |= line;
	if (setup.level)
		config->attrs[0].attr.values |= line;
	return true;
}

/* An output is stated with its level. Returns false if the lines have too many sets of flags. */
static bool describe(const struct gpio_chip *chip, const struct gpio_request *request,
		     const struct gpio_config *config, bool with_biases,
		     struct gpio_v2_line_config *raw)
{
	const uint64_t stated = config->restated | BIT64(config->line % 64);
	uint64_t location = 1;

	memset(raw, 0, sizeof(*raw));
	raw->num_attrs = 1;
	raw->attrs[0].attr.id = GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES;
	raw->attrs[0].mask = pack(request, request->mask);
	for (uint64_t rest = request->mask; rest; rest &= rest - 1, location <<= 1) {
		const unsigned line = 64 * request->bank + (unsigned)__builtin_ctzll(rest);
		struct gpio_setup setup = gpio_config_line(chip, config, line);

		if (!with_biases && line != config->line)
			setup.bias = GPIO_BIAS_AS_IS;
		if ((stated & rest & -rest) && !add_line(raw, location, setup))
			return false;
	}
	return true;
}

static int cdev_set_up(struct gpio_chip *chip, const struct gpio_request *request,
		       const struct gpio_config *config)
{
	struct gpio_v2_line_config raw;

	/*
	 * Nine sets of flags fit. Without the other lines' biases there are at most seven, and
	 * their resistors stay as they are; only the kernel's report of them is lost.
	 */
	if (!describe(chip, request, config, true, &raw))
		describe(chip, request, config, false, &raw);
	return slow_call(chip, request->fd, GPIO_V2_LINE_SET_CONFIG_IOCTL, &raw);
}

static bool cdev_edges_wait(struct gpio_chip *chip)
{
	struct pollfd fds[GPIO_MAX_REQUESTS];

	for (unsigned i = 0; i < chip->request_count; i++)
		fds[i] = (struct pollfd){ .fd = chip->requests[i].fd, .events = POLLIN };
	return poll(fds, chip->request_count, 0) > 0;
}

static int cdev_read_edges(struct gpio_chip *chip, const struct gpio_request *request,
			   struct gpio_event *events, unsigned room)
{
	uint32_t *const last = &cdev_of(chip)->last_seqno[request - chip->requests];
	const ssize_t size = read(request->fd, events, room * sizeof(*events));
	int count = 0;

	if (size < 0)
		return errno == EAGAIN ? 0 : -errno;
	for (; count < size / (ssize_t)sizeof(*events); count++) {
		/* Edges of two lines can enter the queue out of turn. */
		const int32_t ahead = (int32_t)(events[count].serial - *last);

		chip->in_doubt |= ahead > 1;
		if (ahead > 0 || !*last)
			*last = events[count].serial;
	}
	return count;
}

static void take_interrupts(struct irq_input *input)
{
	struct epoll_event events[GPIO_MAX_REQUESTS];

	input->count += epoll_wait(input->fd, events, GPIO_MAX_REQUESTS, 0) > 0;
}

static void give_back_interrupt(struct irq_input *input)
{
	struct cdev *const cdev = (struct cdev *)((char *)input - offsetof(struct cdev, interrupt));

	cdev->chip.interrupt = NULL;
}

static void cdev_close(struct gpio_chip *chip)
{
	for (unsigned i = 0; i < chip->request_count; i++)
		close(chip->requests[i].fd);
	if (chip->interrupt)
		close(chip->interrupt->fd);
	close(cdev_of(chip)->fd);
	free(chip);
}

static const struct gpio_ops cdev_ops = {
	.line_info = cdev_line_info,
	.request = cdev_request,
	.adopt = cdev_adopt,
	.set_up = cdev_set_up,
	.get = cdev_get,
	.set = cdev_set,
	.edges_wait = cdev_edges_wait,
	.read_edges = cdev_read_edges,
	.time_lag = time_suspended, /* which the kernel's timestamps leave out */
	.close = cdev_close,
};

static int refuse_other_file(const char *path, struct error *err)
{
	return error_set(err, ENOTTY, "%.100s is not a GPIO chip; see 'boardfs chips'", path);
}

static int open_device(const char *path, struct error *err)
{
	struct stat status;
	char subsystem[32];
	int fd;

	/* Opening some other device, such as a watchdog, would already act on it. */
	if (!stat(path, &status) &&
	    (!S_ISCHR(status.st_mode) ||
	     (sysfs_subsystem(status.st_rdev, subsystem, sizeof(subsystem)) &&
	      strcmp(subsystem, "gpio") != 0)))
		return refuse_other_file(path, err);
	fd = open(path, O_RDWR | O_NOCTTY | O_CLOEXEC);
	if (fd >= 0)
		return fd;
	if (errno == EACCES)
		return error_set(
			err, errno,
			"this user may not open %.100s; join the device's group, or give it one with a udev rule",
			path);
	if (errno == EPERM)
		return error_set(
			err, errno,
			"opening %.100s is forbidden; allow the device in the container, or with DeviceAllow= in the service",
			path);
	return error_set(err, errno, "cannot open %.100s: %s; see 'boardfs chips'", path,
			 strerror(errno));
}

static int identify(struct gpio_chip *chip, const char *path, struct error *err)
{
	struct irq_input *const interrupt = &cdev_of(chip)->interrupt;
	struct gpiochip_info info = { 0 };
	struct gpio_line_info line;
	struct stat status;

	if (call(cdev_of(chip)->fd, GPIO_GET_CHIPINFO_IOCTL, &info))
		return refuse_other_file(path, err);
	snprintf(chip->name, sizeof(chip->name), "%s", info.name);
	snprintf(chip->label, sizeof(chip->label), "%s", info.label);
	chip->lines = info.lines;
	chip->hides_read_errors = !strncmp(chip->label, "mcp23", 5);
	if (!fstat(cdev_of(chip)->fd, &status))
		gpio_locate(status.st_rdev, &chip->location);
	if (cdev_line_info(chip, 0, &line) == -EINVAL)
		return error_set(
			err, EOPNOTSUPP,
			"this kernel is too old for %s; GPIO chips need Linux 5.10 or later",
			chip->name);
	*interrupt = (struct irq_input){ .fd = epoll_create1(EPOLL_CLOEXEC),
					 .delivery = 0,
					 .take = take_interrupts,
					 .close = give_back_interrupt };
	if (interrupt->fd < 0)
		return error_set(err, errno, "cannot watch %s: %s", chip->name, strerror(errno));
	chip->interrupt = interrupt;
	return 0;
}

int gpio_cdev_open(const char *path, struct gpio_chip **chip, struct error *err)
{
	const int fd = open_device(path, err);
	struct cdev *cdev;
	int rc;

	if (fd < 0)
		return fd;
	cdev = calloc(1, sizeof(*cdev));
	if (!cdev) {
		close(fd);
		return error_set(err, ENOMEM, "out of memory");
	}
	cdev->fd = fd;
	cdev->chip.ops = &cdev_ops;
	rc = identify(&cdev->chip, path, err);
	if (rc)
		cdev_close(&cdev->chip);
	else
		*chip = &cdev->chip;
	return rc;
}

#else

int gpio_cdev_open(const char *path, struct gpio_chip **chip, struct error *err)
{
	(void)chip;
	return error_set(
		err, EOPNOTSUPP,
		"this boardfs cannot use %.100s; build it with the headers of Linux 5.10 or later",
		path);
}

#endif
