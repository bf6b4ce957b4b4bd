// SPDX-License-Identifier: GPL-2.0
#include "daemon/loop.h"

#include "common/clock.h"

#include <signal.h>

/* libevent gives a new event the middle priority, which of two is the lower. */
enum {
	PRIORITY_URGENT,
	PRIORITY_NORMAL,
	PRIORITY_COUNT
};

struct event_base *loop_new(void)
{
	/* However many clients are ready, urgent events are looked for 5 times in a 1 ms cycle. */
	static const struct timeval urgent_interval = { .tv_usec = 200 };
	struct event_config *config = event_config_new();
	struct event_base *loop;

	if (!config)
		return NULL;
	event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_IGNORE_ENV);
	event_config_set_max_dispatch_interval(config, &urgent_interval, -1, PRIORITY_NORMAL);
	loop = event_base_new_with_config(config);
	event_config_free(config);
	if (loop && event_base_priority_init(loop, PRIORITY_COUNT) < 0) {
		event_base_free(loop);
		return NULL;
	}
	return loop;
}

struct event *loop_new_urgent_event(struct event_base *loop, int fd, short what,
				    event_callback_fn callback, void *context)
{
	struct event *event = event_new(loop, fd, what, callback, context);

	if (event)
		event_priority_set(event, PRIORITY_URGENT);
	return event;
}

int loop_add_timer(struct event *event, uint64_t nanoseconds)
{
	struct timeval timeout = {
		.tv_sec = (time_t)(nanoseconds / NS_PER_S),
		.tv_usec = (suseconds_t)(nanoseconds % NS_PER_S / NS_PER_US),
	};

	return event_add(event, &timeout);
}

void loop_free_event(struct event *event)
{
	if (event)
		event_free(event);
}

/* A signal would only cut one of its calls short, such as a service message. */
int loop_start_thread(pthread_t *thread, void *(*run)(void *context), void *context)
{
	sigset_t all, old;
	int error;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	error = pthread_create(thread, NULL, run, context);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	return error;
}
