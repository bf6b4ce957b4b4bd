// SPDX-License-Identifier: GPL-2.0
#include "daemon/net/crowd.h"

#include "daemon/loop.h"

#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#define READY_PER_TURN 32

struct crowd {
	int epoll;
	struct event *readable;
};

/* epoll puts what it has reported behind the other ready sockets, so each gets its turn. */
static void pass_on(int epoll, short what, void *context)
{
	struct epoll_event ready[READY_PER_TURN];
	int count = epoll_wait(epoll, ready, READY_PER_TURN, 0);

	(void)what;
	(void)context;
	for (int i = 0; i < count; i++) {
		struct event *event = ready[i].data.ptr;

		event_active(event, event_get_events(event) & (EV_READ | EV_WRITE), 0);
	}
}

struct crowd *crowd_new(struct event_base *loop)
{
	struct crowd *crowd = calloc(1, sizeof(*crowd));

	if (!crowd)
		return NULL;
	crowd->epoll = epoll_create1(EPOLL_CLOEXEC);
	if (crowd->epoll >= 0)
		crowd->readable =
			event_new(loop, crowd->epoll, EV_READ | EV_PERSIST, pass_on, NULL);
	if (!crowd->readable || event_add(crowd->readable, NULL) < 0) {
		crowd_free(crowd);
		return NULL;
	}
	return crowd;
}

void crowd_free(struct crowd *crowd)
{
	if (!crowd)
		return;
	loop_free_event(crowd->readable);
	if (crowd->epoll >= 0)
		close(crowd->epoll);
	free(crowd);
}

bool crowd_add(struct crowd *crowd, struct event *event)
{
	struct epoll_event interest = {
		.events = event_get_events(event) & EV_READ ? EPOLLIN : EPOLLOUT,
		.data.ptr = event,
	};

	return epoll_ctl(crowd->epoll, EPOLL_CTL_ADD, event_get_fd(event), &interest) == 0;
}

void crowd_remove(struct crowd *crowd, struct event *event)
{
	epoll_ctl(crowd->epoll, EPOLL_CTL_DEL, event_get_fd(event), NULL);
	event_del(event); /* it may have been passed on already */
}
