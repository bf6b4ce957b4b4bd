// SPDX-License-Identifier: GPL-2.0
#include "common/log.h"
#include "common/log_queue.h"
#include "daemon/check.h"
#include "daemon/daemon.h"
#include "daemon/loop.h"
#include "daemon/reload.h"
#include "daemon/supervisor.h"

#include <errno.h>
#include <getopt.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXIT_USAGE 2
#define MAPPED_BLOCK_BYTES (128 * 1024)

struct signals {
	struct event *terminate;
	struct event *interrupt;
	struct reload *reload;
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
	"or hangs, its outputs go to their safe state. SIGHUP reloads the configuration.\n";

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

static bool start(struct daemon *daemon, struct signals *signals, const char *path)
{
	/* Losing the reader of the log is no reason to stop a machine. */
	signal(SIGPIPE, SIG_IGN);
	/* Nor is a reload that comes as the daemon ends, when libevent has put this back. */
	signal(SIGHUP, SIG_IGN);

	daemon->loop = loop_new();
	if (daemon->loop)
		daemon->supervisor = supervisor_new(daemon->loop);
	if (daemon->supervisor)
		daemon->realtime = realtime_new(daemon->loop);
	if (daemon->realtime)
		signals->reload = reload_new(daemon, path);
	if (!signals->reload || !stop_on(daemon->loop, SIGTERM, &signals->terminate) ||
	    !stop_on(daemon->loop, SIGINT, &signals->interrupt)) {
		log_line("cannot start the event loop: %s", strerror(errno));
		return false;
	}
	if (!realtime_apply(daemon->realtime, &daemon->config.realtime) || !daemon_start(daemon))
		return false;
	daemon_announce(daemon, "ready");
	supervisor_ready(daemon->supervisor);
	return true;
}

static void stop(struct daemon *daemon, struct signals *signals)
{
	station_let_go(daemon->station);
	if (daemon->supervisor)
		supervisor_stopping(daemon->supervisor);
	daemon_stop(daemon);
	reload_free(signals->reload);
	realtime_free(daemon->realtime);
	supervisor_free(daemon->supervisor);
	loop_free_event(signals->terminate);
	loop_free_event(signals->interrupt);
	if (daemon->loop)
		event_base_free(daemon->loop);
}

static int check(const char *path, struct config *config)
{
	struct tls_files tls;
	bool good = check_config(path, config, &tls) && daemon_reserve_descriptors(config);

	tls_files_free(&tls);
	if (good)
		printf("%s: ok\n", path);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
	struct daemon daemon = { .loop = NULL };
	struct signals signals = { .reload = NULL };
	bool check_only = false, success;
	const char *path = parse_arguments(argc, argv, &check_only);

	if (check_only)
		return check(path, &daemon.config);
	/*
	 * Left alone, glibc raises this limit. Connections' large and mostly unused buffers then
	 * wander about the heap, and each leaves a few more pages resident.
	 */
	mallopt(M_MMAP_THRESHOLD, MAPPED_BLOCK_BYTES);
	if (!log_queue_start())
		return EXIT_FAILURE;
	success = config_load(&daemon.config, path) && daemon_reserve_descriptors(&daemon.config) &&
		  start(&daemon, &signals, path) && event_base_dispatch(daemon.loop) == 0 &&
		  daemon.station;
	stop(&daemon, &signals);
	return success ? EXIT_SUCCESS : EXIT_FAILURE;
}
