// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/network_watch.h"

#include "common/log.h"
#include "daemon/loop.h"

#include <errno.h>
#include <netlink/netlink.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define RETRY_MS 1000

struct order {
	uint64_t serial; /* 0 before the first */
	struct ipv4_setup setup;
	enum link_speed speed;
};

struct finding {
	uint64_t order_serial; /* the last that was attempted */
	struct link_state state;
};

struct link_watch {
	struct network_config config;
	link_report *report;
	void *context;
	int ordered_fd;
	int found_fd;
	struct event *found;
	pthread_t thread;
	bool running;

	/* The thread's own. */
	struct nl_sock *requests;
	struct nl_sock *notices;
	struct link_state state;
	struct link_state obeyed; /* as it stood when the order was last carried out */
	uint64_t obeyed_serial;
	int error; /* the last, so that it is logged once */

	pthread_mutex_t lock; /* guards what follows, and is held only to copy it */
	struct order order;
	union net_address served;
	struct finding finding;
	bool stopping;
};

static bool is_new(const struct link_watch *watch, const struct order *order)
{
	return order->serial != watch->obeyed_serial || watch->state.index != watch->obeyed.index;
}

/*
 * An interface loses its routes when it is disabled. Otherwise we do not undo what others change:
 * two programs that fight over an address are worse than either.
 */
static bool is_due(const struct link_watch *watch, const struct order *order)
{
	const struct link_state *now = &watch->state, *then = &watch->obeyed;

	return order->serial && watch->config.interface[0] && now->ethernet &&
	       (is_new(watch, order) ||
		(now->enabled && (!then->enabled || now->carrier != then->carrier ||
				  now->carrier_changes != then->carrier_changes)));
}

/* A port that cannot do this still serves. */
static void set_speed(const struct link_watch *watch, enum link_speed speed)
{
	int error = link_set_speed(watch->requests, &watch->state, speed);

	if (error && speed == LINK_SPEED_QUICK)
		log_line("network: %s: cannot force 100 Mbit/s for Quick Connect: %s",
			 watch->state.name, strerror(error));
}

static int obey(struct link_watch *watch, const struct order *order)
{
	struct link_state *state = &watch->state;
	int error = 0;

	if (!state->enabled)
		error = link_enable(watch->requests, state->index);
	if (!error && is_new(watch, order))
		set_speed(watch, order->speed);
	if (!error && order->setup.address)
		error = link_configure(watch->requests, state->index, &order->setup);
	if (!error)
		error = link_survey(watch->requests, &watch->config, order->setup.address, state);
	return error;
}

static void publish(struct link_watch *watch, uint64_t order_serial)
{
	pthread_mutex_lock(&watch->lock);
	watch->finding = (struct finding){ order_serial, watch->state };
	pthread_mutex_unlock(&watch->lock);
	eventfd_write(watch->found_fd, 1);
}

/* libnl leaves the rest of a reply that failed unread, and never gets back into step. */
static int survey(struct link_watch *watch, uint32_t preferred)
{
	int error = 0;

	if (!watch->requests || watch->error) {
		nl_socket_free(watch->requests);
		watch->requests = nl_socket_alloc();
		error = watch->requests ? nl_connect(watch->requests, NETLINK_ROUTE) : -NLE_NOMEM;
	}
	return error ?: link_survey(watch->requests, &watch->config, preferred, &watch->state);
}

static void attend(struct link_watch *watch, const struct order *order)
{
	int error = survey(watch, order->setup.address);
	struct link_state found = watch->state;
	bool due = !error && is_due(watch, order);

	if (due)
		error = obey(watch, order);
	if (!error) {
		watch->obeyed = found;
		watch->obeyed_serial = order->serial;
	} else if (error != watch->error) {
		log_line("network: cannot %s the interface: %s; trying again",
			 due ? "set up" : "read", nl_geterror(error));
	}
	watch->error = error;
	publish(watch, order->serial);
	/* Last, since closing a packet socket takes tens of milliseconds. */
	if (due && !error && order->setup.address && watch->state.carrier)
		link_announce(&watch->state);
}

/* What a notice says is not read, so it does not matter if some were lost. */
static void await_change(struct link_watch *watch)
{
	struct pollfd sources[] = {
		{ .fd = nl_socket_get_fd(watch->notices), .events = POLLIN },
		{ .fd = watch->ordered_fd, .events = POLLIN },
	};
	eventfd_t count;

	/* A failed attempt may itself cause notices. */
	if (watch->error)
		poll(&sources[1], 1, RETRY_MS);
	else
		poll(sources, 2, -1);
	eventfd_read(watch->ordered_fd, &count);
	while (recv(sources[0].fd, NULL, 0, MSG_DONTWAIT) >= 0 || errno == ENOBUFS)
		;
}

static void *run(void *context)
{
	struct link_watch *watch = context;

	for (;;) {
		struct order order;
		bool stopping;

		await_change(watch);
		pthread_mutex_lock(&watch->lock);
		order = watch->order;
		watch->config.served = watch->served;
		stopping = watch->stopping;
		pthread_mutex_unlock(&watch->lock);
		if (stopping)
			return NULL;
		attend(watch, &order);
	}
}

static void on_found(int fd, short what, void *context)
{
	struct link_watch *watch = context;
	struct finding finding;
	bool order_pending;
	eventfd_t count;

	(void)what;
	eventfd_read(fd, &count);
	pthread_mutex_lock(&watch->lock);
	finding = watch->finding;
	order_pending = finding.order_serial != watch->order.serial;
	pthread_mutex_unlock(&watch->lock);
	watch->report(watch->context, &finding.state, order_pending);
}

void link_watch_order(struct link_watch *watch, const struct ipv4_setup *setup,
		      enum link_speed speed)
{
	pthread_mutex_lock(&watch->lock);
	watch->order.serial++;
	watch->order.setup = *setup;
	watch->order.speed = speed;
	pthread_mutex_unlock(&watch->lock);
	eventfd_write(watch->ordered_fd, 1);
}

void link_watch_serve(struct link_watch *watch, const union net_address *served)
{
	pthread_mutex_lock(&watch->lock);
	watch->served = *served;
	pthread_mutex_unlock(&watch->lock);
	eventfd_write(watch->ordered_fd, 1);
}

static int open_netlink(struct link_watch *watch)
{
	int error;

	watch->notices = nl_socket_alloc();
	if (!watch->notices)
		return -NLE_NOMEM;
	error = nl_connect(watch->notices, NETLINK_ROUTE);
	if (!error)
		error = nl_socket_add_memberships(watch->notices, RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR,
						  RTNLGRP_IPV4_ROUTE, 0);
	return error ?: survey(watch, 0);
}

/* Returns 0 or an errno. */
static int start_thread(struct link_watch *watch, struct event_base *loop)
{
	int error;

	watch->ordered_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	watch->found_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (watch->ordered_fd < 0 || watch->found_fd < 0)
		return errno;
	/* Urgent, since a lost link may have to stop the outputs. */
	watch->found =
		loop_new_urgent_event(loop, watch->found_fd, EV_READ | EV_PERSIST, on_found, watch);
	if (!watch->found || event_add(watch->found, NULL) < 0)
		return ENOMEM;

	error = loop_start_thread(&watch->thread, run, watch);
	watch->running = !error;
	return error;
}

struct link_watch *link_watch_new(struct event_base *loop, const struct network_config *config,
				  struct link_state *state, link_report *report, void *context)
{
	struct link_watch *watch = malloc(sizeof(*watch));
	int error;

	if (!watch) {
		log_line("network: out of memory");
		return NULL;
	}
	*watch = (struct link_watch){
		.config = *config,
		.served = config->served,
		.report = report,
		.context = context,
		.ordered_fd = -1,
		.found_fd = -1,
		.lock = PTHREAD_MUTEX_INITIALIZER,
	};
	error = open_netlink(watch);
	if (error) {
		log_line("network: cannot read the interfaces over netlink: %s",
			 nl_geterror(error));
		link_watch_free(watch);
		return NULL;
	}
	*state = watch->state;
	error = start_thread(watch, loop);
	if (error) {
		log_line("network: cannot start a thread: %s", strerror(error));
		link_watch_free(watch);
		return NULL;
	}
	return watch;
}

void link_watch_free(struct link_watch *watch)
{
	if (!watch)
		return;
	if (watch->running) {
		pthread_mutex_lock(&watch->lock);
		watch->stopping = true;
		pthread_mutex_unlock(&watch->lock);
		eventfd_write(watch->ordered_fd, 1);
		pthread_join(watch->thread, NULL);
	}
	loop_free_event(watch->found);
	if (watch->found_fd >= 0)
		close(watch->found_fd);
	if (watch->ordered_fd >= 0)
		close(watch->ordered_fd);
	nl_socket_free(watch->notices);
	nl_socket_free(watch->requests);
	free(watch);
}
