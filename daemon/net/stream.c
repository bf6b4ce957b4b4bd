// SPDX-License-Identifier: GPL-2.0
#include "daemon/net/stream.h"

#include "common/clock.h"
#include "common/log.h"
#include "daemon/loop.h"
#include "daemon/net/crowd.h"
#include "daemon/net/listener.h"
#include "daemon/net/throttle.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

/* A client heard within this time is not evicted while there is one that has never spoken. */
#define ACTIVE_NS (10 * NS_PER_S)
#define LONGEST_RESTART_NS (2 * NS_PER_S)
/* More clients than this wait in the crowd. For fewer, its extra system call would not pay. */
#define FEW_CLIENTS 64

enum queue {
	QUEUE_SILENT,
	QUEUE_HEARD,
	QUEUE_COUNT
};

enum drop_reason {
	DROP_EVICTED,
	DROP_IDLE,
	DROP_GARBLED,
	DROP_REASON_COUNT
};

static const char *const drop_texts[DROP_REASON_COUNT] = {
	[DROP_EVICTED] = "evicted for a newcomer, as max_connections is reached",
	[DROP_IDLE] = "no request within the idle timeout",
	[DROP_GARBLED] = "what it sent is not a frame",
};

struct client {
	struct stream_server *server;
	struct connection *connection;
	uint64_t idle_since_ns;
	enum queue queue;
	TAILQ_ENTRY(client) link;
};

struct stream_server {
	const struct stream_config *config;
	struct connection_setup setup;
	struct listener *listener;
	struct crowd *crowd;
	struct event *idle_timer;
	uint64_t idle_timeout_ns;
	TAILQ_HEAD(, client) queues[QUEUE_COUNT]; /* each with the longest idle first */
	unsigned int client_count;
	struct throttle drops[DROP_REASON_COUNT];
};

static void enqueue(struct client *client, enum queue queue)
{
	client->queue = queue;
	client->idle_since_ns = monotonic_ns();
	TAILQ_INSERT_TAIL(&client->server->queues[queue], client, link);
}

static void set_client_count(struct stream_server *server, unsigned int count)
{
	server->client_count = count;
	server->setup.crowd = count > FEW_CLIENTS ? server->crowd : NULL;
}

static void remove_client(struct client *client, enum stream_ending ending)
{
	TAILQ_REMOVE(&client->server->queues[client->queue], client, link);
	set_client_count(client->server, client->server->client_count - 1);
	connection_free(client->connection, ending);
	free(client);
}

static void dismiss_clients(struct stream_server *server)
{
	for (unsigned int queue = 0; queue < QUEUE_COUNT; queue++) {
		struct client *next;

		for (struct client *client = TAILQ_FIRST(&server->queues[queue]); client;
		     client = next) {
			next = TAILQ_NEXT(client, link);
			remove_client(client, STREAM_DISMISSED);
		}
	}
}

static void drop_client(struct client *client, enum drop_reason reason)
{
	struct stream_server *server = client->server;
	char peer[NET_ADDRESS_TEXT];

	if (throttle_count(&server->drops[reason]))
		log_line("%s: closed %s: %s (%" PRIu64 " so far)", server->setup.protocol->name,
			 net_address_format(connection_peer(client->connection), peer),
			 drop_texts[reason], server->drops[reason].count);
	remove_client(client, STREAM_ENDED);
}

static void on_served(void *owner)
{
	struct client *client = owner;

	TAILQ_REMOVE(&client->server->queues[client->queue], client, link);
	enqueue(client, QUEUE_HEARD);
}

static void on_ended(void *owner, bool garbled)
{
	if (garbled)
		drop_client(owner, DROP_GARBLED);
	else
		remove_client(owner, STREAM_ENDED);
}

static struct client *longest_idle(const struct stream_server *server)
{
	struct client *silent = TAILQ_FIRST(&server->queues[QUEUE_SILENT]);
	struct client *heard = TAILQ_FIRST(&server->queues[QUEUE_HEARD]);

	return !heard || (silent && silent->idle_since_ns < heard->idle_since_ns) ? silent : heard;
}

/* A burst of connections that say nothing, such as a port scan, must not push out a master. */
static struct client *choose_victim(const struct stream_server *server)
{
	struct client *silent = TAILQ_FIRST(&server->queues[QUEUE_SILENT]);
	struct client *idle = longest_idle(server);

	return silent && monotonic_ns() - idle->idle_since_ns < ACTIVE_NS ? silent : idle;
}

/* One timer serves all clients, and requests never move it: it may just find nobody due. */
static void on_idle_timer(int fd, short what, void *context)
{
	struct stream_server *server = context;
	uint64_t timeout = server->idle_timeout_ns;
	struct client *client = longest_idle(server);
	uint64_t idle = client ? monotonic_ns() - client->idle_since_ns : 0;

	(void)fd;
	(void)what;
	if (client && idle >= timeout) {
		if (connection_is_parked(client->connection))
			on_served(client);
		else
			drop_client(client, DROP_IDLE);
	}
	if (server->idle_timeout_ns)
		loop_add_timer(server->idle_timer, idle < timeout ? timeout - idle : 0);
}

static void on_accepted(void *context, int fd, const union net_address *peer, bool stale)
{
	struct stream_server *server = context;
	struct client *client = malloc(sizeof(*client));
	struct client *victim = NULL;

	if (!client) {
		close(fd);
		return;
	}
	*client = (struct client){
		.server = server,
		.connection = connection_new(&server->setup, fd, peer, client),
	};
	if (!client->connection) {
		free(client);
		return;
	}
	if (stale)
		connection_mark_stale(client->connection);
	if (server->client_count >= server->config->max_connections)
		victim = choose_victim(server);
	set_client_count(server, server->client_count + 1);
	enqueue(client, QUEUE_SILENT);
	/* Last, since the end of a master may make the newcomer's requests stale. */
	if (victim)
		drop_client(victim, DROP_EVICTED);
}

struct stream_server *stream_server_new(struct event_base *loop, const struct stream_config *config,
					const struct stream_protocol *protocol, void *context)
{
	static const struct connection_ops ops = { .served = on_served, .ended = on_ended };
	struct stream_server *server = calloc(1, sizeof(*server));

	if (!server) {
		log_line("out of memory");
		return NULL;
	}
	server->config = config;
	server->setup = (struct connection_setup){
		.loop = loop, .protocol = protocol, .context = context, .ops = &ops
	};
	for (unsigned int queue = 0; queue < QUEUE_COUNT; queue++)
		TAILQ_INIT(&server->queues[queue]);

	server->idle_timer = evtimer_new(loop, on_idle_timer, server);
	server->crowd = crowd_new(loop);
	if (!server->idle_timer || !server->crowd)
		log_line("%s: out of memory or open files", protocol->name);
	else
		server->listener =
			listener_new(loop, protocol->name, &config->address, on_accepted, server);
	if (!server->listener) {
		stream_server_free(server);
		return NULL;
	}
	return server;
}

void stream_server_free(struct stream_server *server)
{
	if (!server)
		return;
	dismiss_clients(server);
	listener_free(server->listener);
	crowd_free(server->crowd);
	loop_free_event(server->idle_timer);
	free(server);
}

const union net_address *stream_server_address(const struct stream_server *server)
{
	return listener_address(server->listener);
}

void stream_server_set_idle_timeout(struct stream_server *server, uint32_t milliseconds)
{
	if (server->idle_timeout_ns == milliseconds * NS_PER_MS)
		return;
	server->idle_timeout_ns = milliseconds * NS_PER_MS;
	if (milliseconds)
		loop_add_timer(server->idle_timer, 0);
	else
		event_del(server->idle_timer);
}

void stream_server_restart(struct stream_server *server)
{
	listener_hold(server->listener, LONGEST_RESTART_NS);
	dismiss_clients(server);
}

void stream_server_resume(struct stream_server *server)
{
	listener_release(server->listener);
}

void stream_server_mark_stale(struct stream_server *server)
{
	listener_mark_stale(server->listener);
	for (unsigned int queue = 0; queue < QUEUE_COUNT; queue++) {
		for (struct client *client = TAILQ_FIRST(&server->queues[queue]); client;
		     client = TAILQ_NEXT(client, link))
			connection_mark_stale(client->connection);
	}
}
