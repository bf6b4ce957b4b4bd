// SPDX-License-Identifier: GPL-2.0
/*
 * libmicrohttpd on our loop. We accept for it, since it would let stalled clients keep others out,
 * gives a client that drips its request for ever, and cannot tell who waited through a stall.
 */
#include "common/log.h"
#include "daemon/http/internal.h"
#include "daemon/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/* For the request's headers, a copy of its cookies, and the reply's headers after them. */
#define CONNECTION_BYTES (3 * HEADER_BYTES)
#define LINGER_NS (2 * NS_PER_S)
#define TLS_PRIORITIES "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"

void door_run_soon(struct door *door)
{
	event_active(door->due, EV_TIMEOUT, 0);
}

static void on_due(int fd, short what, void *context)
{
	struct door *door = context;
	MHD_UNSIGNED_LONG_LONG milliseconds;

	(void)fd;
	(void)what;
	MHD_run(door->mhd);
	if (MHD_get_timeout(door->mhd, &milliseconds) == MHD_YES)
		loop_add_timer(door->due, milliseconds * NS_PER_MS);
}

static void release(struct http_connection *connection)
{
	TAILQ_REMOVE(&connection->door->connections, connection, link);
	connection->door->count--;
	loop_free_event(connection->deadline);
	loop_free_event(connection->drain);
	close(connection->fd);
	free(connection);
}

/* libmicrohttpd then finds it closed, and tells us when it has let go. */
static void cut(struct http_connection *connection)
{
	connection->lingers = false;
	if (connection->served_fd >= 0)
		shutdown(connection->fd, SHUT_RDWR);
	else
		release(connection);
}

static void on_deadline(int fd, short what, void *connection)
{
	(void)fd;
	(void)what;
	cut(connection);
}

void connection_await_request(struct http_connection *connection)
{
	struct door *door = connection->door;

	TAILQ_REMOVE(&door->connections, connection, link);
	TAILQ_INSERT_TAIL(&door->connections, connection, link);
	loop_add_timer(connection->deadline, door->server->config->idle_timeout_s * NS_PER_S);
}

void connection_has_request(struct http_connection *connection)
{
	event_del(connection->deadline);
}

/* Closing with unread data would reset the connection, and the client might lose the refusal. */
static void on_drain(int fd, short what, void *connection)
{
	char discarded[16384];
	ssize_t size = read(fd, discarded, sizeof(discarded));

	(void)what;
	if (size == 0 || (size < 0 && errno != EAGAIN))
		release(connection);
}

static void on_connection(void *context, struct MHD_Connection *mhd, void **socket_context,
			  enum MHD_ConnectionNotificationCode code)
{
	struct http_connection *connection = *socket_context;
	struct door *door = context;

	(void)mhd;
	if (code == MHD_CONNECTION_NOTIFY_STARTED) {
		/* It comes from within door_admit(). */
		*socket_context = TAILQ_LAST(&door->connections, connection_list);
		return;
	}
	connection->served_fd = -1;
	event_active(connection->deadline, EV_TIMEOUT, 0);
	if (connection->lingers && event_add(connection->drain, NULL) == 0) {
		event_del(connection->deadline);
		loop_add_timer(connection->deadline, LINGER_NS);
	}
}

static bool is_at_work(const struct http_connection *connection)
{
	return connection->exchange &&
	       (connection->exchange->parked || connection->exchange->stream ||
		connection->exchange->uploading);
}

/* Running libmicrohttpd lets it finish with those that are closed, so that the count is true. */
static bool make_room(struct door *door)
{
	struct http_connection *connection;

	if (door->count < door->limit)
		return true;
	on_due(-1, 0, door);
	TAILQ_FOREACH(connection, &door->connections, link) {
		if (connection->served_fd < 0) {
			release(connection);
			return true;
		}
	}
	if (throttle_count(&door->crowding))
		log_line("%s: all %u connections are in use", door->service, door->limit);
	TAILQ_FOREACH(connection, &door->connections, link) {
		if (!is_at_work(connection))
			break;
	}
	if (!connection)
		return false;
	cut(connection);
	for (int turn = 0; turn < 3 && connection->served_fd >= 0; turn++)
		on_due(-1, 0, door);
	if (connection->served_fd >= 0)
		return false;
	release(connection);
	return true;
}

void door_admit(struct door *door, int fd, const union net_address *peer, bool stale)
{
	struct event_base *loop = door->server->loop;
	struct http_connection *connection = make_room(door) ? malloc(sizeof(*connection)) : NULL;

	if (!connection) {
		close(fd);
		return;
	}
	*connection = (struct http_connection){
		.door = door,
		.fd = fd,
		.served_fd = -1,
		.peer = *peer,
		.stale = stale,
		.deadline = evtimer_new(loop, on_deadline, connection),
		.drain = event_new(loop, fd, EV_READ | EV_PERSIST, on_drain, connection),
	};
	TAILQ_INSERT_TAIL(&door->connections, connection, link);
	door->count++;
	if (connection->deadline && connection->drain)
		connection->served_fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	if (connection->served_fd < 0 || MHD_add_connection(door->mhd, connection->served_fd,
							    &peer->any, sizeof(*peer)) != MHD_YES) {
		release(connection);
		return;
	}
	connection_await_request(connection);
	door_run_soon(door);
}

/* What it says once it runs is about clients, who could fill the log with it. */
__attribute__((format(printf, 2, 0))) static void on_message(void *context, const char *format,
							     va_list arguments)
{
	const struct door *door = context;
	char text[LOG_MESSAGE_BYTES / 2];

	if (door->mhd)
		return;
	vsnprintf(text, sizeof(text), format, arguments);
	log_line("%s: %.*s", door->service, (int)strcspn(text, "\n"), text);
}

bool door_start(struct door *door, const char *certificate, const char *key)
{
	const struct http_config *config = door->server->config;
	struct MHD_OptionItem tls[] = {
		{ MHD_OPTION_HTTPS_MEM_CERT, 0, (void *)certificate },
		{ MHD_OPTION_HTTPS_MEM_KEY, 0, (void *)key },
		{ MHD_OPTION_HTTPS_PRIORITIES, 0, TLS_PRIORITIES },
		{ MHD_OPTION_END, 0, NULL },
	};
	unsigned int flags = MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET | MHD_ALLOW_SUSPEND_RESUME |
			     MHD_USE_ERROR_LOG | (key ? MHD_USE_TLS : 0);

	if (!key)
		tls[0].option = MHD_OPTION_END;
	/* clang-format off */
	door->mhd = MHD_start_daemon(flags, 0, NULL, NULL, exchange_proceed, door,
		MHD_OPTION_EXTERNAL_LOGGER, on_message, door,
		MHD_OPTION_NOTIFY_CONNECTION, on_connection, door,
		MHD_OPTION_URI_LOG_CALLBACK, exchange_begin, door,
		MHD_OPTION_NOTIFY_COMPLETED, exchange_end, door,
		MHD_OPTION_CONNECTION_LIMIT, door->limit + 1,
		MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_BYTES,
		MHD_OPTION_CONNECTION_TIMEOUT, (unsigned int)config->idle_timeout_s,
		MHD_OPTION_ARRAY, tls,
		MHD_OPTION_END);
	/* clang-format on */
	if (door->mhd) {
		int fd = MHD_get_daemon_info(door->mhd, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;

		door->readable =
			event_new(door->server->loop, fd, EV_READ | EV_PERSIST, on_due, door);
		door->due = evtimer_new(door->server->loop, on_due, door);
	}
	if (door->readable && door->due && event_add(door->readable, NULL) == 0)
		return true;
	log_line("%s: cannot start: %s", door->service, strerror(errno));
	return false;
}

/* On the fieldbus loop's thread, once ours has ended. */
void door_stop(struct door *door)
{
	struct http_connection *connection, *next;

	if (!door->mhd)
		return;
	TAILQ_FOREACH(connection, &door->connections, link) {
		if (!connection->exchange)
			continue;
		station_abandon(door->server->station, connection->exchange);
		exchange_resume(connection->exchange);
	}
	loop_free_event(door->readable);
	MHD_stop_daemon(door->mhd);
	for (connection = TAILQ_FIRST(&door->connections); connection; connection = next) {
		next = TAILQ_NEXT(connection, link);
		release(connection);
	}
	loop_free_event(door->due);
}
