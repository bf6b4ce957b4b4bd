// SPDX-License-Identifier: GPL-2.0
/*
 * A turn is at most one recv(), FRAMES_PER_TURN answers and one send(). While replies are unsent
 * or requests unanswered, the connection waits to be writable instead of readable: that brings
 * its next turn after everyone else's, and holds back a client that does not read. While a
 * request is parked, it reads on without answering, so as to notice a client that goes.
 */
#include "daemon/net/connection.h"

#include "common/clock.h"
#include "daemon/loop.h"
#include "daemon/net/crowd.h"

#include <errno.h>
#include <limits.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#define FRAMES_PER_TURN 32
#define TURN_NS (50 * NS_PER_US) /* costly requests end a turn sooner */

/* A client that has only finished sending looks like one that has gone, until we reply. */
#define HALF_CLOSED_NS NS_PER_S

/* Bytes from @start up to @end are waiting. */
struct buffer {
	uint8_t *data;
	size_t start, end;
};

struct connection {
	const struct connection_setup *setup;
	void *owner;
	int fd;
	struct event *readable;
	struct event *writable;
	struct event *given_up; /* a timer of HALF_CLOSED_NS */
	struct event *awaited; /* one of those three, or NULL */
	struct crowd *crowd; /* that it is awaited in, or NULL for the loop */
	struct event *prompt; /* gives a turn whatever the socket does */
	union net_address peer, local;
	bool parked;
	bool closing;
	bool exhausted; /* the client will send no more */
	struct buffer requests;
	struct buffer replies;
	size_t stale_end; /* requests that begin before this offset are stale */
	bool socket_stale; /* the socket has not been empty since connection_mark_stale() */
	alignas(max_align_t) uint8_t storage[]; /* the protocol's state, then the buffers */
};

static size_t buffer_capacity(const struct connection_setup *setup)
{
	return FRAMES_PER_TURN * setup->protocol->max_frame;
}

static bool would_block(void)
{
	return errno == EAGAIN || errno == EINTR;
}

void connection_mark_stale(struct connection *connection)
{
	int waiting;

	connection->stale_end = connection->requests.end;
	connection->socket_stale = ioctl(connection->fd, FIONREAD, &waiting) < 0 || waiting > 0;
}

/* Returns false once the client has gone. */
static bool receive(struct connection *connection)
{
	struct buffer *requests = &connection->requests;
	size_t consumed = requests->start;
	ssize_t size;

	memmove(requests->data, requests->data + consumed, requests->end - consumed);
	requests->start = 0;
	requests->end -= consumed;
	connection->stale_end -=
		connection->stale_end < consumed ? connection->stale_end : consumed;

	size = recv(connection->fd, requests->data + requests->end,
		    buffer_capacity(connection->setup) - requests->end, 0);
	if (size < 0)
		return would_block();
	connection->exhausted = size == 0;
	requests->end += (size_t)size;
	if (connection->socket_stale)
		connection_mark_stale(connection);
	return true;
}

static ssize_t measure_next(const struct connection *connection)
{
	const struct buffer *requests = &connection->requests;

	return connection->setup->protocol->measure(requests->data + requests->start,
						    requests->end - requests->start);
}

/* The clock costs much beside a cheap request, so it is read only after 1, 2, 4, 8 and 16. */
static bool turn_is_over(unsigned int answered, uint64_t *began_ns)
{
	if (answered == 1)
		*began_ns = monotonic_ns();
	return answered == FRAMES_PER_TURN ||
	       (answered > 1 && powerof2(answered) && monotonic_ns() - *began_ns > TURN_NS);
}

static void answer_requests(struct connection *connection)
{
	const struct connection_setup *setup = connection->setup;
	struct buffer *requests = &connection->requests;
	struct buffer *replies = &connection->replies;
	unsigned int answered = 0;
	uint64_t began_ns = 0;
	ssize_t size;

	while (!connection->parked && !connection->closing &&
	       (size = measure_next(connection)) > 0 && !turn_is_over(answered, &began_ns)) {
		const struct stream_request request = {
			.connection = connection,
			.frame = requests->data + requests->start,
			.size = (size_t)size,
			.stale = requests->start < connection->stale_end,
		};

		size = setup->protocol->answer(setup->context, &request,
					       replies->data + replies->end);
		if (size == NET_PARKED)
			connection->parked = true;
		else
			replies->end += (size_t)size;
		requests->start += request.size;
		answered++;
	}
	if (answered)
		setup->ops->served(connection->owner);
}

/* Returns false once the client has gone. */
static bool send_replies(struct connection *connection)
{
	struct buffer *replies = &connection->replies;
	ssize_t size = send(connection->fd, replies->data + replies->start,
			    replies->end - replies->start, MSG_NOSIGNAL);

	if (size < 0)
		return would_block();
	replies->start += (size_t)size;
	if (replies->start == replies->end)
		replies->start = replies->end = 0;
	return true;
}

/* Returns false if @event, which may be NULL, cannot be waited for. */
static bool await(struct connection *connection, struct event *event)
{
	struct crowd *crowd =
		event && event != connection->given_up ? connection->setup->crowd : NULL;

	if (event == connection->awaited && crowd == connection->crowd)
		return true;
	if (connection->crowd)
		crowd_remove(connection->crowd, connection->awaited);
	else if (connection->awaited)
		event_del(connection->awaited);
	connection->awaited = event;
	connection->crowd = crowd;
	if (crowd)
		return crowd_add(crowd, event);
	if (event == connection->given_up)
		return loop_add_timer(event, HALF_CLOSED_NS) == 0;
	return !event || event_add(event, NULL) == 0;
}

/* Returns false if there is nothing left to wait for. @next is from measure_next(). */
static bool await_next_turn(struct connection *connection, ssize_t next)
{
	size_t unanswered = connection->requests.end - connection->requests.start;

	if (connection->replies.end)
		return await(connection, connection->writable);
	if (connection->parked && connection->exhausted)
		return await(connection, connection->given_up);
	if (connection->parked && unanswered == buffer_capacity(connection->setup))
		return await(connection, NULL);
	if (connection->parked)
		return await(connection, connection->readable);
	if (connection->closing || next < 0)
		return false;
	if (next > 0)
		return await(connection, connection->writable);
	return !connection->exhausted && await(connection, connection->readable);
}

static void take_turn(int fd, short what, void *context)
{
	struct connection *connection = context;
	bool alive = what & EV_READ ? receive(connection) : !(what & EV_TIMEOUT);
	ssize_t next;

	(void)fd;
	if (alive && !connection->replies.end)
		answer_requests(connection);
	if (alive && connection->replies.end)
		alive = send_replies(connection);

	next = measure_next(connection);
	if (!alive || !await_next_turn(connection, next))
		connection->setup->ops->ended(connection->owner, next < 0 && !connection->closing);
}

static void destroy(struct connection *connection)
{
	await(connection, NULL);
	loop_free_event(connection->readable);
	loop_free_event(connection->writable);
	loop_free_event(connection->given_up);
	loop_free_event(connection->prompt);
	close(connection->fd);
	free(connection);
}

struct connection *connection_new(const struct connection_setup *setup, int fd,
				  const union net_address *peer, void *owner)
{
	size_t state_size = setup->protocol->state_size;
	struct connection *connection =
		malloc(sizeof(*connection) + state_size + 2 * buffer_capacity(setup));
	socklen_t size = sizeof(connection->local);

	if (!connection) {
		close(fd);
		return NULL;
	}
	*connection = (struct connection){
		.setup = setup,
		.owner = owner,
		.fd = fd,
		.readable = event_new(setup->loop, fd, EV_READ | EV_PERSIST, take_turn, connection),
		.writable =
			event_new(setup->loop, fd, EV_WRITE | EV_PERSIST, take_turn, connection),
		.given_up = evtimer_new(setup->loop, take_turn, connection),
		.prompt = event_new(setup->loop, -1, 0, take_turn, connection),
		.peer = *peer,
		.requests.data = connection->storage + state_size,
		.replies.data = connection->storage + state_size + buffer_capacity(setup),
	};
	if (!connection->readable || !connection->writable || !connection->given_up ||
	    !connection->prompt || getsockname(fd, &connection->local.any, &size) < 0 ||
	    !await(connection, connection->readable)) {
		destroy(connection);
		return NULL;
	}
	if (setup->protocol->tos)
		setsockopt(fd, IPPROTO_IP, IP_TOS, &setup->protocol->tos, sizeof(int));
	memset(connection->storage, 0, state_size);
	setup->protocol->opened(setup->context, connection);
	return connection;
}

void connection_free(struct connection *connection, enum stream_ending ending)
{
	const struct connection_setup *setup = connection->setup;

	setup->protocol->closed(setup->context, connection, ending);
	if (connection->replies.end)
		send_replies(connection);
	/* Unread requests would turn the close into a reset, which can overtake the last reply. */
	recv(connection->fd, NULL, INT_MAX, MSG_TRUNC);
	destroy(connection);
}

bool connection_is_parked(const struct connection *connection)
{
	return connection->parked;
}

void *connection_state(struct connection *connection)
{
	return connection->storage;
}

const union net_address *connection_peer(const struct connection *connection)
{
	return &connection->peer;
}

const union net_address *connection_local(const struct connection *connection)
{
	return &connection->local;
}

/* There is room: the request was one of its turn's FRAMES_PER_TURN, and the last. */
void connection_finish(struct connection *connection, const uint8_t *reply, size_t size)
{
	struct buffer *replies = &connection->replies;

	connection->parked = false;
	connection->setup->ops->served(connection->owner);
	if (size) {
		memcpy(replies->data + replies->end, reply, size);
		replies->end += size;
		/* At once, since what it acknowledges may be a change of address. */
		send_replies(connection);
	}
	await(connection, NULL);
	event_active(connection->prompt, EV_WRITE, 0);
}

void connection_close(struct connection *connection)
{
	connection->closing = true;
	event_active(connection->prompt, EV_WRITE, 0);
}
