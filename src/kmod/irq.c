// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Exposes ISA interrupt lines as UIO devices: `modprobe boardfs_irq irqs=3,5` makes boardfs-irq3
 * and boardfs-irq5. ISA interrupts are edge-triggered, so nothing has to be acknowledged here and
 * this module knows nothing about boards. It counts edges; user space does the rest.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/atomic.h>
#include <linux/bits.h>
#include <linux/device.h>
#include <linux/interrupt.h>
#include <linux/io.h>
#include <linux/irq.h>
#include <linux/module.h>
#include <linux/string.h>
#include <linux/uio_driver.h>

#include "parts.h"

/* The lines that reach an ISA slot. */
#define SLOT_IRQS (GENMASK(7, 3) | GENMASK(12, 9) | GENMASK(15, 14))

/* The 8259s' edge/level control register. IRQ 0 to 2 always read as edge, if it is there at all. */
#define ELCR		 0x4d0
#define ELCR_ALWAYS_EDGE GENMASK(2, 0)

/* On these kernels uio_event_notify() takes locks that sleep. Older ones use the longer name. */
#define REALTIME (IS_ENABLED(CONFIG_PREEMPT_RT) || IS_ENABLED(CONFIG_PREEMPT_RT_FULL))

struct line {
	struct uio_info uio;
	unsigned int irq;
	atomic_t unreported;
	char name[sizeof("boardfs-irq4294967295")];
};

static struct line lines[MAX_LINES];
static unsigned int added;

static irqreturn_t report_edges(int irq, void *context)
{
	struct line *line = context;

	while (atomic_add_unless(&line->unreported, -1, 0))
		uio_event_notify(&line->uio);
	return IRQ_HANDLED;
}

/*
 * Several edges that arrive before an interrupt thread runs wake it only once. So they are counted
 * in the hard interrupt handler. The UIO core's own handler is not used, because some kernels run
 * it in a thread.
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

static int __init add_line(struct line *line, struct device *parent, unsigned int irq)
{
	int err;

	snprintf(line->name, sizeof(line->name), "boardfs-irq%u", irq);
	line->irq = irq;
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

static int __init check_irqs(unsigned int *irqs, unsigned int count)
{
	unsigned long seen = 0;
	unsigned int i;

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
		/*
		 * Only user space can clear a board's request, and the interrupt storm would keep
		 * it from running.
		 */
		if (is_level_triggered(irqs[i])) {
			pr_err("IRQ %u is level-triggered; reserve it for ISA in the BIOS set-up\n",
			       irqs[i]);
			return -EBUSY;
		}
		seen |= BIT(irqs[i]);
	}
	return 0;
}

int __init lines_init(struct device *parent, unsigned int *irqs, unsigned int count)
{
	int err;

	err = check_irqs(irqs, count);
	if (err)
		return err;

	for (added = 0; added < count; added++) {
		err = add_line(&lines[added], parent, irqs[added]);
		if (err) {
			lines_exit();
			return err;
		}
	}
	return 0;
}

void lines_exit(void)
{
	while (added) {
		struct line *line = &lines[--added];

		free_irq(line->irq, line);
		uio_unregister_device(&line->uio);
	}
}
