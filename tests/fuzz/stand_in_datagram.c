// SPDX-License-Identifier: GPL-2.0
#include "daemon/net/datagram.h"
#include "tests/fuzz/stand_in_net.h"

#include <stdlib.h>
#include <sys/queue.h>

struct place {
	struct datagram_request request; /* first, so that it leads back here */
	struct datagram_server *server;
	unsigned int client;
	LIST_ENTRY(place) link;
};

struct datagram_server {
	const struct datagram_protocol *protocol;
	void *context;
	union net_address address;
	unsigned int place_count;
	LIST_HEAD(, place) places;
	LIST_ENTRY(datagram_server) link;
};

static LIST_HEAD(, datagram_server) servers;

static void release(struct place *place)
{
	place->server->place_count--;
	LIST_REMOVE(place, link);
	free((void *)place->request.frame);
	free(place->request.state);
	free(place);
}

void datagram_finish(struct datagram_request *request, const uint8_t *reply, size_t size)
{
	struct place *place = (struct place *)request;

	require(size <= place->server->protocol->max_frame);
	net_exchanged(&(struct transaction){
		net_address_port(&place->server->address), false, place->client,
		reader_of(request->frame, request->size), reader_of(reply, size) });
	release(place);
}

void net_send_datagram(struct client client, uint16_t port, struct reader bytes)
{
	struct datagram_server *server;
	struct place *place;
	uint8_t *reply;
	ssize_t size;

	LIST_FOREACH(server, &servers, link) {
		if (net_address_port(&server->address) == port)
			break;
	}
	if (!server || bytes.left > server->protocol->max_frame ||
	    server->place_count > server->protocol->max_parked)
		return;
	place = calloc(1, sizeof(*place));
	require(place);
	place->server = server;
	place->client = client.number;
	place->request = (struct datagram_request){
		.frame = exact_copy(bytes),
		.size = bytes.left,
		.peer = address_of_ipv4(CLIENT_ADDRESS(client.number), CLIENT_PORT),
		.local = address_of_ipv4(STATION_ADDRESS, port),
		.interface = STATION_INTERFACE,
		.broadcast = client.broadcasting,
		.stale = client.stale,
		.state = calloc(1, server->protocol->state_size ?: 1),
	};
	server->place_count++;
	LIST_INSERT_HEAD(&server->places, place, link);

	reply = malloc(server->protocol->max_frame);
	size = server->protocol->answer(server->context, &place->request, reply);
	if (size != NET_PARKED)
		datagram_finish(&place->request, reply, (size_t)size);
	free(reply);
}

int datagram_server_send(struct datagram_server *server, const struct datagram_route *route,
			 const uint8_t *data, size_t size)
{
	(void)route;
	require(size && size <= server->protocol->max_frame);
	net_exchanged(&(struct transaction){ .port = net_address_port(&server->address),
					     .reply = reader_of(data, size) });
	return 0;
}

void datagram_reject(struct datagram_request *request, const char *reason)
{
	(void)request;
	require(*reason);
}

struct datagram_server *datagram_server_new(struct event_base *loop,
					    const union net_address *address,
					    const struct datagram_protocol *protocol, void *context)
{
	struct datagram_server *server = malloc(sizeof(*server));

	(void)loop;
	require(server);
	*server = (struct datagram_server){ protocol, context, .address = *address };
	LIST_INSERT_HEAD(&servers, server, link);
	return server;
}

void datagram_server_free(struct datagram_server *server)
{
	if (!server)
		return;
	for (struct place *next, *place = LIST_FIRST(&server->places); place; place = next) {
		next = LIST_NEXT(place, link);
		server->protocol->abandon(server->context, &place->request);
		release(place);
	}
	LIST_REMOVE(server, link);
	free(server);
}

const union net_address *datagram_server_address(const struct datagram_server *server)
{
	return &server->address;
}

/* Nothing waits here. */

void datagram_server_mark_stale(struct datagram_server *server)
{
	(void)server;
}

bool datagram_server_poll(struct datagram_server *server)
{
	(void)server;
	return false;
}
