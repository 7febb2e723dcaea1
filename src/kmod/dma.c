// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Exposes 8-bit ISA DMA channels as /dev/boardfs-dmaN. A channel writes continuously into a ring
 * buffer, which user space maps. The ring is allocated when the module loads, so that a start never
 * has to find low memory. The channel is held only from a start to its stop.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/dma-mapping.h>
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/reboot.h>
#include <linux/suspend.h>
#include <linux/timekeeping.h>
#include <linux/timer.h>
#include <linux/uaccess.h>
#include <linux/version.h>

#include <asm/dma.h>

#include "dma_track.h"
#include "parts.h"

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 2, 0)
#define timer_delete_sync del_timer_sync
#endif

#define ISA_ADDRESSES DMA_BIT_MASK(24)
#define LOOK_INTERVAL msecs_to_jiffies(50)
/* Any count that an empty bus would not read as. */
#define TEST_COUNT 0x5aa5

struct channel {
	struct miscdevice device;
	char name[sizeof("boardfs-dma4294967295")];
	unsigned int number;
	void *ring;
	dma_addr_t address;
	struct timer_list timer;
	struct dma_track track; /* under the DMA lock while the timer runs */
	bool open;
	bool running;
};

static struct channel channels[MAX_CHANNELS];
static unsigned int added;
/* Orders every open, ioctl and close. None of them waits for a device. */
static DEFINE_MUTEX(lock);

/* The caller holds the DMA lock, because all the channels share one flip-flop. */
static uint16_t read_count(void *context)
{
	const struct channel *channel = context;

	clear_dma_ff(channel->number);
	return get_dma_residue(channel->number) - 1;
}

static int64_t now(void *context)
{
	return ktime_get_ns();
}

/* Returns the position, or -EOVERFLOW. */
static s64 look(struct channel *channel)
{
	unsigned long flags = claim_dma_lock();
	s64 position;

	if (channel->running)
		dma_track_look(&channel->track);
	position = channel->track.lost ? -EOVERFLOW : (s64)channel->track.bytes;
	release_dma_lock(flags);
	return position;
}

/* The 8237 does not count its wraps, and user space may not ask for a long time. */
static void count_laps(struct timer_list *timer)
{
	look(container_of(timer, struct channel, timer));
	mod_timer(timer, jiffies + LOOK_INTERVAL);
}

static int program(struct channel *channel, u32 rate)
{
	const unsigned int number = channel->number;

	disable_dma(number);
	clear_dma_ff(number);
	set_dma_count(number, TEST_COUNT + 1);
	if (read_count(channel) != TEST_COUNT)
		return -ENODEV;

	set_dma_mode(number, DMA_MODE_READ | DMA_AUTOINIT);
	clear_dma_ff(number);
	set_dma_addr(number, channel->address);
	set_dma_count(number, BOARDFS_DMA_RING);
	dma_track_start(&channel->track, rate);
	enable_dma(number);
	return 0;
}

static int start(struct channel *channel, u32 rate)
{
	unsigned long flags;
	int err;

	if (!rate || rate > BOARDFS_DMA_MAX_RATE)
		return -EINVAL;
	if (channel->running)
		return -EALREADY;
	err = request_dma(channel->number, channel->name);
	if (err)
		return err;

	memset(channel->ring, 0, BOARDFS_DMA_RING);
	flags = claim_dma_lock();
	err = program(channel, rate);
	release_dma_lock(flags);
	if (err) {
		free_dma(channel->number);
		return err;
	}
	channel->running = true;
	mod_timer(&channel->timer, jiffies + LOOK_INTERVAL);
	return 0;
}

static void stop(struct channel *channel)
{
	unsigned long flags;

	if (!channel->running)
		return;
	timer_delete_sync(&channel->timer);
	flags = claim_dma_lock();
	disable_dma(channel->number);
	dma_track_look(&channel->track);
	release_dma_lock(flags);
	free_dma(channel->number);
	channel->running = false;
}

static struct channel *channel_of(struct file *file)
{
	return container_of(file->private_data, struct channel, device);
}

static int channel_open(struct inode *inode, struct file *file)
{
	struct channel *channel = channel_of(file);
	int err = -EBUSY;

	mutex_lock(&lock);
	if (!channel->open) {
		channel->open = true;
		channel->track.bytes = 0;
		channel->track.lost = false;
		err = 0;
	}
	mutex_unlock(&lock);
	return err;
}

/* Runs when the last descriptor and the last mapping have gone, however their owners ended. */
static int channel_release(struct inode *inode, struct file *file)
{
	struct channel *channel = channel_of(file);

	mutex_lock(&lock);
	stop(channel);
	channel->open = false;
	mutex_unlock(&lock);
	return 0;
}

/* No capability is required, because the owner of the descriptor may have given up root since. */
static long channel_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	struct channel *channel = channel_of(file);
	s64 position;
	u32 rate;
	int err;

	switch (command) {
	case BOARDFS_DMA_START:
		if (get_user(rate, (u32 __user *)argument))
			return -EFAULT;
		mutex_lock(&lock);
		err = start(channel, rate);
		mutex_unlock(&lock);
		return err;
	case BOARDFS_DMA_POSITION:
		mutex_lock(&lock);
		position = look(channel);
		mutex_unlock(&lock);
		return position < 0 ? position : put_user(position, (s64 __user *)argument);
	case BOARDFS_DMA_STOP:
		mutex_lock(&lock);
		stop(channel);
		mutex_unlock(&lock);
		return 0;
	default:
		return -ENOTTY;
	}
}

static int channel_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct channel *channel = channel_of(file);

	return dma_mmap_coherent(channel->device.parent, vma, channel->ring, channel->address,
				 BOARDFS_DMA_RING);
}

static const struct file_operations channel_operations = {
	.owner = THIS_MODULE,
	.open = channel_open,
	.release = channel_release,
	.unlocked_ioctl = channel_ioctl,
	.compat_ioctl = channel_ioctl,
	.mmap = channel_mmap,
};

/* A suspend resets the 8237, and after kexec or hibernation the ring is another kernel's memory. */
static int abandon_transfers(struct notifier_block *block, unsigned long event, void *unused)
{
	struct channel *channel;

	mutex_lock(&lock);
	for (channel = channels; channel < channels + MAX_CHANNELS; channel++) {
		if (channel->running) {
			stop(channel);
			channel->track.lost = true;
		}
	}
	mutex_unlock(&lock);
	return NOTIFY_DONE;
}

static struct notifier_block on_reboot = { .notifier_call = abandon_transfers };
/* Called after a sleep too, which catches a start that came just before tasks were frozen. */
static struct notifier_block on_sleep = { .notifier_call = abandon_transfers };

static int __init add_channel(struct channel *channel, struct device *parent, unsigned int number)
{
	int err;

	/* Aligned to its own size, so it lies within one of the 8237's 64 KiB pages. */
	channel->ring = dma_alloc_coherent(parent, BOARDFS_DMA_RING, &channel->address, GFP_KERNEL);
	if (!channel->ring) {
		pr_err("no 64 KiB below 16 MB is free for DMA %u; load the module at boot\n",
		       number);
		return -ENOMEM;
	}
	channel->number = number;
	channel->track.read_count = read_count;
	channel->track.now = now;
	channel->track.context = channel;
	timer_setup(&channel->timer, count_laps, 0);

	snprintf(channel->name, sizeof(channel->name), "boardfs-dma%u", number);
	channel->device.minor = MISC_DYNAMIC_MINOR;
	channel->device.name = channel->name;
	channel->device.fops = &channel_operations;
	channel->device.parent = parent;
	err = misc_register(&channel->device);
	if (err) {
		pr_err("cannot make /dev/%s (error %d)\n", channel->name, err);
		dma_free_coherent(parent, BOARDFS_DMA_RING, channel->ring, channel->address);
	}
	return err;
}

static int __init check_dmas(const unsigned int *dmas, unsigned int count)
{
	unsigned long seen = 0;
	unsigned int i;

	for (i = 0; i < count; i++) {
		if (dmas[i] < 1 || dmas[i] > 3) {
			pr_err("DMA %u is not on the 8-bit ISA bus; use 1, 2 or 3\n", dmas[i]);
			return -EINVAL;
		}
		if (seen & BIT(dmas[i])) {
			pr_err("DMA %u is named twice\n", dmas[i]);
			return -EINVAL;
		}
		seen |= BIT(dmas[i]);
	}
	return 0;
}

int __init channels_init(struct device *parent, const unsigned int *dmas, unsigned int count)
{
	int err;

	if (!count)
		return 0;
	err = check_dmas(dmas, count);
	if (err)
		return err;
	err = dma_coerce_mask_and_coherent(parent, ISA_ADDRESSES);
	if (err) {
		pr_err("this kernel keeps no memory below 16 MB for DMA; leave out dmas=\n");
		return err;
	}

	register_reboot_notifier(&on_reboot);
	register_pm_notifier(&on_sleep);
	for (added = 0; added < count; added++) {
		err = add_channel(&channels[added], parent, dmas[added]);
		if (err) {
			channels_exit();
			return err;
		}
	}
	return 0;
}

void channels_exit(void)
{
	unregister_pm_notifier(&on_sleep);
	unregister_reboot_notifier(&on_reboot);
	while (added) {
		struct channel *channel = &channels[--added];

		misc_deregister(&channel->device);
		dma_free_coherent(channel->device.parent, BOARDFS_DMA_RING, channel->ring,
				  channel->address);
	}
}
