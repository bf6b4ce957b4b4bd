/* SPDX-License-Identifier: GPL-2.0 */
/* One client of a protocol that answers framed requests on a byte stream, in order. */
#ifndef NET_CONNECTION_H
#define NET_CONNECTION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

struct event_base;
struct connection;

struct stream_request {
	const uint8_t *frame;
	size_t size;
	bool stale; /* some of it was already waiting at connection_mark_stale() */
};

struct stream_protocol {
	const char *name; /* for the log */
	size_t max_frame; /* either way */
	/* The size of the frame that @data begins with; 0 until it is whole; -1 if it is none. */
	ssize_t (*measure)(const uint8_t *data, size_t size);
	/* Writes the reply and returns its size. */
	size_t (*answer)(void *context, const struct stream_request *request, uint8_t *reply);
};

struct connection_ops {
	/* At least one request was answered. */
	void (*served)(void *owner);
	/* The owner must now free the connection. @garbled if the client broke the framing. */
	void (*ended)(void *owner, bool garbled);
};

/* What the connections of one server have in common. */
struct connection_setup {
	struct event_base *loop;
	const struct stream_protocol *protocol;
	void *context; /* for @protocol */
	const struct connection_ops *ops;
};

/* Takes over @fd even if it fails and returns NULL. Nothing is allocated afterwards. */
struct connection *connection_new(const struct connection_setup *setup, int fd, void *owner);
void connection_free(struct connection *connection);

/* Marks all that the client has sent so far. May be called while a request is being answered. */
void connection_mark_stale(struct connection *connection);

#endif
