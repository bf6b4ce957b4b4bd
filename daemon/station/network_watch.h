/* SPDX-License-Identifier: GPL-2.0 */
/* The thread that follows and changes the interface, so that the loop never waits for either. */
#ifndef STATION_NETWORK_WATCH_H
#define STATION_NETWORK_WATCH_H

#include "daemon/station/network_link.h"

struct link_watch;

/* Called from the loop after any change to the host's network, and after each order. */
typedef void link_report(void *context, const struct link_state *state, bool order_pending);

/* Fills @state with how the interface stands. Logs the reason and returns NULL on failure. */
struct link_watch *link_watch_new(struct event_base *loop, const struct network_config *config,
				  struct link_state *state, link_report *report, void *context);
void link_watch_free(struct link_watch *watch);

/*
 * Enables the interface and gives it @speed, and @setup unless that has no address; and again
 * whenever it returns. Only an Ethernet interface that the configuration names is ever changed.
 */
void link_watch_order(struct link_watch *watch, const struct ipv4_setup *setup,
		      enum link_speed speed);

/* Replaces the configuration's @served. */
void link_watch_serve(struct link_watch *watch, const union net_address *served);

#endif
