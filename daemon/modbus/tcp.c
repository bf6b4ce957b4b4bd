// SPDX-License-Identifier: GPL-2.0
/* Modbus/TCP. Each connection is a session of the station's. */
#include "daemon/modbus/mbap_exchange.h"

#define NAME "modbus/tcp"

struct tcp_server {
	const struct modbus_core *core;
	struct stream_server *stream;
};

struct tcp_client {
	struct mbap_exchange mbap;
	struct station_client listed;
};

static void on_finished(void *connection, const uint8_t *frame, size_t size)
{
	connection_finish(connection, frame, size);
}

static void opened(void *context, struct connection *connection)
{
	const struct tcp_server *server = context;
	struct tcp_client *client = connection_state(connection);
	const struct station_writer writer = {
		.protocol = STATION_MODBUS,
		.service = NAME,
		.peer = *connection_peer(connection),
		.session = connection,
	};

	mbap_exchange_init(&client->mbap, server->core, &writer, on_finished, connection);
	station_add_client(server->core->station, &client->listed, &client->mbap.exchange.writer,
			   CLIENT_REQUESTING);
	server->core->traffic->tcp_connections++;
}

static ssize_t answer(void *context, const struct stream_request *request, uint8_t *reply)
{
	struct tcp_client *client = connection_state(request->connection);

	(void)context;
	return mbap_exchange_answer(&client->mbap, request->frame, request->size, request->stale,
				    reply);
}

static void closed(void *context, struct connection *connection, enum stream_ending ending)
{
	const struct tcp_server *server = context;
	struct tcp_client *client = connection_state(connection);

	mbap_exchange_abandon(&client->mbap);
	station_remove_client(&client->listed);
	server->core->traffic->tcp_connections--;
	if (ending == STREAM_ENDED)
		station_session_ended(server->core->station, connection);
}

static const struct stream_protocol protocol = {
	.name = NAME,
	.max_frame = MBAP_MAX_FRAME,
	.state_size = sizeof(struct tcp_client),
	.measure = mbap_measure,
	.answer = answer,
	.opened = opened,
	.closed = closed,
};

static void epoch_began(void *self)
{
	stream_server_mark_stale(((struct tcp_server *)self)->stream);
}

static void restarting(void *self)
{
	stream_server_restart(((struct tcp_server *)self)->stream);
}

static void changed(void *self)
{
	struct tcp_server *server = self;
	struct station *station = server->core->station;
	struct station_status status;

	stream_server_set_idle_timeout(server->stream,
				       station_setting(station, SETTING_IDLE_TIMEOUT_MS));
	station_status(station, &status);
	if (!status.restarting)
		stream_server_resume(server->stream);
}

static bool is_on(const struct modbus_config *config)
{
	return net_address_is_set(&config->tcp.address);
}

static bool start(void *self, const struct modbus_core *core)
{
	struct tcp_server *server = self;

	server->core = core;
	server->stream = stream_server_new(core->loop, &core->config->tcp, &protocol, server);
	if (!server->stream)
		return false;
	core->traffic->tcp_port = net_address_port(stream_server_address(server->stream));
	changed(server);
	return true;
}

static void stop(void *self)
{
	stream_server_free(((struct tcp_server *)self)->stream);
}

static void describe(const void *self, FILE *line)
{
	const struct tcp_server *server = self;
	char text[NET_ADDRESS_TEXT];

	fputs(net_address_format(stream_server_address(server->stream), text), line);
}

const struct modbus_transport modbus_tcp = {
	.name = NAME,
	.size = sizeof(struct tcp_server),
	.is_on = is_on,
	.start = start,
	.stop = stop,
	.describe = describe,
	.epoch_began = epoch_began,
	.restarting = restarting,
	.changed = changed,
};
