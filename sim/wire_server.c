// SPDX-License-Identifier: GPL-2.0
#include "sim/wire_server.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/unix_listener.h"
#include "lib/wire.h"

/* The spare ones are there to be told EUSERS. */
#define MAX_CONNECTIONS (IORAIL_MAX_FILES + 32)

struct connection {
	struct iorail_client client; /* first, so that the engine's pointer is also ours */
	struct wire_server *server;
	unsigned int index;
	int socket;
	struct event *readable;
	bool opened;
	struct shared_memory stage;
	int queued_fd;
	bool queued_raised;
	int notify_fd;
};

struct wire_server {
	struct event_base *base;
	struct local_rail *rail;
	struct unix_listener *listener;
	void (*served)(void *context);
	void *context;
	struct connection *connections[MAX_CONNECTIONS];
};

struct packet {
	struct iorail_wire_header header;
	union {
		union iorail_argument ioctl;
		struct iorail_wire_open open;
		struct iorail_wire_events events;
	};
};

static void wake(struct iorail_client *client, unsigned int reasons)
{
	struct connection *connection = (struct connection *)client;

	if ((reasons & IORAIL_WAKE_QUEUE) && !connection->queued_raised) {
		eventfd_raise(connection->queued_fd);
		connection->queued_raised = true;
	}
	if ((reasons & IORAIL_WAKE_EVENTFD) && connection->notify_fd >= 0)
		eventfd_raise(connection->notify_fd);
}

const struct iorail_engine_ops wire_server_engine_ops = { .wake = wake };

static void replace_fd(int *place, int fd)
{
	if (*place >= 0)
		close(*place);
	*place = fd;
}

static void hang_up(struct connection *connection)
{
	if (connection->opened)
		iorail_engine_close(&connection->server->rail->engine, &connection->client,
				    monotonic_ns());
	connection->server->connections[connection->index] = NULL;
	if (connection->readable)
		event_free(connection->readable);
	close(connection->socket);
	shared_memory_destroy(&connection->stage);
	replace_fd(&connection->queued_fd, -1);
	replace_fd(&connection->notify_fd, -1);
	free(connection);
}

/* Closes the files of clients that have left, but whose turn in the event loop has not come. */
static bool reap_others(const struct connection *asker)
{
	bool reaped = false;

	for (unsigned int i = 0; i < MAX_CONNECTIONS; i++) {
		struct connection *other = asker->server->connections[i];

		if (other && other != asker &&
		    poll(&(struct pollfd){ .fd = other->socket }, 1, 0) == 1) {
			hang_up(other);
			reaped = true;
		}
	}
	return reaped;
}

static int open_file(struct connection *connection, const struct iorail_wire_open *request)
{
	struct ucred peer = { 0 };
	socklen_t size = sizeof(peer);
	int error;

	if (connection->opened)
		return -EINVAL;
	if (request->version != IORAIL_ABI_VERSION)
		return -EPROTO;
	replace_fd(&connection->queued_fd, eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC));
	if (connection->queued_fd < 0)
		return -errno;
	shared_memory_destroy(&connection->stage);
	error = shared_memory_create(&connection->stage, "iorail-stage",
				     sizeof(struct iorail_stage), true);
	if (error)
		return error;

	getsockopt(connection->socket, SOL_SOCKET, SO_PEERCRED, &peer, &size);
	connection->client.pid = (u32)peer.pid;
	connection->client.writable = request->writable;
	connection->client.stage = request->writable ? connection->stage.address : NULL;
	error = iorail_engine_open(&connection->server->rail->engine, &connection->client);
	connection->opened = !error;
	return error;
}

static int read_events(struct connection *connection, struct iorail_wire_events *batch)
{
	unsigned int wanted = MIN(batch->count, IORAIL_WIRE_EVENT_BATCH);

	memset(batch, 0, sizeof(*batch));
	batch->count = iorail_client_take_events(&connection->client, batch->events, wanted);
	if (!connection->client.count) {
		eventfd_lower(connection->queued_fd);
		connection->queued_raised = false;
	}
	return 0;
}

static int engine_command(struct connection *connection, struct packet *packet)
{
	return iorail_engine_command(&connection->server->rail->engine, &connection->client,
				     packet->header.command, &packet->ioctl, monotonic_ns());
}

/* Keeps the descriptor in @passed if it succeeds. */
static int notify(struct connection *connection, struct packet *packet, int *passed)
{
	bool dropping = packet->ioctl.watch.eventfd < 0;
	int error;

	if (!dropping && *passed < 0)
		return -EBADF;
	if (*passed >= 0 && (dropping || !is_eventfd(*passed)))
		return -EINVAL;
	error = engine_command(connection, packet);
	if (!error) {
		replace_fd(&connection->notify_fd, *passed);
		*passed = -1;
	}
	return error;
}

static int carry_out(struct connection *connection, struct packet *packet, int *passed)
{
	struct local_rail *rail = connection->server->rail;
	int error;

	if (packet->header.command == IORAIL_WIRE_OPEN)
		return open_file(connection, &packet->open);
	if (!connection->opened)
		return -EPROTO;

	switch (packet->header.command) {
	case IORAIL_WIRE_READ_EVENTS:
		return read_events(connection, &packet->events);
	case IORAIL_IOC_NOTIFY:
		return notify(connection, packet, passed);
	case IORAIL_IOC_SERVICE:
		return local_rail_service(rail, &connection->client, &packet->ioctl.service);
	case IORAIL_IOC_RESCAN:
		error = engine_command(connection, packet);
		if (!error)
			local_rail_scan(rail);
		return error;
	default:
		return engine_command(connection, packet);
	}
}

static size_t packet_size(uint32_t command, unsigned int direction)
{
	return sizeof(struct iorail_wire_header) +
	       (_IOC_DIR(command) & direction ? _IOC_SIZE(command) : 0);
}

/* Returns false if the client is not reading its replies. */
static bool serve(struct connection *connection, struct packet *packet, size_t length, int *passed)
{
	uint32_t command = packet->header.command;
	int fds[IORAIL_WIRE_FD_COUNT];
	int result = -EPROTO;

	if (length == packet_size(command, _IOC_WRITE) &&
	    packet_size(command, _IOC_WRITE | _IOC_READ) <= sizeof(*packet)) {
		result = carry_out(connection, packet, passed);
		/* On the device, a file is closed by the time that close() returns. */
		if ((result == -EBUSY || result == -EUSERS) && reap_others(connection))
			result = carry_out(connection, packet, passed);
	}
	packet->header.result = result;
	if (result)
		return packet_send(connection->socket, packet, sizeof(packet->header), NULL, 0);

	fds[IORAIL_WIRE_FD_IMAGE] = connection->server->rail->image.fd;
	fds[IORAIL_WIRE_FD_STAGE] = connection->stage.fd;
	fds[IORAIL_WIRE_FD_QUEUED] = connection->queued_fd;
	return packet_send(connection->socket, packet, packet_size(command, _IOC_READ), fds,
			   command == IORAIL_WIRE_OPEN ? IORAIL_WIRE_FD_COUNT : 0);
}

static void on_readable(int fd, short what, void *argument)
{
	struct connection *connection = argument;
	struct wire_server *server = connection->server;
	struct packet packet;
	ssize_t length;
	int passed;

	(void)what;
	memset(&packet, 0, sizeof(packet));
	length = packet_receive(fd, &packet, sizeof(packet), &passed);
	if (length < 0 && errno == EAGAIN)
		return;
	if (length < (ssize_t)sizeof(packet.header) ||
	    !serve(connection, &packet, (size_t)length, &passed))
		hang_up(connection);
	replace_fd(&passed, -1);
	server->served(server->context);
}

static void on_accepted(int fd, void *context)
{
	struct wire_server *server = context;
	struct connection *connection;
	unsigned int index = 0;

	while (index < MAX_CONNECTIONS && server->connections[index])
		index++;
	connection = index < MAX_CONNECTIONS ? calloc(1, sizeof(*connection)) : NULL;
	if (!connection) {
		close(fd);
		return;
	}
	server->connections[index] = connection;
	connection->server = server;
	connection->index = index;
	connection->socket = fd;
	connection->queued_fd = -1;
	connection->notify_fd = -1;
	connection->readable =
		event_new(server->base, fd, EV_READ | EV_PERSIST, on_readable, connection);
	if (!connection->readable || event_add(connection->readable, NULL) < 0)
		hang_up(connection);
}

struct wire_server *wire_server_open(struct event_base *base, const char *path,
				     struct local_rail *rail, void (*served)(void *context),
				     void *context)
{
	struct wire_server *server = malloc(sizeof(*server));

	if (!server) {
		log_line("cannot serve the rail: %s", strerror(ENOMEM));
		return NULL;
	}
	*server = (struct wire_server){ base, rail, .served = served, .context = context };
	server->listener = unix_listener_open(base, path, SOCK_SEQPACKET, on_accepted, server);
	if (server->listener)
		return server;
	free(server);
	return NULL;
}

void wire_server_close(struct wire_server *server)
{
	if (!server)
		return;
	unix_listener_close(server->listener);
	for (unsigned int i = 0; i < MAX_CONNECTIONS; i++) {
		if (server->connections[i])
			hang_up(server->connections[i]);
	}
	free(server);
}
