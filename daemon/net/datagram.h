/* SPDX-License-Identifier: GPL-2.0 */
/* A UDP server for a protocol that answers each datagram with at most one. */
#ifndef NET_DATAGRAM_H
#define NET_DATAGRAM_H

#include "common/net_address.h"
#include "daemon/net/answer.h"
#include "daemon/net/socket.h"

struct event_base;
struct datagram_server;

/* It lasts until it is answered, which for a parked one is by datagram_finish(). */
struct datagram_request {
	const uint8_t *frame;
	size_t size;
	union net_address peer;
	union net_address local; /* where the reply leaves from: the address that was asked */
	unsigned int interface; /* the index of the one that it came in by */
	bool broadcast; /* or multicast; @local is then ours on that network, or unspecified */
	bool stale; /* it was already waiting at datagram_server_mark_stale() */
	uint64_t waited_ns; /* in the socket, if the protocol's options have SO_TIMESTAMPNS */
	void *state; /* the protocol's own, as the last request in this place left it */
};

struct datagram_protocol {
	const char *name; /* for the log */
	size_t max_frame; /* either way; a longer datagram is dropped */
	size_t state_size;
	unsigned int max_parked; /* with one more than this, datagrams are dropped */
	const struct socket_option *options; /* or NULL */
	/* Writes the reply and returns its size; or NET_NO_REPLY, or NET_PARKED. */
	ssize_t (*answer)(void *context, struct datagram_request *request, uint8_t *reply);
	/* The server is being freed, and this request is still parked. */
	void (*abandon)(void *context, struct datagram_request *request);
};

/* @context is for @protocol. Logs the reason and returns NULL on failure. */
struct datagram_server *datagram_server_new(struct event_base *loop,
					    const union net_address *address,
					    const struct datagram_protocol *protocol,
					    void *context);
void datagram_server_free(struct datagram_server *server);

/* The address as bound, which tells the port if 0 was asked for. */
const union net_address *datagram_server_address(const struct datagram_server *server);

/* Marks what is waiting, and what joins it before the queue has once been empty. */
void datagram_server_mark_stale(struct datagram_server *server);

/* Serves a few waiting datagrams ahead of their turn. Returns false once none is left. */
bool datagram_server_poll(struct datagram_server *server);

/* How a datagram that answers none leaves an IPv4 server. */
struct datagram_route {
	union net_address peer;
	struct in_addr source; /* which for a multicast group also chooses the interface */
	unsigned int interface; /* 0 unless it must leave by that one */
	int tos;
	int ttl; /* 0 for the host's */
};

/* Returns 0, or the errno for which it was not sent. */
int datagram_server_send(struct datagram_server *server, const struct datagram_route *route,
			 const uint8_t *data, size_t size);

/* Answers a parked request, with nothing if @size is 0. */
void datagram_finish(struct datagram_request *request, const uint8_t *reply, size_t size);

/* Counts a request that gets no reply for being wrong, and logs at most one a second. */
void datagram_reject(struct datagram_request *request, const char *reason);

#endif
