// SPDX-License-Identifier: GPL-2.0
/* The two places where the API is served: a TCP port, and a Unix socket for the administrator. */
#include "common/log.h"
#include "common/unix_listener.h"
#include "daemon/http/internal.h"
#include "daemon/net/listener.h"
#include "daemon/net/socket.h"
#include "daemon/station/state_dir.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SOCKET_MODE 0600

static void on_remote_client(void *door, int fd, const union net_address *peer, bool stale)
{
	door_admit(door, fd, peer, stale);
}

/* The socket's mode says the same, but is set only a moment after the socket is made. */
static bool is_administrator(int fd)
{
	struct ucred peer;
	socklen_t size = sizeof(peer);

	return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
	       (peer.uid == 0 || peer.uid == geteuid());
}

static void on_local_client(int fd, void *context)
{
	static const union net_address nowhere;
	struct http_server *server = context;
	bool stale = server->local_backlog_is_stale;

	server->local_backlog_is_stale =
		stale && input_is_waiting(unix_listener_fd(server->local_listener));
	if (is_administrator(fd))
		door_admit(&server->doors[DOOR_LOCAL], fd, &nowhere, stale);
	else
		close(fd);
}

static bool open_network(struct http_server *server)
{
	const struct http_config *config = server->config;
	struct door *door = &server->doors[DOOR_NETWORK];

	if (!net_address_is_set(&config->listen))
		return true;
	door->service = config->certificate[0] ? "https" : "http";
	door->limit = config->max_connections;
	if (!tls_files_load(&server->tls, config) ||
	    !door_start(door, server->tls.certificate, server->tls.key))
		return false;
	server->listener =
		listener_new(server->loop, door->service, &config->listen, on_remote_client, door);
	return server->listener;
}

/* Unless the configuration asks for it, the socket is not worth keeping a machine from running. */
static bool open_local(struct http_server *server)
{
	const char *state_dir = server->station_config->state_dir;
	struct door *door = &server->doors[DOOR_LOCAL];
	bool configured = server->config->socket[0];

	door->service = "http/local";
	door->limit = LOCAL_CONNECTIONS;
	if (!door_start(door, NULL, NULL))
		return false;
	if (!configured)
		state_dir_make(state_dir);
	if (!http_socket_path(server->socket_path, server->config, state_dir))
		server->local_listener = unix_listener_open(server->loop, server->socket_path,
							    SOCK_STREAM, on_local_client, server);
	if (server->local_listener)
		chmod(server->socket_path, SOCKET_MODE);
	else if (!configured)
		log_line("iorailctl cannot reach this daemon; give [http] socket another place");
	return server->local_listener || !configured;
}

/* Browsers keep cookies by host alone, so a login at one coupler would replace that at the other.
 */
static void name_cookie(struct http_server *server)
{
	memcpy(server->cookie_name, SESSION_COOKIE, sizeof(SESSION_COOKIE));
	if (server->station_config->redundant && server->listener)
		snprintf(server->cookie_name, sizeof(server->cookie_name), SESSION_COOKIE "_%hu",
			 ntohs(listener_address(server->listener)->v4.sin_port));
}

bool doors_open(struct http_server *server)
{
	for (struct door *door = server->doors; door < server->doors + DOOR_COUNT; door++) {
		door->server = server;
		TAILQ_INIT(&door->connections);
	}
	if (!open_network(server))
		return false;
	name_cookie(server);
	return open_local(server);
}

void doors_close(struct http_server *server)
{
	listener_free(server->listener);
	unix_listener_close(server->local_listener);
	for (struct door *door = server->doors; door < server->doors + DOOR_COUNT; door++)
		door_stop(door);
	tls_files_free(&server->tls);
}

/* Requests that have begun have their epoch already. */
void doors_mark_stale(struct http_server *server)
{
	struct http_connection *connection;

	if (server->listener)
		listener_mark_stale(server->listener);
	if (server->local_listener)
		server->local_backlog_is_stale =
			input_is_waiting(unix_listener_fd(server->local_listener));
	for (struct door *door = server->doors; door < server->doors + DOOR_COUNT; door++) {
		TAILQ_FOREACH(connection, &door->connections, link)
			connection->stale |= input_is_waiting(connection->fd);
	}
}
