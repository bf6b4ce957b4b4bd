// SPDX-License-Identifier: GPL-2.0
#include "daemon/modbus/server.h"

#include "common/log.h"
#include "daemon/modbus/mbap.h"
#include "daemon/modbus/transport.h"

#include <stdlib.h>

static const struct modbus_transport *const transports[] = { &modbus_tcp, &modbus_udp,
							     &modbus_rtu };

#define TRANSPORT_COUNT (sizeof(transports) / sizeof(transports[0]))

struct modbus_server {
	struct modbus_core core;
	/* Each one's context is its transport's self, or NULL if that is off. */
	struct station_observer observers[TRANSPORT_COUNT];
};

static unsigned int max_connections(const void *section)
{
	const struct modbus_config *config = section;

	return modbus_tcp.is_on(config) ? config->tcp.max_connections : 0;
}

static bool start_core(struct modbus_core *core)
{
	core->handler = modbus_handler_new(core->station);
	if (!core->handler)
		return false;
	core->traffic = modbus_handler_traffic(core->handler);
	core->traffic->tcp_port = MBAP_PORT;
	core->traffic->rtu_address = (uint8_t)core->config->rtu.address;
	if (core->config->trace) {
		core->trace = modbus_trace_new(core->loop);
		if (!core->trace) {
			log_line("out of memory");
			return false;
		}
	}
	return true;
}

static bool start_transport(const struct modbus_core *core,
			    const struct modbus_transport *transport,
			    struct station_observer *observer)
{
	void *self;

	if (!transport->is_on(core->config))
		return true;
	self = calloc(1, transport->size);
	if (!self) {
		log_line("out of memory");
		return false;
	}
	if (!transport->start(self, core)) {
		transport->stop(self);
		free(self);
		return false;
	}
	*observer = (struct station_observer){
		.epoch_began = transport->epoch_began,
		.restarting = transport->restarting,
		.changed = transport->changed,
		.context = self,
	};
	station_observe(core->station, observer);
	return true;
}

static void stop(void *context)
{
	struct modbus_server *server = context;

	for (size_t i = 0; i < TRANSPORT_COUNT; i++) {
		struct station_observer *observer = &server->observers[i];

		if (!observer->context)
			continue;
		station_unobserve(server->core.station, observer);
		transports[i]->stop(observer->context);
		free(observer->context);
	}
	modbus_trace_free(server->core.trace);
	if (server->core.handler)
		modbus_handler_free(server->core.handler);
	free(server);
}

static void *start(struct event_base *loop, struct station *station, const void *config)
{
	struct modbus_server *server = calloc(1, sizeof(*server));
	bool started;

	if (!server) {
		log_line("out of memory");
		return NULL;
	}
	server->core = (struct modbus_core){ .loop = loop, .station = station, .config = config };
	started = start_core(&server->core);
	for (size_t i = 0; started && i < TRANSPORT_COUNT; i++)
		started = start_transport(&server->core, transports[i], &server->observers[i]);
	if (started)
		return server;
	stop(server);
	return NULL;
}

static void describe(const void *context, FILE *line)
{
	const struct modbus_server *server = context;

	for (size_t i = 0; i < TRANSPORT_COUNT; i++) {
		if (!server->observers[i].context)
			continue;
		fprintf(line, ", %s ", transports[i]->name);
		transports[i]->describe(server->observers[i].context, line);
	}
}

const struct service modbus_service = {
	.max_connections = max_connections,
	.start = start,
	.describe = describe,
	.stop = stop,
};
