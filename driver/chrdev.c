// SPDX-License-Identifier: GPL-2.0
/* /dev/iorailN. Each open file is one client of the engine, and holds the rail. */
#include <linux/fs.h>
#include <linux/module.h>
#include <linux/pagemap.h>
#include <linux/poll.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "compat.h"
#include "rail.h"
#include "trace.h"

/* Events taken under the lock at a time. */
#define IORAIL_READ_BATCH	8

struct iorail_file {
	struct iorail_rail *rail;
	struct eventfd_ctx *eventfd;
	wait_queue_head_t readers;
	struct iorail_client client;
};

/* Called by the engine, with the rail's lock held. */
void iorail_wake_file(struct iorail_client *client, unsigned int reasons)
{
	struct iorail_file *file = container_of(client, struct iorail_file, client);

	if (reasons & IORAIL_WAKE_QUEUE)
		wake_up_interruptible_all(&file->readers);
	if ((reasons & IORAIL_WAKE_EVENTFD) && file->eventfd)
		iorail_eventfd_signal(file->eventfd);
}

static void iorail_free_file(struct iorail_file *file)
{
	if (file->eventfd)
		eventfd_ctx_put(file->eventfd);
	vfree(file->client.stage);
	kvfree(file);
}

static int iorail_open(struct inode *inode, struct file *filp)
{
	struct iorail_rail *rail = container_of(inode->i_cdev, struct iorail_rail, cdev);
	struct iorail_file *file;
	int err = -ENOMEM;

	file = kvzalloc(sizeof(*file), GFP_KERNEL_ACCOUNT);
	if (!file)
		return -ENOMEM;
	file->rail = rail;
	init_waitqueue_head(&file->readers);

	if (filp->f_mode & FMODE_WRITE) {
		file->client.writable = true;
		file->client.stage = vmalloc_user(sizeof(*file->client.stage));
		if (!file->client.stage)
			goto free;
	}

	spin_lock(&rail->lock);
	err = iorail_engine_open(&rail->engine, &file->client);
	spin_unlock(&rail->lock);
	if (err)
		goto free;

	get_device(&rail->dev);
	filp->private_data = file;
	return stream_open(inode, filp);

free:
	iorail_free_file(file);
	return err;
}

static int iorail_release(struct inode *inode, struct file *filp)
{
	struct iorail_file *file = filp->private_data;
	struct iorail_rail *rail = file->rail;

	spin_lock(&rail->lock);
	iorail_engine_close(&rail->engine, &file->client, ktime_get_ns());
	spin_unlock(&rail->lock);

	iorail_free_file(file);
	put_device(&rail->dev);
	return 0;
}

static __poll_t iorail_readiness(struct iorail_file *file)
{
	__poll_t mask = 0;

	spin_lock(&file->rail->lock);
	if (iorail_state(file->rail) == IORAIL_GONE)
		mask = EPOLLHUP | EPOLLERR;
	else if (file->client.count)
		mask = EPOLLIN | EPOLLRDNORM;
	spin_unlock(&file->rail->lock);
	return mask;
}

static __poll_t iorail_poll(struct file *filp, poll_table *wait)
{
	struct iorail_file *file = filp->private_data;

	poll_wait(filp, &file->readers, wait);
	return iorail_readiness(file);
}

/* Returns the bytes copied, which is 0 if the queue is empty. */
static ssize_t iorail_read_batch(struct iorail_file *file, char __user *buffer, size_t size)
{
	struct iorail_event events[IORAIL_READ_BATCH];
	unsigned int count = min(size, sizeof(events)) / sizeof(events[0]);

	/* An event that has been taken cannot be put back, so try the buffer first. */
	if (fault_in_safe_writeable(buffer, count * sizeof(events[0])))
		return -EFAULT;

	spin_lock(&file->rail->lock);
	count = iorail_client_take_events(&file->client, events, count);
	spin_unlock(&file->rail->lock);

	size = count * sizeof(events[0]);
	return copy_to_user(buffer, events, size) ? -EFAULT : size;
}

static ssize_t iorail_read(struct file *filp, char __user *buffer, size_t size, loff_t *position)
{
	struct iorail_file *file = filp->private_data;
	size_t done = 0;

	size = min(size, IORAIL_QUEUE_EVENTS * sizeof(struct iorail_event));

	for (;;) {
		ssize_t got;

		if (iorail_state(file->rail) == IORAIL_GONE)
			return done ?: -ENODEV;
		if (size - done < sizeof(struct iorail_event))
			return done ?: -EINVAL;

		got = iorail_read_batch(file, buffer + done, size - done);
		if (got > 0)
			done += got;
		else if (done || got)
			return done ?: got;
		else if (filp->f_flags & O_NONBLOCK)
			return -EAGAIN;
		else if (wait_event_interruptible(file->readers, iorail_readiness(file)))
			return -ERESTARTSYS;
	}
}

static int iorail_mmap(struct file *filp, struct vm_area_struct *vma)
{
	struct iorail_file *file = filp->private_data;

	if (iorail_state(file->rail) == IORAIL_GONE)
		return -ENODEV;
	/* Not VM_SHARED, which a shared mapping of a read-only file lacks. */
	if (!(vma->vm_flags & VM_MAYSHARE))
		return -EINVAL;

	switch (vma->vm_pgoff) {
	case IORAIL_MMAP_IMAGE >> PAGE_SHIFT:
		if (vma->vm_flags & VM_WRITE)
			return -EACCES;
		iorail_vm_flags_clear(vma, VM_MAYWRITE);
		return remap_vmalloc_range(vma, file->rail->image, 0);
	case IORAIL_MMAP_STAGE >> PAGE_SHIFT:
		if (!file->client.writable)
			return -EACCES;
		return remap_vmalloc_range(vma, file->client.stage, 0);
	default:
		return -EINVAL;
	}
}

static int iorail_command(struct iorail_file *file, unsigned int command,
			  union iorail_argument *argument)
{
	struct iorail_rail *rail = file->rail;
	int err;

	spin_lock(&rail->lock);
	file->client.pid = task_tgid_nr(current);
	err = iorail_engine_command(&rail->engine, &file->client, command, argument,
				    ktime_get_ns());
	spin_unlock(&rail->lock);
	return err;
}

static int iorail_notify(struct iorail_file *file, union iorail_argument *argument)
{
	struct iorail_rail *rail = file->rail;
	struct eventfd_ctx *eventfd = NULL;
	int err;

	if (argument->watch.eventfd >= 0) {
		eventfd = eventfd_ctx_fdget(argument->watch.eventfd);
		if (IS_ERR(eventfd))
			return iorail_state(rail) == IORAIL_GONE ? -ENODEV : PTR_ERR(eventfd);
	}

	spin_lock(&rail->lock);
	err = iorail_engine_command(&rail->engine, &file->client, IORAIL_IOC_NOTIFY, argument,
				    ktime_get_ns());
	if (!err)
		swap(file->eventfd, eventfd);
	spin_unlock(&rail->lock);

	if (eventfd)
		eventfd_ctx_put(eventfd);
	return err;
}

static int iorail_dispatch(struct iorail_file *file, unsigned int command,
			   union iorail_argument *argument)
{
	struct iorail_rail *rail = file->rail;
	int err;

	switch (command) {
	case IORAIL_IOC_NOTIFY:
		return iorail_notify(file, argument);
	case IORAIL_IOC_SERVICE:
		return iorail_send_service(rail, &file->client, &argument->service);
	case IORAIL_IOC_RESCAN:
		return iorail_command(file, command, argument) ?: iorail_rescan(rail);
	case IORAIL_IOC_SET_CYCLE:
		err = iorail_command(file, command, argument);
		if (!err)
			iorail_kick_thread(rail);
		return err;
	case IORAIL_IOC_COMMIT:
		err = iorail_command(file, command, argument);
		trace_iorail_commit(iorail_number(rail), &argument->commit, err);
		return err;
	default:
		return iorail_command(file, command, argument);
	}
}

static long iorail_ioctl(struct file *filp, unsigned int command, unsigned long address)
{
	void __user *user = (void __user *)address;
	bool answers = _IOC_DIR(command) & _IOC_READ;
	size_t size = _IOC_SIZE(command);
	union iorail_argument argument;
	int err;

	if (command != IORAIL_IOC_SERVICE && !iorail_engine_knows(command))
		return -ENOTTY;

	memset(&argument, 0, sizeof(argument));
	if ((_IOC_DIR(command) & _IOC_WRITE) && copy_from_user(&argument, user, size))
		return -EFAULT;
	/* Find out now that the answer cannot be stored, and not after outputs have moved. */
	if (answers && copy_to_user(user, &argument, size))
		return -EFAULT;

	err = iorail_dispatch(filp->private_data, command, &argument);
	if (!err && answers && copy_to_user(user, &argument, size))
		return -EFAULT;
	return err;
}

const struct file_operations iorail_fops = {
	.owner = THIS_MODULE,
	.open = iorail_open,
	.release = iorail_release,
	.read = iorail_read,
	.poll = iorail_poll,
	.mmap = iorail_mmap,
	.unlocked_ioctl = iorail_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};
