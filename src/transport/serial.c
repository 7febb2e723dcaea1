// SPDX-License-Identifier: MIT
/* Serial devices: taking one for this process alone, and setting its format. */
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "internal.h"

#define FORMAT_FLAGS (CSIZE | PARENB | PARODD | CSTOPB)

static speed_t speed_of(unsigned baud)
{
	static const struct {
		unsigned baud;
		speed_t speed;
	} speeds[] = { { 1200, B1200 },	    { 2400, B2400 },	 { 4800, B4800 },
		       { 9600, B9600 },	    { 19200, B19200 },	 { 38400, B38400 },
		       { 57600, B57600 },   { 115200, B115200 }, { 230400, B230400 },
		       { 460800, B460800 }, { 921600, B921600 } };

	for (unsigned i = 0; i < ARRAY_SIZE(speeds); i++)
		if (speeds[i].baud == baud)
			return speeds[i].speed;
	return B0;
}

bool serial_has_baud(unsigned baud)
{
	return speed_of(baud) != B0;
}

int64_t serial_time(struct serial_format format, size_t bytes)
{
	const unsigned bits = (format.parity == 'N' ? 9U : 10U) + format.stop_bits;

	return format.baud ? (int64_t)bytes * bits * SEC / format.baud : 0;
}

static int refuse_open(const char *path, int errnum, struct error *err)
{
	if (errnum == EBUSY || errnum == EWOULDBLOCK)
		return error_set(err, EBUSY, "another program is using %.100s; stop that one first",
				 path);
	if (errnum == ENOTTY)
		return error_set(err, errnum, "%.100s is not a serial device", path);
	return error_set(err, errnum, "cannot open the device: %s%s", strerror(errnum),
			 errnum == EPERM ? "; the service needs the drop-in modbus-serial.conf"
					 : "");
}

/* Programs that lock see the flock(), and TIOCEXCL keeps out the others, except root's. */
int serial_open(const char *path, struct error *err)
{
	const int fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	int rc;

	if (fd >= 0 && isatty(fd) && !flock(fd, LOCK_EX | LOCK_NB) && !ioctl(fd, TIOCEXCL))
		return fd;
	rc = refuse_open(path, errno, err);
	if (fd >= 0)
		close(fd);
	return rc;
}

/* A driver takes the nearest format that it has without saying so, so it is read back. */
int serial_set_format(int fd, struct serial_format format, struct error *err)
{
	const speed_t speed = speed_of(format.baud);
	struct termios wanted = { .c_cflag = CS8 | CREAD | CLOCAL };
	struct termios got;

	wanted.c_cflag |= (format.parity != 'N' ? PARENB : 0U) |
			  (format.parity == 'O' ? PARODD : 0U) |
			  (format.stop_bits == 2 ? CSTOPB : 0U);
	/* With this, a read of nothing gives EAGAIN, and 0 means that the device has gone. */
	wanted.c_cc[VMIN] = 1;
	cfsetispeed(&wanted, speed);
	cfsetospeed(&wanted, speed);
	if ((tcsetattr(fd, TCSANOW, &wanted) && errno != EINVAL) || tcgetattr(fd, &got))
		return error_set(err, errno, "cannot set up the device: %s", strerror(errno));
	if (cfgetospeed(&got) != speed || ((got.c_cflag ^ wanted.c_cflag) & FORMAT_FLAGS))
		return error_set(err, EINVAL, "the device cannot do %u 8%c%u", format.baud,
				 format.parity, format.stop_bits);
	return 0;
}
