/* SPDX-License-Identifier: GPL-2.0 */
/* A protocol as the daemon sees it. Each @config is the protocol's own section of the
 * configuration. */
#ifndef DAEMON_SERVICE_H
#define DAEMON_SERVICE_H

#include <stdbool.h>
#include <stdio.h>

struct event_base;
struct station;

struct service {
	/* The most clients that it keeps a descriptor for. */
	unsigned int (*max_connections)(const void *config);
	/* Succeeds too if @config turns it off. Logs the reason and returns NULL on failure. */
	void *(*start)(struct event_base *loop, struct station *station, const void *config);
	/* Adds ", name address" to the ready line, for each place where it serves. */
	void (*describe)(const void *server, FILE *line);
	/* Optional: makes it finish, for good. Returns true once @stop would not have to wait. */
	bool (*wind_down)(void *server);
	void (*stop)(void *server);
};

#endif
