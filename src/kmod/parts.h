/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The module's two parts. An init function that fails logs why, and leaves nothing behind. */
#ifndef BOARDFS_KMOD_PARTS_H
#define BOARDFS_KMOD_PARTS_H

#include <linux/device.h>

#define VERSION "0.3.0"

#define MAX_LINES    11
#define MAX_CHANNELS 3

/* Changes a 2 in @irqs to 9. */
int lines_init(struct device *parent, unsigned int *irqs, unsigned int count);
void lines_exit(void);

#if defined(CONFIG_X86) && defined(CONFIG_ISA_DMA_API)
int channels_init(struct device *parent, const unsigned int *dmas, unsigned int count);
void channels_exit(void);
#else
static inline int channels_init(struct device *parent, const unsigned int *dmas, unsigned int count)
{
	if (!count)
		return 0;
	pr_err("this kernel has no ISA DMA (x86 with CONFIG_ISA_DMA_API); leave out dmas=\n");
	return -ENODEV;
}

static inline void channels_exit(void)
{
}
#endif

#endif
