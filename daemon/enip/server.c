// SPDX-License-Identifier: GPL-2.0
#include "daemon/enip/server.h"

#include "common/log.h"
#include "daemon/enip/class3.h"
#include "daemon/enip/discovery.h"
#include "daemon/enip/io.h"
#include "daemon/enip/session.h"

#include <stdlib.h>

#define MS_PER_S 1000

/* All zero if it is off. */
struct enip_server {
	struct adapter adapter;
	struct stream_server *sessions;
	struct discovery *discovery;
	struct station_observer observer;
};

static void epoch_began(void *context)
{
	stream_server_mark_stale(((struct enip_server *)context)->sessions);
}

static void restarting(void *context)
{
	struct enip_server *server = context;

	stream_server_restart(server->sessions);
	memset(server->adapter.counters, 0, sizeof(server->adapter.counters));
}

static void changed(void *context)
{
	struct enip_server *server = context;
	struct station *station = server->adapter.station;
	uint32_t timeout_s = station_setting(station, SETTING_INACTIVITY_TIMEOUT_S);
	struct station_status status;

	station_status(station, &status);
	if (!status.restarting)
		stream_server_resume(server->sessions);
	stream_server_set_idle_timeout(server->sessions, timeout_s * MS_PER_S);
}

static bool is_on(const struct enip_config *config)
{
	return net_address_is_set(&config->sessions.address);
}

static unsigned int max_connections(const void *section)
{
	const struct enip_config *config = section;

	return is_on(config) ? config->sessions.max_connections : 0;
}

static bool start_parts(struct enip_server *server)
{
	struct adapter *adapter = &server->adapter;

	server->sessions = stream_server_new(adapter->loop, &adapter->config->sessions,
					     &enip_session_protocol, adapter);
	if (!server->sessions)
		return false;
	adapter->port = net_address_port(stream_server_address(server->sessions));
	adapter->class3 = class3_table_new(adapter);
	if (adapter->class3)
		adapter->io = io_new(adapter);
	if (adapter->io)
		server->discovery = discovery_new(adapter);
	if (!server->discovery)
		return false;

	server->observer = (struct station_observer){
		.epoch_began = epoch_began,
		.restarting = restarting,
		.changed = changed,
		.context = server,
	};
	station_observe(adapter->station, &server->observer);
	changed(server);
	return true;
}

static void stop(void *context)
{
	struct enip_server *server = context;

	if (server->observer.context)
		station_unobserve(server->adapter.station, &server->observer);
	discovery_free(server->discovery);
	stream_server_free(server->sessions);
	io_free(server->adapter.io);
	class3_table_free(server->adapter.class3);
	if (server->adapter.station)
		station_show(server->adapter.station, IORAIL_LAMP_ACTIVE, IORAIL_PATTERN_AUTO);
	free(server);
}

static void *start(struct event_base *loop, struct station *station, const void *config)
{
	struct enip_server *server = calloc(1, sizeof(*server));

	if (!server)
		log_line("out of memory");
	if (!server || !is_on(config))
		return server;
	adapter_init(&server->adapter, loop, station, config);
	if (start_parts(server))
		return server;
	stop(server);
	return NULL;
}

static void describe(const void *context, FILE *line)
{
	const struct enip_server *server = context;
	char text[NET_ADDRESS_TEXT];

	if (server->sessions)
		fprintf(line, ", " ENIP_NAME " %s",
			net_address_format(stream_server_address(server->sessions), text));
}

const struct service enip_service = {
	.max_connections = max_connections,
	.start = start,
	.describe = describe,
	.stop = stop,
};
