// SPDX-License-Identifier: GPL-2.0
/* The --socket host: keeps a local rail's time, and serves it. */
#include <stdlib.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/slots.h"
#include "sim/host.h"
#include "sim/wire_server.h"

struct socket_host {
	struct host host; /* first, so that its pointer is also ours */
	struct local_rail rail;
	struct wire_server *server;
	int timer;
	uint64_t armed_for;
	struct event *expired;
};

/* Setting the timer also clears its last expiry. */
static void arm_timer(struct socket_host *self)
{
	uint64_t deadline = iorail_engine_deadline(&self->rail.engine);
	struct itimerspec setting = {
		.it_value = { (time_t)(deadline / NS_PER_S), (long)(deadline % NS_PER_S) },
	};

	timerfd_settime(self->timer, TFD_TIMER_ABSTIME, &setting, NULL);
	self->armed_for = deadline;
}

static void on_expired(int fd, short what, void *argument)
{
	struct socket_host *self = argument;

	(void)fd;
	(void)what;
	if (monotonic_ns() >= self->armed_for)
		local_rail_tick(&self->rail);
	arm_timer(self);
}

/* A request may have set the cycle time, or run a cycle for a scan. */
static void on_served(void *context)
{
	struct socket_host *self = context;

	if (iorail_engine_deadline(&self->rail.engine) != self->armed_for)
		arm_timer(self);
}

static void changed(struct host *host)
{
	(void)host;
	/* Each cycle looks at the rack itself. */
}

static void catch_up(struct host *host, struct rail_view *view)
{
	const struct iorail_image *image = ((struct socket_host *)host)->rail.engine.image;

	*view = (struct rail_view){ .status = image->status };
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		if (image->slots[slot].state == IORAIL_SLOT_STARTING)
			view->starting |= IORAIL_SLOT_BIT(slot);
	}
}

static void stop(struct host *host)
{
	struct socket_host *self = (struct socket_host *)host;

	if (self->rail.image.address)
		local_rail_stop(&self->rail);
	wire_server_close(self->server);
	shared_memory_destroy(&self->rail.image);
	if (self->expired)
		event_free(self->expired);
	if (self->timer >= 0)
		close(self->timer);
	free(self);
}

static int start_rail(struct socket_host *self, struct event_base *base, struct rack *rack)
{
	int error;

	self->timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
	if (self->timer < 0)
		return -errno;
	self->expired = event_new(base, self->timer, EV_READ | EV_PERSIST, on_expired, self);
	if (!self->expired || event_add(self->expired, NULL) < 0)
		return -ENOMEM;
	error = local_rail_start(&self->rail, rack, &wire_server_engine_ops);
	if (!error)
		arm_timer(self);
	return error;
}

struct host *socket_host_start(struct event_base *base, struct rack *rack, const char *path)
{
	static const struct host_ops ops = { changed, catch_up, stop };
	struct socket_host *self = calloc(1, sizeof(*self));
	int error = self ? start_rail(self, base, rack) : -ENOMEM;

	if (error)
		log_line("cannot start the rail: %s", strerror(-error));
	if (!self)
		return NULL;
	self->host = (struct host){ .ops = &ops, .path = path };
	if (!error)
		self->server = wire_server_open(base, path, &self->rail, on_served, self);
	if (self->server)
		return &self->host;
	stop(&self->host);
	return NULL;
}
