// SPDX-License-Identifier: GPL-2.0
/* In place of the station's worker, whose jobs here run on the loop, and of its two watches. */
#include "daemon/loop.h"
#include "daemon/station/network_watch.h"
#include "daemon/station/pin.h"
#include "daemon/worker.h"
#include "tests/fuzz/stand_in_net.h"
#include "tests/fuzz/stand_in_rail.h"

#include <stdlib.h>

/* More than a script can ask for, so the station is going round in circles. */
#define MAX_JOBS 5000

struct worker {
	void (*work)(void *context);
	void (*finished)(void *context);
	void *context;
	struct event *turn;
	bool busy;
	unsigned int jobs;
};

void worker_wait(struct worker *worker)
{
	event_del(worker->turn);
	worker->work(worker->context);
	stand_in_rail_cycle();
	require(++worker->jobs < MAX_JOBS);
	worker->busy = false;
	worker->finished(worker->context);
}

static void on_turn(int fd, short what, void *worker)
{
	(void)fd;
	(void)what;
	worker_wait(worker);
}

struct worker *worker_new(struct event_base *loop, void (*work)(void *context),
			  void (*finished)(void *context), void *context)
{
	struct worker *worker = malloc(sizeof(*worker));

	require(worker);
	*worker =
		(struct worker){ work,	finished, context, event_new(loop, -1, 0, on_turn, worker),
				 false, 0 };
	return worker;
}

void worker_free(struct worker *worker)
{
	if (worker)
		event_free(worker->turn);
	free(worker);
}

void worker_start(struct worker *worker)
{
	require(!worker->busy);
	worker->busy = true;
	event_active(worker->turn, 0, 0);
}

bool worker_is_busy(const struct worker *worker)
{
	return worker->busy;
}

struct link_watch *link_watch_new(struct event_base *loop, const struct network_config *config,
				  struct link_state *state, link_report *report, void *context)
{
	(void)loop;
	(void)config;
	(void)report;
	*state = (struct link_state){
		.index = STATION_INTERFACE,
		.name = "eth0",
		.ethernet = true,
		.enabled = true,
		.carrier = true,
		.speed_mbps = 100,
		.mac = { 2, 0, 0, 0, 0, 1 },
		.ipv4 = { .address = STATION_ADDRESS, .mask = STATION_MASK },
		.host = { 1,
			  { { STATION_ADDRESS,
			      STATION_MASK,
			      STATION_INTERFACE,
			      { 2, 0, 0, 0, 0, 1 } } } },
	};
	return context;
}

void link_watch_free(struct link_watch *watch)
{
	(void)watch;
}

/* The configuration names no interface, so nothing that a client sends may change one. */
void link_watch_order(struct link_watch *watch, const struct ipv4_setup *setup,
		      enum link_speed speed)
{
	(void)setup;
	(void)speed;
	require(!watch);
}

void link_watch_serve(struct link_watch *watch, const union net_address *served)
{
	(void)watch;
	(void)served;
}

/* Closing an inotify descriptor takes longer than all the rest of a script. */
struct pin_watch *pin_watch_new(struct event_base *loop, const char *state_dir,
				void (*changed)(void *context), void *context)
{
	(void)loop;
	(void)state_dir;
	(void)changed;
	return context;
}

void pin_watch_free(struct pin_watch *watch)
{
	(void)watch;
}
