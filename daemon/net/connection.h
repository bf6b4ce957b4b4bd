/* SPDX-License-Identifier: GPL-2.0 */
/* One client of a protocol that answers framed requests on a byte stream, in order. */
#ifndef NET_CONNECTION_H
#define NET_CONNECTION_H

#include "common/net_address.h"
#include "daemon/net/answer.h"

struct event_base;
struct connection;
struct crowd;

struct stream_request {
	struct connection *connection;
	const uint8_t *frame; /* gone once the request is answered or parked */
	size_t size;
	bool stale; /* some of it was already waiting at connection_mark_stale() */
};

enum stream_ending {
	STREAM_ENDED, /* by the client or the protocol, or for the client's silence or garbage */
	STREAM_DISMISSED, /* with all the others, as the server restarts or stops */
};

struct stream_protocol {
	const char *name; /* for the log */
	size_t max_frame; /* either way */
	size_t state_size; /* of connection_state() */
	int tos; /* of its IPv4 replies, from SOCKET_TOS(); or 0 */
	/* The size of the frame that @data begins with; 0 until it is whole; -1 if it is none. */
	ssize_t (*measure)(const uint8_t *data, size_t size);
	/* Writes the reply and returns its size; or NET_NO_REPLY, or NET_PARKED. */
	ssize_t (*answer)(void *context, const struct stream_request *request, uint8_t *reply);
	void (*opened)(void *context, struct connection *connection);
	/* The connection is about to be freed, so a parked request must be given up. */
	void (*closed)(void *context, struct connection *connection, enum stream_ending ending);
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
	struct crowd *crowd; /* or NULL; each connection follows a change after its next turn */
	const struct stream_protocol *protocol;
	void *context; /* for @protocol */
	const struct connection_ops *ops;
};

/* Takes over @fd even if it fails and returns NULL. Nothing is allocated afterwards. */
struct connection *connection_new(const struct connection_setup *setup, int fd,
				  const union net_address *peer, void *owner);
void connection_free(struct connection *connection, enum stream_ending ending);

bool connection_is_parked(const struct connection *connection);

/* Marks all that the client has sent so far. May be called while a request is being answered. */
void connection_mark_stale(struct connection *connection);

/* For the protocol. None of these calls it back. */

/* Its own memory, which begins as zeros. */
void *connection_state(struct connection *connection);

const union net_address *connection_peer(const struct connection *connection);
const union net_address *connection_local(const struct connection *connection);

/* Answers the parked request, with nothing if @size is 0, and lets those behind it go on. */
void connection_finish(struct connection *connection, const uint8_t *reply, size_t size);

/* Ends it once the requests taken so far, the present one included, have their replies. */
void connection_close(struct connection *connection);

#endif
