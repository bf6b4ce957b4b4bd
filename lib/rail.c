// SPDX-License-Identifier: LGPL-2.1-or-later
/* Opening and closing a rail, and the calls that concern all of it. */
#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "transport.h"

int iorail_map(struct iorail *rail, int image_fd, off_t image_offset, int stage_fd,
	       off_t stage_offset)
{
	void *memory =
		mmap(NULL, sizeof(*rail->image), PROT_READ, MAP_SHARED, image_fd, image_offset);

	if (memory == MAP_FAILED)
		return -errno;
	rail->image = memory;
	if (stage_fd < 0)
		return 0;

	memory = mmap(NULL, sizeof(*rail->stage), PROT_READ | PROT_WRITE, MAP_SHARED, stage_fd,
		      stage_offset);
	if (memory == MAP_FAILED)
		return -errno;
	rail->stage = memory;
	return 0;
}

int iorail_open(const char *path, unsigned int flags, struct iorail **rail)
{
	struct iorail_status status;
	struct iorail *opened;
	struct stat file;
	int err;

	if (flags & ~IORAIL_OPEN_WRITE)
		return -EINVAL;
	if (stat(path, &file))
		return -errno;
	if (!S_ISSOCK(file.st_mode) && !S_ISCHR(file.st_mode))
		return -ENOTTY;

	opened = calloc(1, sizeof(*opened));
	if (!opened)
		return -ENOMEM;
	opened->transport =
		S_ISSOCK(file.st_mode) ? &iorail_socket_transport : &iorail_device_transport;
	opened->fd = -1;
	opened->event_fd = -1;
	opened->queued_fd = -1;
	pthread_mutex_init(&opened->socket_lock, NULL);

	err = opened->transport->open(opened, path, flags & IORAIL_OPEN_WRITE);
	if (!err)
		err = iorail_read_status(opened, &status);
	if (err) {
		iorail_close(opened);
		return err;
	}
	opened->topology = status.topology;
	*rail = opened;
	return 0;
}

void iorail_close(struct iorail *rail)
{
	if (!rail)
		return;

	/* A mapping keeps the file, and so its claims, alive. */
	if (rail->image)
		munmap((void *)rail->image, sizeof(*rail->image));
	if (rail->stage)
		munmap(rail->stage, sizeof(*rail->stage));
	if (rail->queued_fd >= 0)
		close(rail->queued_fd);
	if (rail->event_fd >= 0 && rail->event_fd != rail->fd)
		close(rail->event_fd);
	if (rail->fd >= 0)
		close(rail->fd);
	pthread_mutex_destroy(&rail->socket_lock);
	free(rail);
}

int iorail_rescan(struct iorail *rail)
{
	return iorail_call(rail, IORAIL_IOC_RESCAN, NULL);
}

int iorail_set_cycle(struct iorail *rail, unsigned int microseconds)
{
	uint32_t value = microseconds;

	return iorail_call(rail, IORAIL_IOC_SET_CYCLE, &value);
}

int iorail_set_lamps(struct iorail *rail, const struct iorail_lamps *lamps)
{
	struct iorail_lamps copy = *lamps;

	return iorail_call(rail, IORAIL_IOC_SET_LAMPS, &copy);
}

int iorail_set_hot_swap(struct iorail *rail, bool on)
{
	uint32_t value = on;

	return iorail_call(rail, IORAIL_IOC_SET_HOT_SWAP, &value);
}
