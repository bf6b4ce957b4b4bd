/* SPDX-License-Identifier: GPL-2.0 */
/* What runs a rail over the rack: the engine in this process, the kernel, or a serial peer. */
#ifndef SIM_HOST_H
#define SIM_HOST_H

#include <event2/event.h>

#include "sim/rack.h"

struct host;

/* What the rail's users see at the moment. */
struct rail_view {
	struct iorail_status status;
	uint64_t starting; /* slots whose module is still being set up */
};

struct host_ops {
	/* Tells the rail that the rack has changed. */
	void (*changed)(struct host *host);
	/* Fills in @view, and gives the rack the outputs of all cycles up to the one in it. */
	void (*catch_up)(struct host *host, struct rail_view *view);
	/* Removes the rail, gives the rack its last outputs, and frees the host. */
	void (*stop)(struct host *host);
};

struct host {
	const struct host_ops *ops;
	const char *path; /* what users open */
	unsigned int lag; /* cycles that may end without having seen a change made now */
	bool blind; /* it cannot see the rail, so there is no waiting for that */
	bool failed; /* it cannot go on, has said why, and has ended the event loop */
};

/* These return once the rail has been scanned; or say why not and give NULL. */
struct host *socket_host_start(struct event_base *base, struct rack *rack, const char *path);
struct host *kernel_host_start(struct event_base *base, struct rack *rack);

/* Returns once the port is open; or says why not and gives NULL. */
struct host *serial_host_start(struct event_base *base, struct rack *rack, const char *path,
			       uint32_t baud);

#endif
