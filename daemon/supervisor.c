// SPDX-License-Identifier: GPL-2.0
/*
 * sd_notify() blocks while systemd's queue is full, and a loop that waits loses its lease. So the
 * loop makes each message, the watchdog's too, and a courier thread only carries it.
 *
 * libsystemd finds the socket in the environment each time. Children get an environment of their
 * own, without it.
 */
#include "daemon/supervisor.h"

#include "common/clock.h"
#include "common/log.h"
#include "daemon/loop.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#define MESSAGE_BYTES 512
#define FEEDS_PER_PERIOD 4
#define FAREWELL_S 2
#define STATUS "STATUS="

enum {
	LOOP_END,
	COURIER_END,
};

struct supervisor {
	bool listens;
	int ends[2];
	pthread_t courier;
	struct event *feed;
	char status[MESSAGE_BYTES];
};

static void *carry(void *context)
{
	int end = (int)(intptr_t)context;
	char message[MESSAGE_BYTES + 1];
	ssize_t size;

	while ((size = recv(end, message, MESSAGE_BYTES, 0)) > 0) {
		message[size] = '\0';
		sd_notify(0, message);
	}
	return NULL;
}

static void tell(const struct supervisor *supervisor, const char *message)
{
	if (supervisor->listens)
		send(supervisor->ends[LOOP_END], message, strlen(message),
		     MSG_DONTWAIT | MSG_NOSIGNAL);
}

static void on_feed(int fd, short what, void *supervisor)
{
	(void)fd;
	(void)what;
	tell(supervisor, "WATCHDOG=1");
}

static bool start_courier(struct supervisor *supervisor)
{
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, supervisor->ends) < 0)
		return false;
	/* NOLINTNEXTLINE(performance-no-int-to-ptr): it may outlive all that is ours. */
	errno = loop_start_thread(&supervisor->courier, carry,
				  (void *)(intptr_t)supervisor->ends[COURIER_END]);
	supervisor->listens = !errno;
	if (!supervisor->listens) {
		close(supervisor->ends[LOOP_END]);
		close(supervisor->ends[COURIER_END]);
	}
	return supervisor->listens;
}

static bool start_feeding(struct supervisor *supervisor, struct event_base *loop)
{
	uint64_t period_us;

	if (sd_watchdog_enabled(0, &period_us) <= 0)
		return true;
	supervisor->feed = loop_new_urgent_event(loop, -1, EV_PERSIST, on_feed, supervisor);
	return supervisor->feed &&
	       loop_add_timer(supervisor->feed, period_us / FEEDS_PER_PERIOD * NS_PER_US) == 0;
}

struct supervisor *supervisor_new(struct event_base *loop)
{
	struct supervisor *supervisor = calloc(1, sizeof(*supervisor));

	if (!supervisor || !getenv("NOTIFY_SOCKET") ||
	    (start_courier(supervisor) && start_feeding(supervisor, loop)))
		return supervisor;
	supervisor_free(supervisor);
	return NULL;
}

void supervisor_free(struct supervisor *supervisor)
{
	struct timespec limit;

	if (!supervisor)
		return;
	loop_free_event(supervisor->feed);
	if (supervisor->listens) {
		close(supervisor->ends[LOOP_END]);
		clock_gettime(CLOCK_REALTIME, &limit);
		limit.tv_sec += FAREWELL_S;
		if (pthread_timedjoin_np(supervisor->courier, NULL, &limit) == 0)
			close(supervisor->ends[COURIER_END]);
		else
			pthread_detach(supervisor->courier);
	}
	free(supervisor);
}

void supervisor_ready(struct supervisor *supervisor)
{
	tell(supervisor, "READY=1");
}

/* Type=notify-reload wants the time, to match this with its signal. */
void supervisor_reloading(struct supervisor *supervisor)
{
	char message[MESSAGE_BYTES];

	snprintf(message, sizeof(message), "RELOADING=1\nMONOTONIC_USEC=%" PRIu64,
		 (uint64_t)(monotonic_ns() / NS_PER_US));
	tell(supervisor, message);
}

void supervisor_stopping(struct supervisor *supervisor)
{
	tell(supervisor, "STOPPING=1");
}

void supervisor_status(struct supervisor *supervisor, const char *format, ...)
{
	char text[MESSAGE_BYTES], message[MESSAGE_BYTES] = STATUS;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	/* A line break would begin another assignment. */
	log_escape(message + strlen(STATUS), sizeof(message) - strlen(STATUS), text);
	if (strcmp(message, supervisor->status) == 0)
		return;
	memcpy(supervisor->status, message, sizeof(message));
	tell(supervisor, message);
}
