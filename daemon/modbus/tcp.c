// SPDX-License-Identifier: GPL-2.0
#include "daemon/modbus/tcp.h"

#include "common/log.h"
#include "daemon/modbus/handler.h"
#include "daemon/modbus/mbap.h"

#include <stdlib.h>

struct modbus_tcp_server {
	struct station *station;
	struct station_observer observer;
	struct stream_server *stream;
};

/* The unit id is echoed whatever it is: a server that is addressed by IP has no broadcast. */
static size_t answer(void *context, const struct stream_request *request, uint8_t *reply)
{
	struct modbus_tcp_server *server = context;
	const struct station_writer writer = {
		.epoch = request->stale ? STATION_EPOCH_PAST : station_epoch(server->station),
	};
	size_t size = modbus_answer(server->station, &writer, request->frame + MBAP_HEADER_BYTES,
				    request->size - MBAP_HEADER_BYTES, reply + MBAP_HEADER_BYTES);

	return mbap_finish_reply(request->frame, reply, size);
}

static const struct stream_protocol protocol = {
	.name = "modbus/tcp",
	.max_frame = MBAP_MAX_FRAME,
	.measure = mbap_measure,
	.answer = answer,
};

static void on_epoch(void *context)
{
	struct modbus_tcp_server *server = context;

	stream_server_mark_stale(server->stream);
}

struct modbus_tcp_server *modbus_tcp_server_new(struct event_base *loop, struct station *station,
						const struct stream_config *config)
{
	struct modbus_tcp_server *server = malloc(sizeof(*server));

	if (!server) {
		log_line("out of memory");
		return NULL;
	}
	*server = (struct modbus_tcp_server){
		.station = station,
		.observer = { .epoch_began = on_epoch, .context = server },
		.stream = stream_server_new(loop, config, &protocol, server),
	};
	if (!server->stream) {
		free(server);
		return NULL;
	}
	station_observe(station, &server->observer);
	return server;
}

void modbus_tcp_server_free(struct modbus_tcp_server *server)
{
	if (!server)
		return;
	station_unobserve(&server->observer);
	stream_server_free(server->stream);
	free(server);
}

const union net_address *modbus_tcp_server_address(const struct modbus_tcp_server *server)
{
	return stream_server_address(server->stream);
}
