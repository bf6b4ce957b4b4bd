// SPDX-License-Identifier: LGPL-2.1-or-later
/* A rail in the kernel: /dev/iorailN. */
#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "transport.h"

/* The driver gives EINTR only before a call has had any effect. */
int iorail_ioctl(int fd, unsigned int command, void *argument)
{
	while (ioctl(fd, command, argument) < 0)
		if (errno != EINTR)
			return -errno;
	return 0;
}

static int device_call(struct iorail *rail, unsigned int command, void *argument)
{
	return iorail_ioctl(rail->fd, command, argument);
}

static int device_open(struct iorail *rail, const char *path, bool writable)
{
	struct iorail_info info = { 0 };
	int err;

	rail->fd = open(path, (writable ? O_RDWR : O_RDONLY) | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	if (rail->fd < 0)
		return -errno;
	rail->event_fd = rail->fd;

	err = device_call(rail, IORAIL_IOC_GET_INFO, &info);
	if (err)
		return err == -ENODEV ? err : -ENOTTY;
	if (info.version != IORAIL_ABI_VERSION)
		return -EPROTO;
	return iorail_map(rail, rail->fd, IORAIL_MMAP_IMAGE, writable ? rail->fd : -1,
			  IORAIL_MMAP_STAGE);
}

static int device_take_events(struct iorail *rail, struct iorail_event *events, size_t capacity)
{
	ssize_t size = read(rail->fd, events, capacity * sizeof(*events));

	if (size < 0)
		return errno == EAGAIN ? 0 : -errno;
	return (int)((size_t)size / sizeof(*events));
}

const struct iorail_transport iorail_device_transport = {
	.open = device_open,
	.call = device_call,
	.take_events = device_take_events,
};
