/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The one seam between the library and the engine's two hosts. */
#ifndef IORAIL_TRANSPORT_H
#define IORAIL_TRANSPORT_H

#include <linux/iorail.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/types.h>
#include <time.h>

#include "iorail.h"

/* Each call returns 0, a count, or a negative errno. */
struct iorail_transport {
	/* Sets the handle's descriptors and mappings; iorail_close() undoes any part of it. */
	int (*open)(struct iorail *rail, const char *path, bool writable);
	/* Carries out an ioctl of <linux/iorail.h>. */
	int (*call)(struct iorail *rail, unsigned int command, void *argument);
	/* Takes queued events without waiting. */
	int (*take_events)(struct iorail *rail, struct iorail_event *events, size_t capacity);
	/* Optional. Whether the host has died without saying so in an image of this age. */
	bool (*has_died)(struct iorail *rail, uint64_t time_ns, uint32_t cycle_us);
};

struct iorail {
	const struct iorail_transport *transport;
	int fd;
	int event_fd; /* the same as fd for a device */
	const struct iorail_image *image;
	struct iorail_stage *stage; /* NULL if read-only */
	atomic_uint topology; /* the scan that the caller has seen */

	/* A simulator that is killed cannot mark its image as gone, so a call that finds out does.
	 */
	atomic_bool gone;
	int queued_fd; /* the simulator's IORAIL_WIRE_FD_QUEUED */
	pthread_mutex_t socket_lock; /* keeps a request and its reply together */
};

extern const struct iorail_transport iorail_device_transport;
extern const struct iorail_transport iorail_socket_transport;

/* Maps the image, and the stage unless @stage_fd is -1. */
int iorail_map(struct iorail *rail, int image_fd, off_t image_offset, int stage_fd,
	       off_t stage_offset);

/* Copies part of the image, from one instant. */
int iorail_copy_image(struct iorail *rail, void *to, const void *from, size_t size);

/* A service message whose answer has no data. */
int iorail_send(struct iorail *rail, unsigned int slot, uint32_t code, uint32_t offset,
		const void *data, size_t size);

/* An ioctl that is tried again after a signal. Returns 0 or a negative errno. */
int iorail_ioctl(int fd, unsigned int command, void *argument);

static inline uint64_t iorail_now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static inline bool iorail_is_slot(unsigned int slot)
{
	return slot >= 1 && slot <= IORAIL_MAX_SLOT;
}

static inline int iorail_call(struct iorail *rail, unsigned int command, void *argument)
{
	return rail->transport->call(rail, command, argument);
}

#endif
