// SPDX-License-Identifier: GPL-2.0
#include "daemon/daemon.h"

#include "daemon/cclink/server.h"
#include "daemon/enip/server.h"
#include "daemon/http/server.h"
#include "daemon/loop.h"
#include "daemon/modbus/server.h"
#include "daemon/station/report.h"
#include "daemon/supervisor.h"

#include <string.h>
#include <sys/resource.h>

/* Descriptors beside those of clients: the standard streams, the loop, the rail, listeners. */
#define SPARE_DESCRIPTORS 64

#define FIELDBUS_SERVICES (ALL_SERVICES & ~SERVICE_BIT(STATION_HTTP))

/* They start in this order, and stop in the reverse. */
static const struct {
	const struct service *service;
	const struct inifile_key *keys;
	size_t offset, size;
} services[SERVICE_COUNT] = {
	[STATION_MODBUS] = { &modbus_service, modbus_keys, INIFILE_FIELD(struct config, modbus) },
	[STATION_ENIP] = { &enip_service, enip_keys, INIFILE_FIELD(struct config, enip) },
	[STATION_CCLINK] = { &cclink_service, cclink_keys, INIFILE_FIELD(struct config, cclink) },
	[STATION_HTTP] = { &http_service, http_keys, INIFILE_FIELD(struct config, http) },
};

static const void *section_of(const struct config *config, size_t index)
{
	return (const char *)config + services[index].offset;
}

bool daemon_reserve_descriptors(const struct config *config)
{
	struct rlimit limit = { 0 };
	unsigned int clients = 0;
	unsigned int needed;

	for (size_t i = 0; i < SERVICE_COUNT; i++)
		clients += services[i].service->max_connections(section_of(config, i));
	needed = clients + SPARE_DESCRIPTORS;
	if (getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur >= needed)
		return true;
	limit.rlim_cur = needed;
	if (setrlimit(RLIMIT_NOFILE, &limit) == 0)
		return true;
	log_line("%u connections need %u open files, and the hard limit is %llu: "
		 "lower max_connections or raise the limit (ulimit -n)",
		 clients, needed, (unsigned long long)limit.rlim_max);
	return false;
}

static void list_places(struct daemon *daemon)
{
	FILE *line;

	memset(daemon->places, 0, sizeof(daemon->places));
	line = fmemopen(daemon->places, sizeof(daemon->places) - 1, "w");
	if (!line)
		return;
	for (size_t i = 0; i < SERVICE_COUNT; i++) {
		if (daemon->servers[i])
			services[i].service->describe(daemon->servers[i], line);
	}
	fclose(line);
	station_list_services(daemon->station, daemon->places);
}

static bool is_due(const struct daemon *daemon, size_t index)
{
	return !daemon->servers[index] &&
	       !(daemon->recovering && FIELDBUS_SERVICES & SERVICE_BIT(index));
}

bool daemon_start_services(struct daemon *daemon, unsigned int set)
{
	bool all = true;

	for (size_t i = 0; i < SERVICE_COUNT; i++) {
		if (!(set & SERVICE_BIT(i)) || !is_due(daemon, i))
			continue;
		daemon->servers[i] = services[i].service->start(daemon->loop, daemon->station,
								section_of(&daemon->config, i));
		all = all && daemon->servers[i];
	}
	list_places(daemon);
	return all;
}

void daemon_stop_services(struct daemon *daemon, unsigned int set)
{
	for (size_t i = SERVICE_COUNT; i-- > 0;) {
		if (!(set & SERVICE_BIT(i)) || !daemon->servers[i])
			continue;
		services[i].service->stop(daemon->servers[i]);
		daemon->servers[i] = NULL;
		station_protocol_stopped(daemon->station, i);
	}
	list_places(daemon);
}

bool daemon_wind_down(struct daemon *daemon, unsigned int set)
{
	bool done = true;

	for (size_t i = 0; i < SERVICE_COUNT; i++) {
		if (set & SERVICE_BIT(i) && daemon->servers[i] && services[i].service->wind_down)
			done &= services[i].service->wind_down(daemon->servers[i]);
	}
	return done;
}

unsigned int daemon_outdated_services(const struct daemon *daemon, const struct config *next)
{
	unsigned int set = 0;

	for (size_t i = 0; i < SERVICE_COUNT; i++) {
		if (is_due(daemon, i) ||
		    config_changed_key(services[i].keys, section_of(&daemon->config, i),
				       section_of(next, i)))
			set |= SERVICE_BIT(i);
	}
	return set;
}

void daemon_take_sections(struct daemon *daemon, const struct config *from, unsigned int set)
{
	for (size_t i = 0; i < SERVICE_COUNT; i++) {
		if (set & SERVICE_BIT(i))
			memcpy((char *)&daemon->config + services[i].offset, section_of(from, i),
			       services[i].size);
	}
}

void daemon_tell_status(struct daemon *daemon)
{
	struct station_status status;

	station_status(daemon->station, &status);
	supervisor_status(daemon->supervisor, "%s%srail %s: %s",
			  daemon->reload_refused ? "the last reload was refused; " : "",
			  status.recovery ? "recovery mode; " : "", daemon->config.station.rail,
			  status.condition_text);
}

void daemon_announce(struct daemon *daemon, const char *word)
{
	log_line("%s: profile %s%s", word, daemon->config.station.profile->name,
		 daemon->places[0] ? daemon->places : ", no service");
	daemon_tell_status(daemon);
}

static void on_mode_changed(int fd, short what, void *context)
{
	struct daemon *daemon = context;

	(void)fd;
	(void)what;
	daemon->recovering = station_is_recovering(daemon->station);
	if (daemon->recovering)
		daemon_stop_services(daemon, FIELDBUS_SERVICES);
	else if (!daemon_start_services(daemon, FIELDBUS_SERVICES))
		log_line("a service stays off; a reload tries it again");
	daemon_announce(daemon, "serving");
}

/* Services are observers too, so none can be stopped from here. */
static void on_changed(void *context)
{
	struct daemon *daemon = context;

	daemon_tell_status(daemon);
	if (station_is_recovering(daemon->station) != daemon->recovering)
		event_active(daemon->mode_changed, 0, 0);
}

bool daemon_start(struct daemon *daemon)
{
	daemon->mode_changed = loop_new_urgent_event(daemon->loop, -1, 0, on_mode_changed, daemon);
	if (!daemon->mode_changed) {
		log_line("out of memory");
		return false;
	}
	daemon->station = station_new(daemon->loop, &daemon->config.station);
	if (!daemon->station)
		return false;
	daemon->observer = (struct station_observer){ .changed = on_changed, .context = daemon };
	station_observe(daemon->station, &daemon->observer);
	daemon->recovering = station_is_recovering(daemon->station);
	return daemon_start_services(daemon, ALL_SERVICES);
}

void daemon_stop(struct daemon *daemon)
{
	if (daemon->station) {
		station_let_go(daemon->station);
		daemon_stop_services(daemon, ALL_SERVICES);
		station_free(daemon->station);
	}
	loop_free_event(daemon->mode_changed);
	daemon->station = NULL;
	daemon->mode_changed = NULL;
}
