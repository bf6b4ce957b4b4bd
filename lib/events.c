// SPDX-License-Identifier: LGPL-2.1-or-later
/* The event queue and the eventfd. */
#include <errno.h>
#include <poll.h>

#include "transport.h"

int iorail_watch(struct iorail *rail, uint64_t slots, uint32_t kinds)
{
	struct iorail_watch watch = { .slots = slots, .kinds = kinds };

	return iorail_call(rail, IORAIL_IOC_WATCH, &watch);
}

int iorail_notify(struct iorail *rail, int eventfd, uint64_t slots, uint32_t kinds)
{
	struct iorail_watch watch = { .slots = slots, .kinds = kinds, .eventfd = eventfd };

	return iorail_call(rail, IORAIL_IOC_NOTIFY, &watch);
}

int iorail_event_fd(struct iorail *rail)
{
	return rail->event_fd;
}

static int64_t now_ms(void)
{
	return (int64_t)(iorail_now_ns() / 1000000);
}

int iorail_read_events(struct iorail *rail, struct iorail_event *events, size_t capacity,
		       int timeout_ms)
{
	struct pollfd waiting = { .fd = rail->event_fd, .events = POLLIN };
	int64_t end = now_ms() + timeout_ms;

	if (!capacity)
		return -EINVAL;
	if (capacity > IORAIL_QUEUE_EVENTS)
		capacity = IORAIL_QUEUE_EVENTS;

	/* Another thread may take the events that woke us. */
	for (;;) {
		int taken = rail->transport->take_events(rail, events, capacity);
		int64_t left = end - now_ms();
		int ready;

		if (taken || (timeout_ms >= 0 && left <= 0))
			return taken;
		ready = poll(&waiting, 1, timeout_ms < 0 ? -1 : (int)left);
		if (ready <= 0)
			return ready ? -errno : 0;
	}
}
