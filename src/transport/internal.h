// SPDX-License-Identifier: MIT
/* What the files of src/transport share. */
#ifndef BOARDFS_TRANSPORT_INTERNAL_H
#define BOARDFS_TRANSPORT_INTERNAL_H

#include "boardfs/transport/gpio.h"
#include "boardfs/transport/modbus.h"

static inline bool bus_may_read(const struct bus *bus, unsigned offset)
{
	return offset < bus->size && bus->registers[offset].read_name;
}

/* host.c */

/* Explains why @what ("ioperm", "/dev/port") failed with @errnum, and what to do. */
int host_explain_denial(const char *what, int errnum, struct error *err);
/* Reads the first line of a file in /sys, newline included. */
bool host_first_line(const char *path, char *line, int size);

/* Small facts from /sys. Each function returns whether the fact was there. */

/* Reads a file that holds one number, in decimal or after 0x. */
bool sysfs_number(uint64_t *value, const char *path_format, ...) PRINTF(2, 3);
/* The last part of what a link points to. */
bool sysfs_link(char *name, size_t size, const char *path_format, ...) PRINTF(3, 4);
/* What kind of character device this is: "gpio", "uio" and so on. */
bool sysfs_subsystem(dev_t device, char *name, size_t size);

/* uio.c */

/* The keeper holds each device open, so that edges are counted while there is no worker. */
#define UIO_FD_NAME "irq%d"

/*
 * Opens the UIO device of interrupt @irq, and gives its count so far in @total. Returns a
 * non-blocking descriptor; -EBUSY means that another process has the line. A device that was
 * kept leaves @total as it is.
 */
int host_open_irq(int irq, uint32_t *total, struct error *err);

/* gpio.c */

static inline void gpio_count_failure(struct gpio_history *history)
{
	if (history->failures < UINT8_MAX)
		history->failures++;
}

/* Gives the reason why a back end's @action failed with @rc. Returns -EREMOTEIO. */
int gpio_explain(struct gpio_chip *chip, int rc, const char *action, struct error *err);
/* NULL if the line is not held. */
const struct gpio_request *gpio_request_of(const struct gpio_chip *chip, unsigned line);

/* Keeps the history in the file @fd, which is large enough. Without this call it is private. */
int gpio_map_history(struct gpio_chip *chip, int fd, struct error *err);

/* In place of a GPIO chip that was unplugged before this process could open it. */

/* It counts as holding @lines, and every call gives -ENODEV. NULL without memory. */
struct gpio_chip *gpio_gone(const struct gpio_lines *lines);

/* gpio_cdev.c */

/* Opens the device at @path, and touches no line. gpio_close() frees @chip. */
int gpio_cdev_open(const char *path, struct gpio_chip **chip, struct error *err);

/* serial.c. Opening returns a descriptor that does not block. */
int serial_open(const char *path, struct error *err);
int serial_set_format(int fd, struct serial_format format, struct error *err);

/* tcp.c: @name is HOST:PORT. Returns a descriptor that does not block. */
int tcp_connect(const char *name, int64_t timeout, struct error *err);

#endif
