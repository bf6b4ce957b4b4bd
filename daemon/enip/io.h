/* SPDX-License-Identifier: GPL-2.0 */
/* Class 1 connections. They have one socket and one timer, and outlive their sessions. */
#ifndef ENIP_IO_H
#define ENIP_IO_H

#include "daemon/enip/adapter.h"

/* Logs the reason and returns NULL on failure. */
struct io *io_new(struct adapter *adapter);
void io_free(struct io *io);

/* Ends the connections that the station can no longer serve, and describes it as it then is. */
void io_review(struct io *io, struct station_status *status);

/* What an open needs beside the request, and what it leaves for the reply. */
struct io_opening {
	const struct station_status *status; /* from io_review() */
	uint16_t port; /* for unicast T->O data, or 0 */
	uint32_t group; /* set to the multicast group, if any */
};

bool io_open(struct io *io, struct forward_open *request, const struct terms *terms,
	     const struct origin *origin, struct io_opening *opening, struct refusal *refusal);
struct cip_connection *io_find(struct io *io, const struct triad *triad);
void io_close(struct io *io, struct cip_connection *connection);

/* Does what is due. For between requests that come many at a time. */
void io_catch_up(struct io *io);

struct io_summary {
	unsigned int count;
	bool owned;
	bool idle; /* it has an owner, which is not running */
	bool timed_out; /* an owner, with none since; or another, with none at all open */
};

struct io_summary io_summarize(const struct io *io);

#endif
