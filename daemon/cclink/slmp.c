// SPDX-License-Identifier: GPL-2.0
#include "daemon/cclink/slmp.h"

#include "common/log.h"
#include "daemon/cclink/node.h"
#include "daemon/cclink/slmp_commands.h"
#include "daemon/net/datagram.h"
#include "daemon/net/stream.h"

#include <stdlib.h>

#define TCP_NAME "slmp/tcp"
#define UDP_NAME "slmp/udp"

struct slmp {
	struct node *node;
	struct stream_server *tcp;
	struct datagram_server *udp;
	struct station_observer observer;
};

struct tcp_client {
	struct station_writer writer;
	struct station_client listed;
};

/* One request's way to the station. */
struct access {
	struct node *node;
	struct station_writer *writer;
};

static void read_device(void *context, enum direction direction, enum link_area area,
			uint8_t device[LINK_MAX_BYTES])
{
	node_read(((struct access *)context)->node, direction, area, device);
}

static enum slmp_end write_device(void *context, enum link_area area, struct bit_range range,
				  const uint8_t *values)
{
	const struct access *access = context;
	const struct node *node = access->node;
	uint8_t image[PROFILE_MAX_BYTES];
	uint64_t slots;

	memcpy(image, node->view->data[DIRECTION_OUTPUT], sizeof(image));
	slots = node_overlay(node, area, range, values, image);
	/* Reads do not feed the watchdog, so a display cannot hide a dead master. */
	station_heard(node->station, access->writer);
	switch (station_write_slots(node->station, access->writer, slots, image)) {
	case STATION_DONE:
		return SLMP_OK;
	case STATION_DENIED:
		return SLMP_NOT_ACCESSIBLE;
	case STATION_BUSY:
		return SLMP_BUSY;
	default:
		return SLMP_NOT_POSSIBLE;
	}
}

static ssize_t serve(struct node *node, struct station_writer *writer, bool stale,
		     const struct slmp_request *request, uint8_t *reply)
{
	struct access access = { node, writer };
	struct slmp_target target = {
		.identity = &node->identity,
		.read = read_device,
		.write = write_device,
		.context = &access,
	};

	writer->epoch = stale ? STATION_EPOCH_PAST : station_epoch(node->station);
	node_refresh(node);
	target.stations = node->stations;
	return (ssize_t)slmp_answer(&target, request, reply);
}

/* TCP */

static void opened(void *context, struct connection *connection)
{
	struct tcp_client *client = connection_state(connection);

	client->writer = (struct station_writer){
		.protocol = STATION_CCLINK,
		.service = TCP_NAME,
		.peer = *connection_peer(connection),
		.session = client,
	};
	station_add_client(((struct slmp *)context)->node->station, &client->listed,
			   &client->writer, CLIENT_REQUESTING);
}

static ssize_t answer_stream(void *context, const struct stream_request *stream, uint8_t *reply)
{
	struct tcp_client *client = connection_state(stream->connection);
	struct slmp_request request;

	if (!slmp_read_request(stream->frame, stream->size, &request))
		return NET_NO_REPLY;
	/* The rest of it must not be taken for requests. */
	if (request.fault == SLMP_REQUEST_TOO_LARGE)
		connection_close(stream->connection);
	return serve(((struct slmp *)context)->node, &client->writer, stream->stale, &request,
		     reply);
}

static void closed(void *context, struct connection *connection, enum stream_ending ending)
{
	struct tcp_client *client = connection_state(connection);

	station_remove_client(&client->listed);
	if (ending == STREAM_ENDED)
		station_session_ended(((struct slmp *)context)->node->station, client);
}

/* UDP */

static ssize_t answer_datagram(void *context, struct datagram_request *datagram, uint8_t *reply)
{
	struct station_writer writer = {
		.protocol = STATION_CCLINK,
		.service = UDP_NAME,
		.peer = datagram->peer,
	};
	struct slmp_request request;

	/* One mistyped address must not drive every station on the network. */
	if (datagram->broadcast)
		datagram_reject(datagram, "it is a broadcast");
	else if (!slmp_read_request(datagram->frame, datagram->size, &request))
		datagram_reject(datagram, "it is not a binary 3E or 4E request");
	else
		return serve(((struct slmp *)context)->node, &writer, datagram->stale, &request,
			     reply);
	return NET_NO_REPLY;
}

/* Events */

static void epoch_began(void *context)
{
	struct slmp *slmp = context;

	stream_server_mark_stale(slmp->tcp);
	datagram_server_mark_stale(slmp->udp);
}

static void restarting(void *context)
{
	stream_server_restart(((struct slmp *)context)->tcp);
}

static void changed(void *context)
{
	struct slmp *slmp = context;
	struct node *node = slmp->node;

	node_refresh(node);
	if (!node->status.restarting)
		stream_server_resume(slmp->tcp);
	stream_server_set_idle_timeout(slmp->tcp,
				       station_setting(node->station, SETTING_IDLE_TIMEOUT_MS));
}

static bool start(struct slmp *slmp)
{
	static const struct stream_protocol tcp = {
		.name = TCP_NAME,
		.max_frame = SLMP_MAX_FRAME,
		.state_size = sizeof(struct tcp_client),
		.measure = slmp_measure,
		.answer = answer_stream,
		.opened = opened,
		.closed = closed,
	};
	static const struct datagram_protocol udp = {
		.name = UDP_NAME,
		.max_frame = SLMP_MAX_FRAME,
		.answer = answer_datagram,
	};
	const struct node *node = slmp->node;
	struct stream_config where = { node->config->address, node->config->max_connections };

	where.address.v4.sin_port = htons((uint16_t)node->config->slmp_port);
	slmp->tcp = stream_server_new(node->loop, &where, &tcp, slmp);
	if (slmp->tcp)
		slmp->udp = datagram_server_new(node->loop, &where.address, &udp, slmp);
	return slmp->udp;
}

struct slmp *slmp_new(struct node *node)
{
	struct slmp *slmp = calloc(1, sizeof(*slmp));

	if (!slmp) {
		log_line("out of memory");
		return NULL;
	}
	slmp->node = node;
	if (!start(slmp)) {
		slmp_free(slmp);
		return NULL;
	}
	slmp->observer = (struct station_observer){
		.epoch_began = epoch_began,
		.restarting = restarting,
		.changed = changed,
		.context = slmp,
	};
	station_observe(node->station, &slmp->observer);
	changed(slmp);
	return slmp;
}

void slmp_free(struct slmp *slmp)
{
	if (!slmp)
		return;
	if (slmp->observer.context)
		station_unobserve(slmp->node->station, &slmp->observer);
	datagram_server_free(slmp->udp);
	stream_server_free(slmp->tcp);
	free(slmp);
}

void slmp_describe(const struct slmp *slmp, FILE *line)
{
	char tcp[NET_ADDRESS_TEXT], udp[NET_ADDRESS_TEXT];

	fprintf(line, ", " TCP_NAME " %s, " UDP_NAME " %s",
		net_address_format(stream_server_address(slmp->tcp), tcp),
		net_address_format(datagram_server_address(slmp->udp), udp));
}
