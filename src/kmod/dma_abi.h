/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The interface of /dev/boardfs-dmaN. docs/development/capture.md lists the errors. */
#ifndef BOARDFS_KMOD_DMA_ABI_H
#define BOARDFS_KMOD_DMA_ABI_H

#ifdef __KERNEL__
#include <linux/ioctl.h>
#include <linux/types.h>
#else
#include <stdint.h>
#include <sys/ioctl.h>
#endif

/* The most that an 8-bit channel can address. mmap() gives the ring, from offset 0. */
#define BOARDFS_DMA_RING 65536
/* In bytes a second. The ring then wraps in 131 ms, and the module reads the count every 50 ms. */
#define BOARDFS_DMA_MAX_RATE 500000

#define BOARDFS_DMA_IOCTL 0xbd

/* Takes the channel. The argument is the most bytes a second that the device will send. */
#define BOARDFS_DMA_START _IOW(BOARDFS_DMA_IOCTL, 0, uint32_t)
/* Gives the bytes that have arrived since the start. */
#define BOARDFS_DMA_POSITION _IOR(BOARDFS_DMA_IOCTL, 1, uint64_t)
/* Masks the channel and frees it. The ring and the position stay as they are. */
#define BOARDFS_DMA_STOP _IO(BOARDFS_DMA_IOCTL, 2)

#endif
