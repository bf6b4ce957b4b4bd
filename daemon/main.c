// SPDX-License-Identifier: GPL-2.0
#include "common/log.h"
#include "daemon/cclink/server.h"
#include "daemon/check.h"
#include "daemon/enip/server.h"
#include "daemon/http/server.h"
#include "daemon/loop.h"
#include "daemon/modbus/server.h"
#include "daemon/station/report.h"
#include "daemon/supervisor.h"

#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#define EXIT_USAGE 2

/* Descriptors beside those of clients: the standard streams, the loop, the rail, listeners. */
#define SPARE_DESCRIPTORS 64

/* They start in this order, and stop in the reverse. */
static const struct {
	const struct service *service;
	size_t config_offset;
} services[] = {
	{ &modbus_service, offsetof(struct config, modbus) },
	{ &enip_service, offsetof(struct config, enip) },
	{ &cclink_service, offsetof(struct config, cclink) },
	{ &http_service, offsetof(struct config, http) },
};

#define SERVICE_COUNT (sizeof(services) / sizeof(services[0]))

struct daemon {
	struct config config;
	struct event_base *loop;
	struct event *terminate;
	struct event *interrupt;
	struct supervisor *supervisor;
	struct station *station;
	struct station_observer observer;
	void *servers[SERVICE_COUNT];
	char places[LOG_MESSAGE_BYTES];
};

static const char help[] =
	"Usage: ioraild [--check] [--config FILE]\n"
	"Serve a rail's inputs and outputs as a remote I/O station, over Modbus,\n"
	"EtherNet/IP, CC-Link IE Field Basic and SLMP.\n"
	"\n"
	"  -c, --config FILE  read the configuration from FILE, not from\n"
	"                     " CONFIG_DEFAULT_PATH "\n"
	"  -t, --check        only judge it, and touch no rail, port or state\n"
	"  -h, --help         show this help\n"
	"  -V, --version      show the version\n"
	"\n"
	"It runs in the foreground and logs to standard error. When it exits, is killed\n"
	"or hangs, its outputs go to their safe state.\n";

/* Returns the configuration file's path, or exits. */
static const char *parse_arguments(int argc, char **argv, bool *check_only)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "check", no_argument, NULL, 't' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{ NULL, 0, NULL, 0 },
	};
	const char *path = CONFIG_DEFAULT_PATH;
	int option;

	while ((option = getopt_long(argc, argv, "c:thV", options, NULL)) != -1) {
		switch (option) {
		case 'c':
			path = optarg;
			break;
		case 't':
			*check_only = true;
			break;
		case 'h':
			fputs(help, stdout);
			exit(EXIT_SUCCESS);
		case 'V':
			puts("ioraild " IORAIL_VERSION);
			exit(EXIT_SUCCESS);
		default:
			log_line("see 'ioraild --help'");
			exit(EXIT_USAGE);
		}
	}
	if (optind == argc)
		return path;
	log_line("unexpected argument '%s'; see 'ioraild --help'", argv[optind]);
	exit(EXIT_USAGE);
}

static const void *service_config(const struct config *config, size_t index)
{
	return (const char *)config + services[index].config_offset;
}

static bool reserve_descriptors(const struct config *config)
{
	struct rlimit limit = { 0 };
	unsigned int clients = 0;
	unsigned int needed;

	for (size_t i = 0; i < SERVICE_COUNT; i++)
		clients += services[i].service->max_connections(service_config(config, i));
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

static void on_signal(int number, short what, void *loop)
{
	(void)what;
	log_line("stopping on SIG%s", sigabbrev_np(number));
	event_base_loopbreak(loop);
}

static bool stop_on(struct event_base *loop, int number, struct event **event)
{
	*event = loop_new_urgent_event(loop, number, EV_SIGNAL, on_signal, loop);
	return *event && event_add(*event, NULL) == 0;
}

static bool start_services(struct daemon *daemon)
{
	for (size_t i = 0; i < SERVICE_COUNT; i++) {
		daemon->servers[i] = services[i].service->start(daemon->loop, daemon->station,
								service_config(&daemon->config, i));
		if (!daemon->servers[i])
			return false;
	}
	return true;
}

static bool announce(struct daemon *daemon)
{
	char *places = daemon->places;
	FILE *line = fmemopen(places, sizeof(daemon->places) - 1, "w");

	if (!line) {
		log_line("out of memory");
		return false;
	}
	for (size_t i = 0; i < SERVICE_COUNT; i++)
		services[i].service->describe(daemon->servers[i], line);
	fclose(line);
	station_list_services(daemon->station, places);
	log_line("ready: profile %s%s", daemon->config.station.profile->name,
		 places[0] ? places : ", no service");
	return true;
}

static void on_changed(void *context)
{
	struct daemon *daemon = context;
	struct station_status status;

	station_status(daemon->station, &status);
	supervisor_status(daemon->supervisor, "rail %s: %s", daemon->config.station.rail,
			  status.condition_text);
}

static bool start(struct daemon *daemon)
{
	/* Losing the reader of the log is no reason to stop a machine. */
	signal(SIGPIPE, SIG_IGN);

	daemon->loop = loop_new();
	if (daemon->loop)
		daemon->supervisor = supervisor_new(daemon->loop);
	if (!daemon->supervisor || !stop_on(daemon->loop, SIGTERM, &daemon->terminate) ||
	    !stop_on(daemon->loop, SIGINT, &daemon->interrupt)) {
		log_line("cannot start the event loop: %s", strerror(errno));
		return false;
	}
	daemon->station = station_new(daemon->loop, &daemon->config.station);
	if (!daemon->station || !start_services(daemon) || !announce(daemon))
		return false;
	daemon->observer = (struct station_observer){ .changed = on_changed, .context = daemon };
	station_observe(daemon->station, &daemon->observer);
	on_changed(daemon);
	supervisor_ready(daemon->supervisor);
	return true;
}

static void stop(struct daemon *daemon)
{
	station_let_go(daemon->station);
	if (daemon->supervisor)
		supervisor_stopping(daemon->supervisor);
	for (size_t i = SERVICE_COUNT; i-- > 0;) {
		if (daemon->servers[i])
			services[i].service->stop(daemon->servers[i]);
	}
	station_free(daemon->station);
	supervisor_free(daemon->supervisor);
	loop_free_event(daemon->terminate);
	loop_free_event(daemon->interrupt);
	if (daemon->loop)
		event_base_free(daemon->loop);
}

static int check(const char *path, struct config *config)
{
	struct tls_files tls;
	bool good = check_config(path, config, &tls) && reserve_descriptors(config);

	tls_files_free(&tls);
	if (good)
		printf("%s: ok\n", path);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
	struct daemon daemon = { .loop = NULL };
	bool check_only = false, success;
	const char *path = parse_arguments(argc, argv, &check_only);

	if (check_only)
		return check(path, &daemon.config);
	success = config_load(&daemon.config, path) && reserve_descriptors(&daemon.config) &&
		  start(&daemon) && event_base_dispatch(daemon.loop) == 0;
	stop(&daemon);
	return success ? EXIT_SUCCESS : EXIT_FAILURE;
}
