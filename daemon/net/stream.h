/* SPDX-License-Identifier: GPL-2.0 */
/* A TCP server for a framed protocol: who is let in, and who has to go. */
#ifndef NET_STREAM_H
#define NET_STREAM_H

#include "common/net_address.h"
#include "daemon/net/connection.h"

struct stream_server;

struct stream_config {
	union net_address address;
	uint32_t max_connections;
};

/* @context is for @protocol. Logs the reason and returns NULL on failure. */
struct stream_server *stream_server_new(struct event_base *loop, const struct stream_config *config,
					const struct stream_protocol *protocol, void *context);
void stream_server_free(struct stream_server *server);

const union net_address *stream_server_address(const struct stream_server *server);

/* Closes connections that bring no whole request for this long. 0, as at first, is for never. */
void stream_server_set_idle_timeout(struct stream_server *server, uint32_t milliseconds);

/*
 * Closes every connection, after the replies that it will take at once. New clients then wait
 * until stream_server_resume(), or for 2 s, and are not marked stale meanwhile. Not from within
 * the protocol's callbacks.
 */
void stream_server_restart(struct stream_server *server);
void stream_server_resume(struct stream_server *server);

/* Marks all that has been sent so far, by clients that are still to be accepted too. */
void stream_server_mark_stale(struct stream_server *server);

#endif
