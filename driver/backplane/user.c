// SPDX-License-Identifier: GPL-2.0
/*
 * /dev/iorail-user. Each provider's rail hangs from a platform device of its own,
 * so it comes and goes by probe and unbind, as a hardware backplane's does.
 */
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/pagemap.h>
#include <linux/platform_device.h>
#include <linux/poll.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>
#include <linux/xarray.h>

#include "user.h"

#define IORAIL_USER_NAME	"iorail-user"

/**
 * struct iorail_provider - one open file
 * @id: its index in iorail_providers, and its platform device's id
 * @device_lock: serialises making and removing @device; taken before the device's own lock
 * @device: exists from IORAIL_USER_CREATE on
 * @settings: constant while there is a @device
 * @rail: guarded by the device's own lock; an error pointer while it is not bound
 * @queue: memory for @link
 * @link: the data path, which outlives the rail
 */
struct iorail_provider {
	u32 id;
	struct mutex device_lock;	/* see above */
	struct platform_device *device;
	struct iorail_user_create settings;
	struct iorail_rail *rail;
	void *queue;
	struct iorail_link link;
};

static DEFINE_XARRAY_ALLOC(iorail_providers);

static void iorail_user_unbind(void *data)
{
	struct iorail_provider *provider = data;

	iorail_link_detach(&provider->link);
	iorail_unregister(provider->rail);
	provider->rail = ERR_PTR(-ENODEV);
}

static int iorail_user_probe(struct platform_device *device)
{
	struct iorail_provider *provider;

	/* driver_override can bring us any platform device. */
	if (strcmp(device->name, IORAIL_USER_NAME))
		return -ENODEV;
	provider = xa_load(&iorail_providers, device->id);
	if (!provider)
		return -ENODEV;

	iorail_link_attach(&provider->link, provider->settings.timeout_ms);
	provider->rail = iorail_register(&device->dev, &provider->settings.rack, &iorail_link_ops,
					 &provider->link);
	if (IS_ERR(provider->rail))
		return PTR_ERR(provider->rail);
	return devm_add_action_or_reset(&device->dev, iorail_user_unbind, provider);
}

static struct platform_driver iorail_user_driver = {
	.probe = iorail_user_probe,
	.driver = {
		.name = IORAIL_USER_NAME,
		.probe_type = PROBE_FORCE_SYNCHRONOUS,
	},
};

/* Returns the rail's number. */
static int iorail_user_add_device(struct iorail_provider *provider)
{
	struct platform_device *device;
	int number;

	provider->rail = ERR_PTR(-ENODEV);
	device = platform_device_register_simple(IORAIL_USER_NAME, provider->id, NULL, 0);
	if (IS_ERR(device))
		return PTR_ERR(device);

	device_lock(&device->dev);
	number = PTR_ERR_OR_ZERO(provider->rail) ?: iorail_number(provider->rail);
	device_unlock(&device->dev);

	if (number < 0)
		platform_device_unregister(device);
	else
		provider->device = device;
	return number;
}

static int iorail_user_create(struct iorail_provider *provider,
			      struct iorail_user_create __user *user)
{
	struct iorail_user_create settings;
	int number;

	/* The second, so that no rail is made whose number cannot be told. */
	if (copy_from_user(&settings, user, sizeof(settings)) ||
	    put_user(settings.number, &user->number))
		return -EFAULT;
	if (settings.timeout_ms > IORAIL_USER_TIMEOUT_MAX_MS)
		return -ERANGE;

	mutex_lock(&provider->device_lock);
	if (provider->device) {
		number = -EEXIST;
	} else {
		provider->settings = settings;
		number = iorail_user_add_device(provider);
	}
	mutex_unlock(&provider->device_lock);

	return number < 0 ? number : put_user(number, &user->number);
}

static int iorail_user_destroy(struct iorail_provider *provider)
{
	int err = -ENODEV;

	mutex_lock(&provider->device_lock);
	if (provider->device) {
		platform_device_unregister(provider->device);
		provider->device = NULL;
		err = 0;
	}
	mutex_unlock(&provider->device_lock);
	return err;
}

static int iorail_user_report(struct iorail_link *link, const struct iorail_user_report *report)
{
	struct iorail_field *field;
	int err;

	if (report->reserved)
		return -EINVAL;
	field = memdup_user(u64_to_user_ptr(report->field), sizeof(*field));
	if (IS_ERR(field))
		return PTR_ERR(field);

	err = iorail_link_report(link, field);
	kfree(field);
	return err;
}

static long iorail_user_ioctl(struct file *filp, unsigned int command, unsigned long address)
{
	struct iorail_provider *provider = filp->private_data;
	struct iorail_link *link = &provider->link;
	void __user *user = (void __user *)address;
	union {
		u32 slot;
		struct iorail_user_plug plug;
		struct iorail_user_report report;
		struct iorail_user_service answer;
	} in;

	switch (command) {
	case IORAIL_USER_CREATE:
		return iorail_user_create(provider, user);
	case IORAIL_USER_DESTROY:
		return iorail_user_destroy(provider);
	case IORAIL_USER_PLUG:
		if (copy_from_user(&in.plug, user, sizeof(in.plug)))
			return -EFAULT;
		return iorail_link_plug(link, &in.plug);
	case IORAIL_USER_RESTART:
		if (copy_from_user(&in.plug, user, sizeof(in.plug)))
			return -EFAULT;
		return iorail_link_restart(link, &in.plug);
	case IORAIL_USER_UNPLUG:
		if (copy_from_user(&in.slot, user, sizeof(in.slot)))
			return -EFAULT;
		return iorail_link_unplug(link, in.slot);
	case IORAIL_USER_REPORT:
		if (copy_from_user(&in.report, user, sizeof(in.report)))
			return -EFAULT;
		return iorail_user_report(link, &in.report);
	case IORAIL_USER_ANSWER:
		if (copy_from_user(&in.answer, user, sizeof(in.answer)))
			return -EFAULT;
		return iorail_link_answer(link, &in.answer);
	default:
		return -ENOTTY;
	}
}

static ssize_t iorail_user_wait(struct file *filp, struct iorail_link *link,
				struct iorail_link_message *message)
{
	for (;;) {
		size_t size = iorail_link_take(link, message);

		if (size)
			return size;
		if ((filp->f_flags & O_NONBLOCK) && !iorail_link_is_readable(link))
			return -EAGAIN;
		if (wait_event_interruptible(link->wait, iorail_link_is_readable(link)))
			return -ERESTARTSYS;
	}
}

static ssize_t iorail_user_read(struct file *filp, char __user *buffer, size_t room,
				loff_t *position)
{
	struct iorail_provider *provider = filp->private_data;
	struct iorail_link_message *message;
	ssize_t size;

	BUILD_BUG_ON(sizeof(*message) != IORAIL_USER_MESSAGE_BYTES);
	if (room < sizeof(*message))
		return -EINVAL;
	/* Outputs that have been taken are not sent again, so try the buffer first. */
	if (fault_in_safe_writeable(buffer, sizeof(*message)))
		return -EFAULT;

	message = kmalloc(sizeof(*message), GFP_KERNEL);
	if (!message)
		return -ENOMEM;

	size = iorail_user_wait(filp, &provider->link, message);
	if (size > 0 && copy_to_user(buffer, message, size))
		size = -EFAULT;
	kfree(message);
	return size;
}

static __poll_t iorail_user_poll(struct file *filp, poll_table *wait)
{
	struct iorail_provider *provider = filp->private_data;

	poll_wait(filp, &provider->link.wait, wait);
	return iorail_link_is_readable(&provider->link) ? EPOLLIN | EPOLLRDNORM : 0;
}

static void iorail_user_free(struct iorail_provider *provider)
{
	mutex_destroy(&provider->device_lock);
	vfree(provider->queue);
	kvfree(provider);
}

static int iorail_user_open(struct inode *inode, struct file *filp)
{
	struct iorail_provider *provider;
	int err = -ENOMEM;

	if (!(filp->f_mode & FMODE_READ) || !(filp->f_mode & FMODE_WRITE))
		return -EINVAL;

	provider = kvzalloc(sizeof(*provider), GFP_KERNEL_ACCOUNT);
	if (!provider)
		return -ENOMEM;
	mutex_init(&provider->device_lock);

	provider->queue = __vmalloc(IORAIL_USER_QUEUE_BYTES, GFP_KERNEL_ACCOUNT);
	if (provider->queue)
		err = iorail_link_init(&provider->link, provider->queue) ?:
		      xa_alloc(&iorail_providers, &provider->id, provider,
			       XA_LIMIT(0, IORAIL_USER_MAX_PROVIDERS - 1), GFP_KERNEL);
	if (err) {
		iorail_user_free(provider);
		return err == -EBUSY ? -EUSERS : err;
	}

	filp->private_data = provider;
	return stream_open(inode, filp);
}

static int iorail_user_release(struct inode *inode, struct file *filp)
{
	struct iorail_provider *provider = filp->private_data;

	iorail_user_destroy(provider);
	xa_erase(&iorail_providers, provider->id);
	iorail_user_free(provider);
	return 0;
}

static const struct file_operations iorail_user_fops = {
	.owner = THIS_MODULE,
	.open = iorail_user_open,
	.release = iorail_user_release,
	.read = iorail_user_read,
	.poll = iorail_user_poll,
	.unlocked_ioctl = iorail_user_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice iorail_user_misc = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = IORAIL_USER_NAME,
	.fops = &iorail_user_fops,
};

static int __init iorail_user_init(void)
{
	int err;

	err = platform_driver_register(&iorail_user_driver);
	if (err)
		return err;

	err = misc_register(&iorail_user_misc);
	if (err)
		platform_driver_unregister(&iorail_user_driver);
	return err;
}
module_init(iorail_user_init);

static void __exit iorail_user_exit(void)
{
	misc_deregister(&iorail_user_misc);
	platform_driver_unregister(&iorail_user_driver);
}
module_exit(iorail_user_exit);

MODULE_DESCRIPTION("An iorail backplane whose modules a program provides");
MODULE_LICENSE("GPL");
