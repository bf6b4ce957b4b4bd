// SPDX-License-Identifier: GPL-2.0
#include "daemon/net/listener.h"

#include "common/clock.h"
#include "common/log.h"
#include "daemon/loop.h"
#include "daemon/net/socket.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define ACCEPTS_PER_TURN 16
#define PAUSE_NS (100 * NS_PER_MS)

#define KEEPALIVE_IDLE_S 10
#define KEEPALIVE_INTERVAL_S 5
#define DEAD_PEER_MS 25000
#define SOCKET_BUFFER_BYTES 65536

struct listener {
	const char *name;
	union net_address address;
	listener_accepted *accepted;
	void *context;
	int fd;
	struct event *readable;
	struct event *resume;
	bool starved; /* the last accept failed for want of descriptors or memory */
	bool stale; /* the queue has not been empty since listener_mark_stale() */
	uint64_t held_until_ns;
};

/* Accepted sockets inherit these. */
static const struct socket_option options[] = {
	{ SOL_SOCKET, SO_REUSEADDR, 1 },
	/* A reply must not wait for the previous one to be acknowledged. */
	{ IPPROTO_TCP, TCP_NODELAY, 1 },
	/* A pulled cable ends the connection, with or without data in flight. */
	{ SOL_SOCKET, SO_KEEPALIVE, 1 },
	{ IPPROTO_TCP, TCP_KEEPIDLE, KEEPALIVE_IDLE_S },
	{ IPPROTO_TCP, TCP_KEEPINTVL, KEEPALIVE_INTERVAL_S },
	{ IPPROTO_TCP, TCP_USER_TIMEOUT, DEAD_PEER_MS },
	/* Left alone, the buffers of a client that never reads would grow to megabytes. */
	{ SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER_BYTES },
	{ SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER_BYTES },
	{ 0 },
};

/* Returns false with errno set. */
static bool open_socket(struct listener *listener)
{
	listener->fd = socket_open(SOCK_STREAM, options, NULL, &listener->address);
	return listener->fd >= 0 && listen(listener->fd, SOMAXCONN) == 0;
}

void listener_mark_stale(struct listener *listener)
{
	if (monotonic_ns() >= listener->held_until_ns)
		listener->stale = input_is_waiting(listener->fd);
}

void listener_hold(struct listener *listener, uint64_t limit_ns)
{
	listener->held_until_ns = monotonic_ns() + limit_ns;
	event_del(listener->readable);
	loop_add_timer(listener->resume, limit_ns);
}

void listener_release(struct listener *listener)
{
	if (!listener->held_until_ns)
		return;
	listener->held_until_ns = 0;
	loop_add_timer(listener->resume, 0);
}

/* The socket stays readable while we cannot accept, so watching it would be a busy loop. */
static void pause_accepting(struct listener *listener)
{
	if (!listener->starved)
		log_line("%s: cannot accept clients for now: %s", listener->name, strerror(errno));
	listener->starved = true;
	event_del(listener->readable);
	loop_add_timer(listener->resume, PAUSE_NS);
}

static void on_resume(int fd, short what, void *context)
{
	struct listener *listener = context;

	(void)fd;
	(void)what;
	listener->held_until_ns = 0;
	if (event_add(listener->readable, NULL) < 0)
		pause_accepting(listener);
}

static void on_readable(int fd, short what, void *context)
{
	struct listener *listener = context;

	(void)what;
	for (unsigned int i = 0; i < ACCEPTS_PER_TURN; i++) {
		union net_address peer = { 0 };
		socklen_t size = sizeof(peer);
		int client = accept4(fd, &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
		bool stale = listener->stale;

		if (client < 0 &&
		    (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM))
			pause_accepting(listener);
		if (stale)
			listener_mark_stale(listener);
		if (client < 0)
			return;
		listener->starved = false;
		listener->accepted(listener->context, client, &peer, stale);
	}
}

struct listener *listener_new(struct event_base *loop, const char *name,
			      const union net_address *address, listener_accepted *accepted,
			      void *context)
{
	struct listener *listener = malloc(sizeof(*listener));
	char text[NET_ADDRESS_TEXT];
	const char *reason;

	if (listener) {
		*listener = (struct listener){
			.name = name, .address = *address, .accepted = accepted, .context = context
		};
	}
	if (listener && open_socket(listener)) {
		listener->readable =
			event_new(loop, listener->fd, EV_READ | EV_PERSIST, on_readable, listener);
		listener->resume = evtimer_new(loop, on_resume, listener);
		if (listener->readable && listener->resume &&
		    event_add(listener->readable, NULL) == 0)
			return listener;
	}
	reason = strerror(errno);
	log_line("%s: cannot listen on %s: %s", name, net_address_format(address, text), reason);
	listener_free(listener);
	return NULL;
}

void listener_free(struct listener *listener)
{
	if (!listener)
		return;
	loop_free_event(listener->readable);
	loop_free_event(listener->resume);
	if (listener->fd >= 0)
		close(listener->fd);
	free(listener);
}

const union net_address *listener_address(const struct listener *listener)
{
	return &listener->address;
}
