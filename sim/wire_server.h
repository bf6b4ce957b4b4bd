/* SPDX-License-Identifier: GPL-2.0 */
/* Serves a local rail to libiorail, as lib/wire.h describes. */
#ifndef SIM_WIRE_SERVER_H
#define SIM_WIRE_SERVER_H

#include <event2/event.h>

#include "sim/local_rail.h"

struct wire_server;

/* For the rail whose clients are served here. */
extern const struct iorail_engine_ops wire_server_engine_ops;

/* Says why and returns NULL if it cannot. @served runs after each request. */
struct wire_server *wire_server_open(struct event_base *base, const char *path,
				     struct local_rail *rail, void (*served)(void *context),
				     void *context);

/* Hangs up on every client. Does nothing with NULL. */
void wire_server_close(struct wire_server *server);

#endif
