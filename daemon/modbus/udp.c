// SPDX-License-Identifier: GPL-2.0
/* Modbus/UDP: the frames of Modbus/TCP, one to a datagram. */
#include "daemon/modbus/mbap_exchange.h"
#include "daemon/net/datagram.h"

#define NAME "modbus/udp"

struct udp_server {
	const struct modbus_core *core;
	struct datagram_server *datagrams;
};

static void on_finished(void *request, const uint8_t *frame, size_t size)
{
	datagram_finish(request, frame, size);
}

static ssize_t answer(void *context, struct datagram_request *request, uint8_t *reply)
{
	const struct modbus_core *core = ((struct udp_server *)context)->core;
	const struct station_writer client = {
		.protocol = STATION_MODBUS,
		.service = NAME,
		.peer = request->peer,
	};
	ssize_t size = mbap_measure(request->frame, request->size);

	if (size <= 0 || (size_t)size != request->size) {
		modbus_trace(core->trace, &client, TRACE_GARBLED, request->frame, request->size);
		datagram_reject(request, "it is not one whole frame");
		return NET_NO_REPLY;
	}
	/* One mistyped address must not drive every station on the network. */
	if (request->broadcast) {
		modbus_trace(core->trace, &client, TRACE_IGNORED, request->frame, request->size);
		datagram_reject(request, "it is a broadcast");
		return NET_NO_REPLY;
	}
	mbap_exchange_init(request->state, core, &client, on_finished, request);
	return mbap_exchange_answer(request->state, request->frame, request->size, request->stale,
				    reply);
}

static void abandon(void *context, struct datagram_request *request)
{
	(void)context;
	mbap_exchange_abandon(request->state);
}

static const struct datagram_protocol protocol = {
	.name = NAME,
	.max_frame = MBAP_MAX_FRAME,
	.state_size = sizeof(struct mbap_exchange),
	/* So the station says that it is busy before a datagram would have to be dropped. */
	.max_parked = STATION_MAX_REQUESTS,
	.answer = answer,
	.abandon = abandon,
};

static void epoch_began(void *self)
{
	datagram_server_mark_stale(((struct udp_server *)self)->datagrams);
}

static bool is_on(const struct modbus_config *config)
{
	return net_address_is_set(&config->udp);
}

static bool start(void *self, const struct modbus_core *core)
{
	struct udp_server *server = self;

	server->core = core;
	server->datagrams = datagram_server_new(core->loop, &core->config->udp, &protocol, server);
	return server->datagrams;
}

static void stop(void *self)
{
	datagram_server_free(((struct udp_server *)self)->datagrams);
}

static void describe(const void *self, FILE *line)
{
	const struct udp_server *server = self;
	char text[NET_ADDRESS_TEXT];

	fputs(net_address_format(datagram_server_address(server->datagrams), text), line);
}

const struct modbus_transport modbus_udp = {
	.name = NAME,
	.size = sizeof(struct udp_server),
	.is_on = is_on,
	.start = start,
	.stop = stop,
	.describe = describe,
	.epoch_began = epoch_began,
};
