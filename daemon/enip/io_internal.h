/* SPDX-License-Identifier: GPL-2.0 */
/* What the files behind io.h share. */
#ifndef ENIP_IO_INTERNAL_H
#define ENIP_IO_INTERNAL_H

#include "daemon/enip/io.h"
#include "daemon/enip/producer.h"
#include "daemon/net/datagram.h"
#include "daemon/net/throttle.h"

#define NEVER UINT64_MAX

/* A producer, and where its packets go. */
struct outlet {
	unsigned int users; /* 0 if it is free */
	struct datagram_route route;
	struct producer producer;
};

struct io_connection {
	struct cip_connection base; /* first, so that it leads back here */
	struct outlet *outlet;
	uint64_t layout_serial;
	uint64_t deadline_ns;
	uint64_t unattended_ns; /* when outputs go safe for want of an owner's first packet */
	bool heard;
	uint32_t sequence; /* of the last packet, once @heard */
	uint64_t written_epoch; /* in which it last drove the outputs */
};

struct io {
	struct adapter *adapter;
	struct station *station;
	struct datagram_server *socket;
	int timer_fd;
	struct event *timer;
	uint64_t armed_ns; /* NEVER while the timer is off */
	uint64_t reviewed_epoch;
	struct station_observer observer;
	struct station_observer input_observer; /* has a context only while it is in use */
	struct throttle send_failures;

	bool owner_timed_out, other_timed_out;
	unsigned int size; /* of both arrays */
	struct outlet *outlets;
	struct io_connection *connections;
};

#define for_each_io_connection(connection, io)                                                     \
	for ((connection) = io_next(io, NULL); (connection); (connection) = io_next(io, connection))

/* io_table.c */
struct io_connection *io_next(const struct io *io, struct io_connection *after);
void io_end(struct io *io, struct io_connection *connection, const char *reason);
void io_time_out(struct io *io, struct io_connection *connection);
void io_dismiss_all(struct io *io);

/* io.c: after connections have come or gone. */
void io_rearrange(struct io *io);

#endif
