// SPDX-License-Identifier: MIT
/* ISA DMA, through the kernel module. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../kmod/dma_abi.h"
#include "boardfs/transport/bus.h"

#define MODULE "boardfs_irq"
/* A process that was killed a moment ago takes a little while to close it. */
#define OPEN_TRIES		50
#define OPEN_RETRY_MICROSECONDS 10000

static int module_start(struct dma *dma, uint32_t rate, struct error *err)
{
	if (!ioctl(dma->fd, BOARDFS_DMA_START, &rate))
		return 0;
	switch (errno) {
	case EBUSY:
		return error_set(err, EBUSY, "DMA %u belongs to a kernel driver; see /proc/dma",
				 dma->channel);
	case ENODEV:
		return error_set(err, ENODEV, "this chipset has no ISA DMA controller");
	case EALREADY:
		return error_set(err, EALREADY, "DMA %u is running already", dma->channel);
	case EINVAL:
		return error_set(err, EINVAL, "DMA takes 1 to %d bytes a second, not %" PRIu32,
				 BOARDFS_DMA_MAX_RATE, rate);
	default:
		return error_set(err, errno, "cannot start DMA %u: %s", dma->channel,
				 strerror(errno));
	}
}

static int module_position(struct dma *dma, uint64_t *bytes, struct error *err)
{
	if (!syscall(SYS_ioctl, dma->fd, BOARDFS_DMA_POSITION, bytes))
		return 0;
	if (errno == EOVERFLOW)
		return error_set(err, EOVERFLOW,
				 "DMA %u lost its position while the machine stalled or slept",
				 dma->channel);
	return error_set(err, errno, "cannot read the position of DMA %u: %s", dma->channel,
			 strerror(errno));
}

static void module_stop(struct dma *dma)
{
	ioctl(dma->fd, BOARDFS_DMA_STOP);
}

static void module_close(struct dma *dma)
{
	module_stop(dma);
	munmap((void *)dma->ring, dma->size);
	close(dma->fd);
	*dma = (struct dma){ .fd = -1 };
}

static const struct dma_ops module_ops = {
	.start = module_start,
	.position = module_position,
	.stop = module_stop,
	.close = module_close,
};

static int explain_absence(unsigned channel, struct error *err)
{
	/* modprobe would succeed and do nothing. */
	if (!access("/sys/module/" MODULE, F_OK))
		return error_set(err, ENODEV,
				 "no device for DMA %u; unload " MODULE
				 " and load it again with %u added to dmas=",
				 channel, channel);
	return error_set(err, ENODEV,
			 "no device for DMA %u; load the module with 'modprobe " MODULE " dmas=%u'",
			 channel, channel);
}

static int open_device(unsigned channel, struct error *err)
{
	char path[32];

	snprintf(path, sizeof(path), "/dev/boardfs-dma%u", channel);
	for (unsigned tries = 0; tries < OPEN_TRIES; tries++) {
		const int fd = open(path, O_RDONLY | O_CLOEXEC);

		if (fd >= 0)
			return fd;
		if (errno == ENOENT)
			return explain_absence(channel, err);
		if (errno != EBUSY)
			return error_set(err, errno, "cannot open %s: %s", path, strerror(errno));
		usleep(OPEN_RETRY_MICROSECONDS);
	}
	return error_set(err, EBUSY, "DMA %u is in use by another board or process", channel);
}

int dma_open(struct dma *dma, unsigned channel, struct error *err)
{
	const int fd = open_device(channel, err);
	void *ring;

	if (fd < 0)
		return fd;
	ring = mmap(NULL, BOARDFS_DMA_RING, PROT_READ, MAP_SHARED, fd, 0);
	if (ring == MAP_FAILED) {
		const int rc = error_set(err, errno, "cannot map the ring of DMA %u: %s", channel,
					 strerror(errno));

		close(fd);
		return rc;
	}
	/* A mapping keeps the device open, even in a child that has closed every descriptor. */
	madvise(ring, BOARDFS_DMA_RING, MADV_DONTFORK);
	*dma = (struct dma){ .ops = &module_ops,
			     .ring = ring,
			     .size = BOARDFS_DMA_RING,
			     .channel = channel,
			     .fd = fd };
	return 0;
}
