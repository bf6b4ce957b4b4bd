// SPDX-License-Identifier: GPL-2.0
#include "daemon/cclink/cyclic.h"

#include "common/log.h"
#include "common/slots.h"
#include "daemon/cclink/binding.h"
#include "daemon/cclink/master.h"
#include "daemon/cclink/port.h"
#include "daemon/loop.h"
#include "daemon/net/throttle.h"

#include <stdlib.h>
#include <sys/param.h>

/* The error codes of our responses. */
enum slave_error {
	ERROR_NONE,
	ERROR_RACK, /* with an end code; the detail is the profile's bus code */
	ERROR_SLOT, /* the detail is the first such slot */
	ERROR_NO_RIGHT,
	ERROR_OUTPUTS_HELD,
};

struct cyclic {
	struct node *node;
	struct port port;
	struct binding binding;
	struct master master;
	uint64_t bound_serial; /* of the layout that the master was accepted for */
	bool address_seen; /* the bound one, among the host's */
	struct event *timer;
	struct throttle complaints[VERDICT_COUNT];
	struct station_observer observer;
};

static void expire(struct cyclic *cyclic, uint64_t now)
{
	binding_expire(&cyclic->binding, now);
	if (cyclic->binding.state == BINDING_FREE)
		master_disconnect(&cyclic->master, "timed out");
}

static void withdraw(struct cyclic *cyclic, enum cyclic_end farewell, const char *reason)
{
	binding_withdraw(&cyclic->binding, farewell, monotonic_ns());
	master_disconnect(&cyclic->master, reason);
}

static void review_binding(struct cyclic *cyclic)
{
	const struct node *node = cyclic->node;
	bool address_was_seen = cyclic->address_seen;

	cyclic->address_seen = node_has_address(node, cyclic->binding.slave);
	if (address_was_seen && !cyclic->address_seen) {
		cyclic->binding.state = BINDING_FREE;
		master_disconnect(&cyclic->master, "dropped, as our address has changed");
	} else if (!node->stations) {
		withdraw(cyclic, CYCLIC_SLAVE_FAULT, "dropped, as the rack cannot be served");
	} else if (node->mapped_serial != cyclic->bound_serial) {
		withdraw(cyclic, CYCLIC_SLAVE_LEAVES, "dropped, as the rack was laid out anew");
	}
	master_review(&cyclic->master);
}

/* Leaves the node with a fresh view, and a master bound only if that can be served to it. */
static void review(struct cyclic *cyclic)
{
	uint64_t epoch;

	do {
		node_refresh(cyclic->node);
		epoch = station_epoch(cyclic->node->station);
		if (cyclic->binding.state == BINDING_BOUND)
			review_binding(cyclic);
	} while (epoch != station_epoch(cyclic->node->station));
}

/* Requests */

static void complain(struct cyclic *cyclic, enum verdict verdict,
		     const struct cyclic_request *request)
{
	struct node *node = cyclic->node;
	char peer[INET_ADDRSTRLEN], other[INET_ADDRSTRLEN];

	if (verdict == VERDICT_NOT_OURS || !throttle_count(&cyclic->complaints[verdict]))
		return;
	node_format_address(request->master, peer);
	if (verdict == VERDICT_SLAVE_DUPLICATION)
		node_log(node,
			 "slave duplication: master %s is exchanging with %s, but not with us; "
			 "if this lasts, another device has our address",
			 peer, node_format_address(request->slave, other));
	if (verdict == VERDICT_MASTER_DUPLICATION)
		node_log(node, "master duplication: refused %s, since %s is our master", peer,
			 node_format_address(cyclic->binding.master, other));
	if (verdict == VERDICT_WRONG_STATION_COUNT)
		node_log(node, "wrong station count: master %s has us occupy %u, and we occupy %u",
			 peer, request->stations, node->stations);
}

/* Returns false if there is no answer. */
static bool refuse(struct cyclic *cyclic, enum verdict verdict,
		   const struct cyclic_request *request, struct cyclic_response *response)
{
	complain(cyclic, verdict, request);
	if (verdict == VERDICT_MASTER_DUPLICATION)
		response->end = CYCLIC_MASTER_DUPLICATION;
	if (verdict == VERDICT_WRONG_STATION_COUNT) {
		response->end = CYCLIC_WRONG_STATION_COUNT;
		master_disconnect(&cyclic->master, "dropped for its new station count");
	}
	if (verdict == VERDICT_FAREWELL) {
		response->end = cyclic->binding.farewell;
		response->stations = cyclic->binding.stations;
		response->operating = false;
	}
	if (response->end == CYCLIC_SLAVE_FAULT) {
		response->error_code = ERROR_RACK;
		response->error_detail = cyclic->node->status.bus_code;
	}
	return response->end != CYCLIC_NORMAL;
}

/* A slot that has failed reads as 0, so the same response must say that it has. */
static void take_inputs(const struct node *node, struct cyclic_response *response)
{
	const struct station_status *status = &node->status;
	uint64_t dead = status->layout->images[DIRECTION_INPUT].slots & ~status->live_slots;

	for (enum link_area area = 0; area < LINK_AREA_COUNT; area++)
		node_read(node, DIRECTION_INPUT, area, response->inputs[area]);
	response->error_detail = next_slot(status->error_slots | dead, 0);
	if (response->error_detail)
		response->error_code = ERROR_SLOT;
}

static void welcome(struct cyclic *cyclic, const union net_address *peer)
{
	cyclic->bound_serial = cyclic->node->mapped_serial;
	cyclic->address_seen = node_has_address(cyclic->node, cyclic->binding.slave);
	if (!cyclic->master.connected)
		master_connect(&cyclic->master, peer);
	/* The timer then sets itself, to a deadline that may be nearer than the last. */
	event_active(cyclic->timer, EV_TIMEOUT, 0);
}

/* Returns false if there is no answer. Time counts from the arrival, however late we read it. */
static bool serve(struct cyclic *cyclic, const struct datagram_request *datagram,
		  const struct cyclic_request *request, struct cyclic_response *response)
{
	struct node *node = cyclic->node;
	uint64_t epoch = station_epoch(node->station), now = monotonic_ns();
	uint64_t arrival = now - MIN(datagram->waited_ns, now);
	enum verdict verdict;

	expire(cyclic, arrival);
	review(cyclic);
	verdict = binding_judge(&cyclic->binding, request, node->stations, arrival);
	*response = (struct cyclic_response){ .stations = node->stations, .operating = true };
	if (verdict < VERDICT_BOUND)
		return refuse(cyclic, verdict, request, response);

	if (verdict == VERDICT_BOUND)
		welcome(cyclic, &datagram->peer);
	if (verdict == VERDICT_EXCHANGE)
		take_inputs(node, response);
	if (datagram->stale || datagram->waited_ns >= cyclic->binding.timeout_ns)
		epoch = STATION_EPOCH_PAST;
	master_obey(&cyclic->master, request, epoch);
	if (!response->error_code && cyclic->master.refusal != STATION_DONE)
		response->error_code = cyclic->master.refusal == STATION_DENIED ?
					       ERROR_NO_RIGHT :
					       ERROR_OUTPUTS_HELD;
	return true;
}

static ssize_t answer(void *context, struct datagram_request *datagram, uint8_t *reply)
{
	struct cyclic *cyclic = context;
	uint32_t slave = cyclic->port.address ?: ipv4_of_address(&datagram->local);
	struct cyclic_response response;
	struct cyclic_request request;
	const char *fault;

	if (!port_accepts(&cyclic->port, datagram))
		return NET_NO_REPLY;
	fault = cyclic_read_request(datagram->frame, datagram->size,
				    ipv4_of_address(&datagram->peer), slave, &request);
	if (fault)
		datagram_reject(datagram, fault);
	if (fault || !serve(cyclic, datagram, &request, &response))
		return NET_NO_REPLY;
	datagram->local = address_of_ipv4(slave, CYCLIC_PORT);
	return (ssize_t)cyclic_write_response(&request, &response, &cyclic->node->identity, reply);
}

/* Events */

/* Requests move the deadline but not the timer, which may find that it has come early. */
static void on_timer(int fd, short what, void *context)
{
	struct cyclic *cyclic = context;
	const struct binding *binding = &cyclic->binding;
	uint64_t now = monotonic_ns();

	(void)fd;
	(void)what;
	if (now >= binding->deadline_ns)
		port_catch_up(&cyclic->port);
	expire(cyclic, now);
	if (binding->state == BINDING_BOUND)
		loop_add_timer(cyclic->timer, binding->deadline_ns - now);
}

static void epoch_began(void *context)
{
	port_mark_stale(&((struct cyclic *)context)->port);
}

static void restarting(void *context)
{
	withdraw(context, CYCLIC_SLAVE_LEAVES, "dropped for the restart");
}

static void changed(void *context)
{
	review(context);
}

struct cyclic *cyclic_new(struct node *node)
{
	static const struct datagram_protocol protocol = {
		.name = CCLINK_NAME,
		.max_frame = CYCLIC_MAX_FRAME,
		.answer = answer,
	};
	struct cyclic *cyclic = malloc(sizeof(*cyclic));

	if (cyclic) {
		*cyclic = (struct cyclic){
			.node = node,
			.master.node = node,
			.timer = loop_new_urgent_event(node->loop, -1, 0, on_timer, cyclic),
			.observer = { .epoch_began = epoch_began,
				      .restarting = restarting,
				      .changed = changed,
				      .context = cyclic },
		};
		station_observe(node->station, &cyclic->observer);
	}
	if (!cyclic || !cyclic->timer)
		log_line("out of memory");
	else if (port_open(&cyclic->port, node, CYCLIC_PORT, &protocol, cyclic))
		return cyclic;
	cyclic_free(cyclic);
	return NULL;
}

void cyclic_free(struct cyclic *cyclic)
{
	if (!cyclic)
		return;
	master_disconnect(&cyclic->master, "dropped, as the service stops");
	station_unobserve(cyclic->node->station, &cyclic->observer);
	port_close(&cyclic->port);
	loop_free_event(cyclic->timer);
	free(cyclic);
}
