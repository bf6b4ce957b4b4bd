// SPDX-License-Identifier: GPL-2.0
#include "daemon/loop.h"
#include "daemon/net/stream.h"
#include "tests/fuzz/stand_in_net.h"

#include <stdlib.h>
#include <sys/queue.h>

struct connection {
	struct stream_server *server;
	struct client client;
	union net_address peer, local;
	struct event *turn;
	void *state;
	uint8_t *input;
	size_t input_size;
	struct reader parked; /* a copy of that request; empty if there is none */
	bool closing;
};

struct stream_server {
	struct event_base *loop;
	const struct stream_protocol *protocol;
	void *context;
	union net_address address;
	struct connection *connections[CLIENT_COUNT];
	LIST_ENTRY(stream_server) link;
};

static LIST_HEAD(, stream_server) servers;

static void end(struct connection *connection, enum stream_ending ending)
{
	struct stream_server *server;

	if (!connection)
		return;
	server = connection->server;
	server->protocol->closed(server->context, connection, ending);
	server->connections[connection->client.number] = NULL;
	net_connection_ended(connection->client.number);
	event_free(connection->turn);
	free((void *)connection->parked.at);
	free(connection->input);
	free(connection->state);
	free(connection);
}

static void report(const struct connection *connection, struct reader request, struct reader reply)
{
	require(reply.left <= connection->server->protocol->max_frame);
	net_exchanged(&(struct transaction){ net_address_port(&connection->local), true,
					     connection->client.number, request, reply });
}

static void answer(struct connection *connection, size_t size)
{
	const struct stream_server *server = connection->server;
	const struct reader asked = reader_of(connection->input, size);
	uint8_t *frame = exact_copy(asked), *reply = malloc(server->protocol->max_frame);
	const struct stream_request request = { connection, frame, size, connection->client.stale };
	ssize_t reply_size = server->protocol->answer(server->context, &request, reply);

	if (reply_size == NET_PARKED)
		connection->parked = reader_of(exact_copy(asked), size);
	else
		report(connection, asked, reader_of(reply, (size_t)reply_size));
	free(reply);
	free(frame);
	connection->input_size -= size;
	memmove(connection->input, connection->input + size, connection->input_size);
}

static void take_turn(int fd, short what, void *context)
{
	struct connection *connection = context;
	const struct stream_protocol *protocol = connection->server->protocol;
	ssize_t size = 0;

	(void)fd;
	(void)what;
	while (!connection->parked.left && !connection->closing &&
	       (size = protocol->measure(connection->input, connection->input_size)) > 0) {
		require((size_t)size <= connection->input_size);
		require((size_t)size <= protocol->max_frame);
		answer(connection, (size_t)size);
	}
	if (connection->parked.left)
		return;
	if (connection->closing || size < 0)
		end(connection, STREAM_ENDED);
	else
		require(connection->input_size < protocol->max_frame);
}

static struct connection *connect_to(struct stream_server *server, unsigned int client)
{
	struct connection *connection = malloc(sizeof(*connection));

	require(connection);
	*connection = (struct connection){
		.server = server,
		.peer = address_of_ipv4(CLIENT_ADDRESS(client), CLIENT_PORT),
		.local = address_of_ipv4(STATION_ADDRESS, net_address_port(&server->address)),
		.turn = event_new(server->loop, -1, 0, take_turn, connection),
		.state = calloc(1, server->protocol->state_size),
	};
	server->protocol->opened(server->context, connection);
	return server->connections[client] = connection;
}

void net_send_stream(struct client client, uint16_t port, struct reader bytes)
{
	struct stream_server *server;
	struct connection *connection;

	LIST_FOREACH(server, &servers, link) {
		if (net_address_port(&server->address) == port)
			break;
	}
	if (!server || !bytes.left)
		return;
	connection = server->connections[client.number] ?: connect_to(server, client.number);
	connection->client = client;
	connection->input = realloc(connection->input, connection->input_size + bytes.left);
	require(connection->input);
	memcpy(connection->input + connection->input_size, bytes.at, bytes.left);
	connection->input_size += bytes.left;
	take_turn(-1, 0, connection);
}

void net_hang_up(struct client client)
{
	struct stream_server *server;

	LIST_FOREACH(server, &servers, link)
		end(server->connections[client.number], STREAM_ENDED);
}

void *connection_state(struct connection *connection)
{
	return connection->state;
}

const union net_address *connection_peer(const struct connection *connection)
{
	return &connection->peer;
}

const union net_address *connection_local(const struct connection *connection)
{
	return &connection->local;
}

void connection_finish(struct connection *connection, const uint8_t *reply, size_t size)
{
	require(connection->parked.left);
	report(connection, connection->parked, reader_of(reply, size));
	free((void *)connection->parked.at);
	connection->parked = reader_of(NULL, 0);
	event_active(connection->turn, 0, 0);
}

void connection_close(struct connection *connection)
{
	connection->closing = true;
	event_active(connection->turn, 0, 0);
}

struct stream_server *stream_server_new(struct event_base *loop, const struct stream_config *config,
					const struct stream_protocol *protocol, void *context)
{
	struct stream_server *server = malloc(sizeof(*server));

	require(server);
	*server = (struct stream_server){ loop, protocol, context, .address = config->address };
	LIST_INSERT_HEAD(&servers, server, link);
	return server;
}

void stream_server_restart(struct stream_server *server)
{
	for (unsigned int i = 0; i < CLIENT_COUNT; i++)
		end(server->connections[i], STREAM_DISMISSED);
}

void stream_server_free(struct stream_server *server)
{
	if (!server)
		return;
	stream_server_restart(server);
	LIST_REMOVE(server, link);
	free(server);
}

const union net_address *stream_server_address(const struct stream_server *server)
{
	return &server->address;
}

/* Nothing waits here, and a script says itself when a client hangs up or is stale. */

void stream_server_set_idle_timeout(struct stream_server *server, uint32_t milliseconds)
{
	(void)server;
	(void)milliseconds;
}

void stream_server_resume(struct stream_server *server)
{
	(void)server;
}

void stream_server_mark_stale(struct stream_server *server)
{
	(void)server;
}
