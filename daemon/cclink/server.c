// SPDX-License-Identifier: GPL-2.0
#include "daemon/cclink/server.h"

#include "common/log.h"
#include "daemon/cclink/cyclic.h"
#include "daemon/cclink/cyclic_frame.h"
#include "daemon/cclink/node.h"
#include "daemon/cclink/search.h"
#include "daemon/cclink/slmp.h"

#include <stdlib.h>

/* All zero if it is off. */
struct cclink_server {
	struct node node;
	struct cyclic *cyclic;
	struct search *search;
	struct slmp *slmp;
};

static bool is_on(const struct cclink_config *config)
{
	return net_address_is_set(&config->address);
}

static unsigned int max_connections(const void *config)
{
	return is_on(config) ? ((const struct cclink_config *)config)->max_connections : 0;
}

static void stop(void *context)
{
	struct cclink_server *server = context;

	cyclic_free(server->cyclic);
	search_free(server->search);
	slmp_free(server->slmp);
	free(server);
}

static void *start(struct event_base *loop, struct station *station, const void *config)
{
	struct cclink_server *server = calloc(1, sizeof(*server));

	if (!server)
		log_line("out of memory");
	if (!server || !is_on(config))
		return server;
	node_init(&server->node, loop, station, config);
	server->cyclic = cyclic_new(&server->node);
	if (server->cyclic)
		server->search = search_new(&server->node);
	if (server->search)
		server->slmp = slmp_new(&server->node);
	if (server->slmp)
		return server;
	stop(server);
	return NULL;
}

static void describe(const void *context, FILE *line)
{
	const struct cclink_server *server = context;
	char text[INET_ADDRSTRLEN];

	if (!server->slmp)
		return;
	fprintf(line, ", " CCLINK_NAME " %s:%u",
		node_format_address(ipv4_of_address(&server->node.config->address), text),
		CYCLIC_PORT);
	slmp_describe(server->slmp, line);
}

const struct service cclink_service = {
	.max_connections = max_connections,
	.start = start,
	.describe = describe,
	.stop = stop,
};
