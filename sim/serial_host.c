// SPDX-License-Identifier: GPL-2.0
/* The --serial host: the rack is at the far end of a serial port, and the rail is elsewhere. */
#include <errno.h>
#include <event2/bufferevent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/tty.h"
#include "firmware/iorail_unit.h"
#include "sim/chain.h"
#include "sim/host.h"

#define READ_BYTES 4096

/* Twice the answers of a full rack. Beyond it nobody is listening, and a line would lose them. */
#define MAX_UNSENT_BYTES 20000

struct serial_host {
	struct host host; /* first, so that its pointer is also ours */
	struct event_base *base;
	struct bufferevent *port;
	struct event *watchdog;
	struct evbuffer *answers;
	struct chain *chain;
};

static void run_watchdogs(int fd, short what, void *argument)
{
	struct serial_host *self = argument;
	uint32_t wait_us = chain_poll(self->chain, monotonic_ns());
	struct timeval wait = { wait_us / 1000000, wait_us % 1000000 };

	(void)fd;
	(void)what;
	if (wait_us != IORAIL_UNIT_IDLE)
		evtimer_add(self->watchdog, &wait);
}

static void on_characters(struct bufferevent *port, void *argument)
{
	struct serial_host *self = argument;
	uint8_t characters[READ_BYTES];
	size_t count;

	while ((count = bufferevent_read(port, characters, sizeof(characters))))
		chain_receive(self->chain, characters, count, monotonic_ns());
	if (evbuffer_get_length(bufferevent_get_output(port)) < MAX_UNSENT_BYTES)
		bufferevent_write_buffer(port, self->answers);
	evbuffer_drain(self->answers, evbuffer_get_length(self->answers));
	run_watchdogs(-1, 0, self);
}

static void on_hangup(struct bufferevent *port, short what, void *argument)
{
	struct serial_host *self = argument;

	(void)port;
	(void)what;
	log_line("%s: the port has gone", self->host.path);
	self->host.failed = true;
	event_base_loopbreak(self->base);
}

static void changed(struct host *host)
{
	chain_follow_rack(((struct serial_host *)host)->chain);
}

static void catch_up(struct host *host, struct rail_view *view)
{
	*view = (struct rail_view){ .status.cycle =
					    chain_frames(((struct serial_host *)host)->chain) };
}

static void stop(struct host *host)
{
	struct serial_host *self = (struct serial_host *)host;

	if (self->watchdog)
		event_free(self->watchdog);
	if (self->port)
		bufferevent_free(self->port);
	if (self->answers)
		evbuffer_free(self->answers);
	free(self->chain);
	free(self);
}

static bool start(struct serial_host *self, struct rack *rack, uint32_t baud)
{
	int fd = tty_open(self->host.path, &(struct tty_format){ .baud = baud, .stop_bits = 1 });

	if (fd < 0) {
		log_line("%s: %s", self->host.path, tty_strerror(fd));
		return false;
	}
	self->port = bufferevent_socket_new(self->base, fd, BEV_OPT_CLOSE_ON_FREE);
	self->watchdog = evtimer_new(self->base, run_watchdogs, self);
	self->answers = evbuffer_new();
	self->chain = chain_new(rack, baud, self->answers);
	if (!self->port)
		close(fd);
	if (self->port && self->watchdog && self->answers && self->chain) {
		bufferevent_setcb(self->port, on_characters, NULL, on_hangup, self);
		if (bufferevent_enable(self->port, EV_READ) == 0)
			return true;
	}
	log_line("cannot serve %s: %s", self->host.path, strerror(ENOMEM));
	return false;
}

struct host *serial_host_start(struct event_base *base, struct rack *rack, const char *path,
			       uint32_t baud)
{
	static const struct host_ops ops = { changed, catch_up, stop };
	struct serial_host *self = calloc(1, sizeof(*self));

	if (!self) {
		log_line("cannot serve %s: %s", path, strerror(ENOMEM));
		return NULL;
	}
	self->host = (struct host){ .ops = &ops, .path = path, .blind = true };
	self->base = base;
	if (start(self, rack, baud))
		return &self->host;
	stop(&self->host);
	return NULL;
}
