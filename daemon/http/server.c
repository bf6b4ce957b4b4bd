// SPDX-License-Identifier: GPL-2.0
/* The HTTP thread, and its start and end on the fieldbus loop's. */
#include "daemon/http/server.h"

#include "common/log.h"
#include "daemon/http/desk.h"
#include "daemon/http/internal.h"
#include "daemon/loop.h"
#include "daemon/net/listener.h"
#include "daemon/worker.h"

#include <errno.h>
#include <sodium.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define DESCRIPTORS_PER_CONNECTION 2

void server_wake(struct http_server *server)
{
	eventfd_write(server->wake, 1);
}

/* On the fieldbus loop. Nothing else of ours runs there unless a client asks. */
static void on_epoch_began(void *context)
{
	struct http_server *server = context;

	server->announced_epoch = station_epoch(server->station);
	server_wake(server);
}

static void on_reconfigured(void *context)
{
	struct http_server *server = context;

	server->reconfigured = true;
}

static void take_config(void *context)
{
	struct http_server *server = context;

	server->reconfigured = false;
	station_config_adopt(&server->own_copy, station_config(server->station));
}

void server_follow_config(struct http_server *server)
{
	if (server->reconfigured)
		desk_call(server->desk, take_config, server);
}

static void take_report(void *context)
{
	struct http_server *server = context;

	station_report(server->station, &server->report);
}

/* A client that has been told of an epoch must be able to write in it, so that is adopted here. */
void server_refresh(struct http_server *server)
{
	uint64_t epoch;

	server_follow_config(server);
	desk_call(server->desk, take_report, server);
	epoch = server->announced_epoch;
	if (epoch != server->epoch) {
		doors_mark_stale(server);
		server->epoch = epoch;
	}
	edge_log_follow(server->edge_log);
	streams_notice(server->streams);
}

static void on_woken(int fd, short what, void *context)
{
	struct http_server *server = context;
	eventfd_t count;

	(void)what;
	eventfd_read(fd, &count);
	if (server->stopping) {
		event_base_loopbreak(server->loop);
		return;
	}
	if (server->announced_epoch != server->epoch)
		server_refresh(server);
	changes_collect(server);
	flash_answer(server->flash);
}

static void *run(void *context)
{
	struct http_server *server = context;

	/* Whatever the daemon's own policy is, waking here does not take the loop's processor. */
	pthread_setschedparam(pthread_self(), SCHED_BATCH, &(struct sched_param){ 0 });
	pthread_setname_np(pthread_self(), "http");
	event_base_dispatch(server->loop);
	/* A service message or a password hash takes longer than the fieldbus loop may wait. */
	flash_wait(server->flash);
	worker_free(server->worker);
	server->worker = NULL;
	/* So may the disk under a bundle. */
	update_free(server->update);
	server->update = NULL;
	desk_leave(server->desk);
	return NULL;
}

static bool start_thread(struct http_server *server)
{
	errno = loop_start_thread(&server->thread, run, server);
	server->running = !errno;
	return server->running;
}

static bool create_parts(struct http_server *server, struct event_base *fieldbus)
{
	server->wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	server->loop = loop_new();
	if (server->wake < 0 || !server->loop || sodium_init() < 0)
		return false;
	server->woken = loop_new_urgent_event(server->loop, server->wake, EV_READ | EV_PERSIST,
					      on_woken, server);
	server->desk = desk_new(fieldbus);
	server->flash = flash_new(server);
	server->streams = streams_new(server);
	server->edge_log = edge_log_new(server);
	server->update = update_new(server);
	return server->woken && event_add(server->woken, NULL) == 0 && server->desk &&
	       server->flash && server->streams && server->edge_log && server->update &&
	       chores_init(server);
}

static bool wind_down(void *context)
{
	struct http_server *server = context;

	server->stopping = true;
	server_wake(server);
	return desk_was_left(server->desk);
}

static void stop(void *context)
{
	struct http_server *server = context;

	if (server->running) {
		wind_down(server);
		desk_see_off(server->desk);
		pthread_join(server->thread, NULL);
	}
	station_unobserve(server->station, &server->observer);
	flash_free(server->flash);
	worker_free(server->worker);
	update_free(server->update);
	doors_close(server);
	edge_log_free(server->edge_log);
	streams_free(server->streams);
	desk_free(server->desk);
	loop_free_event(server->woken);
	if (server->loop)
		event_base_free(server->loop);
	if (server->wake >= 0)
		close(server->wake);
	free(server);
}

static void *start(struct event_base *fieldbus, struct station *station, const void *config)
{
	struct http_server *server = calloc(1, sizeof(*server));

	if (!server) {
		log_line("out of memory");
		return NULL;
	}
	server->config = config;
	server->station = station;
	server->own_copy = *station_config(station);
	server->station_config = &server->own_copy;
	server->journal = station_journal(station);
	server->nameplate = identity_nameplate(server->station_config);
	server->started_ns = station_birth_ns(station);
	server->announced_epoch = server->epoch = station_epoch(station);
	server->observer.epoch_began = on_epoch_began;
	server->observer.reconfigured = on_reconfigured;
	server->observer.context = server;
	station_observe(station, &server->observer);
	chores_follow_credentials(server);

	if (!create_parts(server, fieldbus)) {
		log_line("http: cannot start: %s", strerror(errno));
	} else if (doors_open(server)) {
		server_refresh(server);
		if (start_thread(server))
			return server;
		log_line("http: cannot start its thread: %s", strerror(errno));
	}
	stop(server);
	return NULL;
}

static unsigned int max_connections(const void *section)
{
	const struct http_config *config = section;
	unsigned int remote = net_address_is_set(&config->listen) ? config->max_connections : 0;

	return DESCRIPTORS_PER_CONNECTION * (remote + LOCAL_CONNECTIONS);
}

static void describe(const void *context, FILE *line)
{
	const struct http_server *server = context;
	char text[NET_ADDRESS_TEXT];

	if (server->listener)
		fprintf(line, ", %s %s", server->doors[DOOR_NETWORK].service,
			net_address_format(listener_address(server->listener), text));
}

static bool same_text(const char *one, const char *other)
{
	return strcmp(one ?: "", other ?: "") == 0;
}

bool http_server_uses(const void *context, const struct tls_files *files)
{
	const struct http_server *server = context;

	return same_text(server->tls.certificate, files->certificate) &&
	       same_text(server->tls.key, files->key);
}

const struct service http_service = {
	.max_connections = max_connections,
	.start = start,
	.describe = describe,
	.wind_down = wind_down,
	.stop = stop,
};
