// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Exposes ISA interrupt lines as UIO devices: `modprobe boardfs_irq irqs=5,7` makes boardfs-irq5
 * and boardfs-irq7. ISA interrupts are edge-triggered, so nothing has to be acknowledged here and
 * this module knows nothing about boards. It counts edges; user space does the rest.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/atomic.h>
#include <linux/bits.h>
#include <linux/device.h>
#include <linux/err.h>
#include <linux/interrupt.h>
#include <linux/io.h>
#include <linux/irq.h>
#include <linux/module.h>
#include <linux/string.h>
#include <linux/uio_driver.h>

#define VERSION "0.1.0"

/* The lines that reach an ISA slot. */
#define SLOT_IRQS (GENMASK(7, 3) | GENMASK(12, 9) | GENMASK(15, 14))
#define MAX_LINES 11

/* The 8259s' edge/level control register. IRQ 0 to 2 always read as edge, if it is there at all. */
#define ELCR		 0x4d0
#define ELCR_ALWAYS_EDGE GENMASK(2, 0)

/* On these kernels uio_event_notify() takes locks that sleep. Older ones use the longer name. */
#define REALTIME (IS_ENABLED(CONFIG_PREEMPT_RT) || IS_ENABLED(CONFIG_PREEMPT_RT_FULL))

struct line {
	struct uio_info uio;
	atomic_t unreported;
	char name[sizeof("boardfs-irq4294967295")];
};

static unsigned int irqs[MAX_LINES];
static unsigned int count;
module_param_array(irqs, uint, &count, 0444);
MODULE_PARM_DESC(irqs, "ISA interrupts to expose, such as 5,7");

static struct line lines[MAX_LINES];
static struct device *parent;

static irqreturn_t report_edges(int irq, void *context)
{
	struct line *line = context;

	while (atomic_add_unless(&line->unreported, -1, 0))
		uio_event_notify(&line->uio);
	return IRQ_HANDLED;
}

/*
 * Edges that arrive before a thread runs wake it only once. So they are counted in the hard
 * interrupt on every kernel, and not left to the UIO core, which in some counts in a thread.
 */
static irqreturn_t count_edge(int irq, void *context)
{
	struct line *line = context;

	if (REALTIME) {
		atomic_inc(&line->unreported);
		/* With IRQ_WAKE_THREAD, a starved thread gets the line disabled as spurious. */
		irq_wake_thread(irq, line);
	} else {
		uio_event_notify(&line->uio);
	}
	return IRQ_HANDLED;
}

static int add_line(struct line *line, unsigned int irq)
{
	int err;

	snprintf(line->name, sizeof(line->name), "boardfs-irq%u", irq);
	line->uio.name = line->name;
	line->uio.version = VERSION;
	line->uio.irq = UIO_IRQ_CUSTOM;
	err = uio_register_device(parent, &line->uio);
	if (err)
		return err;

	/*
	 * Not shared: this handler could not tell another driver's interrupts from its own.
	 * Not one-shot: the line would be masked until the thread had run.
	 */
	err = request_threaded_irq(irq, count_edge, REALTIME ? report_edges : NULL, IRQF_NO_THREAD,
				   line->name, line);
	if (err) {
		pr_err("cannot have IRQ %u (error %d); see /proc/interrupts for a free one\n", irq,
		       err);
		uio_unregister_device(&line->uio);
	}
	return err;
}

static void remove_lines(unsigned int added)
{
	while (added--) {
		free_irq(irqs[added], &lines[added]);
		uio_unregister_device(&lines[added].uio);
	}
	root_device_unregister(parent);
}

static bool __init is_level_triggered(unsigned int irq)
{
	struct irq_data *data = irq_get_irq_data(irq);
	unsigned int elcr;

	if (!data)
		return false;
	if (strcmp(irq_data_get_irq_chip(data)->name, "XT-PIC") != 0)
		return irqd_is_level_type(data);

	/* The kernel's flag says nothing about an 8259's line, so ask the chipset. */
	elcr = inb(ELCR) | inb(ELCR + 1) << 8;
	return !(elcr & ELCR_ALWAYS_EDGE) && (elcr & BIT(irq));
}

static int __init check_irqs(void)
{
	unsigned long seen = 0;
	unsigned int i;

	if (!count) {
		pr_err("name the interrupts to expose, as in irqs=5,7\n");
		return -EINVAL;
	}
	for (i = 0; i < count; i++) {
		/* Since the PC/AT, the slot's IRQ 2 pin has gone to IRQ 9. */
		if (irqs[i] == 2)
			irqs[i] = 9;
		if (irqs[i] > 15 || !(SLOT_IRQS & BIT(irqs[i]))) {
			pr_err("IRQ %u is not on the ISA bus; use 2-7, 9-12, 14 or 15\n", irqs[i]);
			return -EINVAL;
		}
		if (seen & BIT(irqs[i])) {
			pr_err("IRQ %u is named twice\n", irqs[i]);
			return -EINVAL;
		}
		/* Only user space can quiet a board, and it would never run again. */
		if (is_level_triggered(irqs[i])) {
			pr_err("IRQ %u is level-triggered; reserve it for ISA in the BIOS set-up\n",
			       irqs[i]);
			return -EBUSY;
		}
		seen |= BIT(irqs[i]);
	}
	return 0;
}

static int __init boardfs_irq_init(void)
{
	unsigned int i;
	int err;

	err = check_irqs();
	if (err)
		return err;

	parent = root_device_register(KBUILD_MODNAME);
	if (IS_ERR(parent))
		return PTR_ERR(parent);

	for (i = 0; i < count; i++) {
		err = add_line(&lines[i], irqs[i]);
		if (err) {
			remove_lines(i);
			return err;
		}
	}
	return 0;
}
module_init(boardfs_irq_init);

static void __exit boardfs_irq_exit(void)
{
	remove_lines(count);
}
module_exit(boardfs_irq_exit);

MODULE_DESCRIPTION("ISA interrupt lines as UIO devices");
MODULE_AUTHOR("The boardfs authors");
MODULE_LICENSE("Dual MIT/GPL");
MODULE_VERSION(VERSION);
