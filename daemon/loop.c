// SPDX-License-Identifier: GPL-2.0
#include "daemon/loop.h"

#include "common/clock.h"

#include <sched.h>
#include <signal.h>
#include <stdatomic.h>

/* libevent gives a new event the middle priority, which of two is the lower. */
enum {
	PRIORITY_URGENT,
	PRIORITY_NORMAL,
	PRIORITY_COUNT
};

/* Where the process could run before its loop was first pinned. Constant once it is known. */
static cpu_set_t unpinned_cpus;
static atomic_bool unpinned_cpus_known;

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

static bool run_on(const cpu_set_t *cpus)
{
	return sched_setaffinity(0, sizeof(*cpus), cpus) == 0;
}

static bool run_only_on(uint32_t cpu)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(cpu, &cpus);
	return run_on(&cpus);
}

bool loop_pin(uint32_t cpu)
{
	if (!unpinned_cpus_known && sched_getaffinity(0, sizeof(unpinned_cpus), &unpinned_cpus) < 0)
		return false;
	unpinned_cpus_known = true;
	return cpu == LOOP_ANY_CPU ? run_on(&unpinned_cpus) : run_only_on(cpu);
}

/* An isolated CPU is not among those that we start with, so only trying tells. */
bool loop_can_pin(uint32_t cpu)
{
	cpu_set_t before;

	return sched_getaffinity(0, sizeof(before), &before) == 0 && run_only_on(cpu) &&
	       run_on(&before);
}

/* A signal would only cut one of its calls short, such as a service message. */
int loop_start_thread(pthread_t *thread, void *(*run)(void *context), void *context)
{
	pthread_attr_t attributes;
	sigset_t all, old;
	int error = 0;

	pthread_attr_init(&attributes);
	if (unpinned_cpus_known)
		error = pthread_attr_setaffinity_np(&attributes, sizeof(unpinned_cpus),
						    &unpinned_cpus);
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	if (!error)
		error = pthread_create(thread, &attributes, run, context);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	pthread_attr_destroy(&attributes);
	return error;
}
