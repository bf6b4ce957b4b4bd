// SPDX-License-Identifier: GPL-2.0
/*
 * A turn is at most one recv(), FRAMES_PER_TURN answers and one send(). While replies are unsent
 * or requests unanswered, the connection waits to be writable instead of readable: that brings
 * its next turn after everyone else's, and holds back a client that does not read.
 */
#include "daemon/net/connection.h"

#include "daemon/loop.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#define FRAMES_PER_TURN 32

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
	bool behind; /* waiting on @writable */
	struct buffer requests;
	struct buffer replies;
	size_t stale_end; /* requests that begin before this offset are stale */
	bool socket_stale; /* the socket has not been empty since connection_mark_stale() */
	uint8_t storage[];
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
	if (size <= 0)
		return size < 0 && would_block();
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

static void answer_requests(struct connection *connection)
{
	const struct connection_setup *setup = connection->setup;
	struct buffer *requests = &connection->requests;
	struct buffer *replies = &connection->replies;
	unsigned int answered = 0;
	ssize_t size;

	while (answered < FRAMES_PER_TURN && (size = measure_next(connection)) > 0) {
		const struct stream_request request = {
			.frame = requests->data + requests->start,
			.size = (size_t)size,
			.stale = requests->start < connection->stale_end,
		};

		replies->end += setup->protocol->answer(setup->context, &request,
							replies->data + replies->end);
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

static bool set_behind(struct connection *connection, bool behind)
{
	if (behind == connection->behind)
		return true;
	connection->behind = behind;
	event_del(behind ? connection->readable : connection->writable);
	return event_add(behind ? connection->writable : connection->readable, NULL) == 0;
}

static void take_turn(int fd, short what, void *context)
{
	struct connection *connection = context;
	bool alive = connection->behind || receive(connection);
	ssize_t next;

	(void)fd;
	(void)what;
	if (alive && !connection->replies.end)
		answer_requests(connection);
	if (alive && connection->replies.end)
		alive = send_replies(connection);

	next = measure_next(connection);
	if (next < 0 && !connection->replies.end)
		connection->setup->ops->ended(connection->owner, true);
	else if (!alive || !set_behind(connection, connection->replies.end || next > 0))
		connection->setup->ops->ended(connection->owner, false);
}

struct connection *connection_new(const struct connection_setup *setup, int fd, void *owner)
{
	struct connection *connection = malloc(sizeof(*connection) + 2 * buffer_capacity(setup));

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
		.requests.data = connection->storage,
		.replies.data = connection->storage + buffer_capacity(setup),
	};
	if (!connection->readable || !connection->writable ||
	    event_add(connection->readable, NULL) < 0) {
		connection_free(connection);
		return NULL;
	}
	return connection;
}

void connection_free(struct connection *connection)
{
	loop_free_event(connection->readable);
	loop_free_event(connection->writable);
	close(connection->fd);
	free(connection);
}
