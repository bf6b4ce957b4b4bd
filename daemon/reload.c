// SPDX-License-Identifier: GPL-2.0
/*
 * The loop must go on renewing the lease. So a worker reads and judges the file, the services that
 * have to stop finish in their own time, and only then is all changed in one turn of the loop.
 */
#include "daemon/reload.h"

#include "common/clock.h"
#include "daemon/check.h"
#include "daemon/daemon.h"
#include "daemon/endpoints.h"
#include "daemon/http/server.h"
#include "daemon/loop.h"
#include "daemon/supervisor.h"
#include "daemon/worker.h"

#include <signal.h>
#include <stdlib.h>

#define WIND_DOWN_POLL_NS (2 * NS_PER_MS)

struct reload {
	struct daemon *daemon;
	const char *path;
	struct event *hangup;
	struct event *poll;
	struct worker *worker;
	bool under_way;
	bool again; /* the file may have changed since it was read */

	struct config next; /* these three are the worker's while it is busy */
	struct tls_files tls;
	bool good;

	struct config former;
	unsigned int services; /* to restart */
};

static void begin(struct reload *reload)
{
	reload->under_way = true;
	reload->again = false;
	supervisor_reloading(reload->daemon->supervisor);
	log_line("reloading %s", reload->path);
	worker_start(reload->worker);
}

static void finish(struct reload *reload, bool taken)
{
	struct daemon *daemon = reload->daemon;

	reload->under_way = false;
	if (!daemon->station) {
		log_line("stopping: the old configuration does not start any more either");
		event_base_loopbreak(daemon->loop);
		return;
	}
	if (taken)
		daemon->config.realtime = reload->next.realtime;
	else
		realtime_apply(daemon->realtime, &daemon->config.realtime);
	journal_add(station_journal(daemon->station), JOURNAL_STATION,
		    taken ? SEVERITY_INFO : SEVERITY_WARNING, 0, "%s",
		    taken ? "The configuration was reloaded" :
			    "A new configuration was refused; the daemon's log says why");
	daemon->reload_refused = !taken;
	daemon_announce(daemon, taken ? "reloaded" : "not reloaded, the old configuration stays");
	supervisor_ready(daemon->supervisor);
	if (reload->again)
		begin(reload);
}

static bool restart_station(struct daemon *daemon, const struct config *config)
{
	daemon_stop(daemon);
	daemon->config = *config;
	return daemon_start(daemon);
}

static bool restart_services(struct daemon *daemon, const struct config *config, unsigned int set)
{
	daemon_stop_services(daemon, set);
	daemon_take_sections(daemon, config, set);
	return daemon_start_services(daemon, set);
}

/* Why the station cannot go on under the next configuration, or NULL. */
static const char *station_obstacle(const struct reload *reload)
{
	const struct daemon *daemon = reload->daemon;
	const char *key = config_restarting_key(&daemon->config, &reload->next);

	if (!key && station_shuts_out_driver(daemon->station, &reload->next.station))
		return "write_from";
	return key;
}

/* A port or a serial line that we held ourselves could not be tried before. */
static bool apply(struct reload *reload, const char *obstacle)
{
	struct daemon *daemon = reload->daemon;

	reload->former = daemon->config;
	if (obstacle) {
		log_line("restarting the station, as %s has changed", obstacle);
		if (restart_station(daemon, &reload->next))
			return true;
		restart_station(daemon, &reload->former);
		return false;
	}
	if (!restart_services(daemon, &reload->next, reload->services)) {
		restart_services(daemon, &reload->former, reload->services);
		return false;
	}
	station_config_adopt(&daemon->config.station, &reload->next.station);
	station_reconfigured(daemon->station);
	return true;
}

static void on_poll(int fd, short what, void *context)
{
	struct reload *reload = context;
	const char *obstacle = station_obstacle(reload);

	(void)fd;
	(void)what;
	/* The obstacle may pass, but a service that was asked to finish has to start anew. */
	if (obstacle)
		reload->services = ALL_SERVICES;
	if (daemon_wind_down(reload->daemon, reload->services))
		finish(reload, apply(reload, obstacle));
	else
		loop_add_timer(reload->poll, WIND_DOWN_POLL_NS);
}

/* The running configuration changes only in apply(), so the worker may read it. */
static void judge(void *context)
{
	struct reload *reload = context;

	reload->good = check_config(reload->path, &reload->next, &reload->tls) &&
		       network_is_permitted(&reload->next.station.network) &&
		       daemon_reserve_descriptors(&reload->next) &&
		       endpoints_are_free(&reload->next, &reload->daemon->config) &&
		       realtime_prepare(reload->daemon->realtime, &reload->next.realtime);
}

static void on_judged(void *context)
{
	struct reload *reload = context;
	const void *http = reload->daemon->servers[STATION_HTTP];
	bool renewed = http && !http_server_uses(http, &reload->tls);

	tls_files_free(&reload->tls);
	if (!reload->good || !realtime_apply(reload->daemon->realtime, &reload->next.realtime)) {
		finish(reload, false);
		return;
	}
	reload->services = daemon_outdated_services(reload->daemon, &reload->next) |
			   (renewed ? SERVICE_BIT(STATION_HTTP) : 0);
	on_poll(-1, EV_TIMEOUT, reload);
}

static void on_hangup(int number, short what, void *context)
{
	struct reload *reload = context;

	(void)number;
	(void)what;
	if (reload->under_way)
		reload->again = true;
	else
		begin(reload);
}

struct reload *reload_new(struct daemon *daemon, const char *path)
{
	struct reload *reload = calloc(1, sizeof(*reload));

	if (!reload)
		return NULL;
	reload->daemon = daemon;
	reload->path = path;
	reload->hangup = evsignal_new(daemon->loop, SIGHUP, on_hangup, reload);
	reload->poll = evtimer_new(daemon->loop, on_poll, reload);
	reload->worker = worker_new(daemon->loop, judge, on_judged, reload);
	if (reload->hangup && reload->poll && reload->worker &&
	    event_add(reload->hangup, NULL) == 0)
		return reload;
	reload_free(reload);
	return NULL;
}

void reload_free(struct reload *reload)
{
	if (!reload)
		return;
	worker_free(reload->worker);
	tls_files_free(&reload->tls);
	loop_free_event(reload->poll);
	loop_free_event(reload->hangup);
	free(reload);
}
