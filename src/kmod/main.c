// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Gives user space the two parts of the ISA bus that port access does not reach, interrupts and
 * DMA: `modprobe boardfs_irq irqs=3,5 dmas=1`. This module knows nothing about boards.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/err.h>
#include <linux/module.h>

#include "parts.h"

static unsigned int irqs[MAX_LINES];
static unsigned int irq_count;
module_param_array(irqs, uint, &irq_count, 0444);
MODULE_PARM_DESC(irqs, "ISA interrupts to expose, such as 3,5");

static unsigned int dmas[MAX_CHANNELS];
static unsigned int dma_count;
module_param_array(dmas, uint, &dma_count, 0444);
MODULE_PARM_DESC(dmas, "ISA DMA channels to lend, such as 1,3");

static struct device *parent;

static int __init boardfs_irq_init(void)
{
	int err;

	if (!irq_count && !dma_count) {
		pr_err("name the interrupts to expose, as in irqs=3,5, or a DMA channel, as in dmas=1\n");
		return -EINVAL;
	}
	parent = root_device_register(KBUILD_MODNAME);
	if (IS_ERR(parent))
		return PTR_ERR(parent);

	err = lines_init(parent, irqs, irq_count);
	if (err)
		goto unregister;
	err = channels_init(parent, dmas, dma_count);
	if (err)
		goto remove_lines;
	return 0;

remove_lines:
	lines_exit();
unregister:
	root_device_unregister(parent);
	return err;
}
module_init(boardfs_irq_init);

static void __exit boardfs_irq_exit(void)
{
	channels_exit();
	lines_exit();
	root_device_unregister(parent);
}
module_exit(boardfs_irq_exit);

MODULE_DESCRIPTION("ISA interrupt lines and DMA channels for user space");
MODULE_AUTHOR("The boardfs authors");
MODULE_LICENSE("Dual MIT/GPL");
MODULE_VERSION(VERSION);
