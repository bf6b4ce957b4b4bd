// SPDX-License-Identifier: GPL-2.0
#include "daemon/cclink/search.h"

#include "common/clock.h"
#include "common/log.h"
#include "daemon/cclink/port.h"
#include "daemon/cclink/search_frame.h"
#include "daemon/loop.h"

#include <stdlib.h>

#define NAME CCLINK_NAME "/search"
#define MAX_DELAYED 8
#define MOVE_PATIENCE_NS (10 * NS_PER_S)

/* A request whose answer is still to be sent. */
struct exchange {
	struct search *search;
	struct event *timer;
	bool open;
	struct search_request request;
	struct host_address own; /* on the interface that it came in by */
	union net_address peer;
	bool broadcast;
};

struct search {
	struct node *node;
	struct port port;
	struct exchange delayed[MAX_DELAYED];
	struct exchange move; /* its timer runs from when the new address is stored */
	struct station_observer observer;
};

/* The answer to a broadcast is one too, since the tool may be on another subnet than we. */
static void finish(struct exchange *exchange, const uint8_t *frame, size_t size)
{
	struct datagram_route route = {
		.peer = exchange->peer,
		.source.s_addr = htonl(exchange->own.address),
	};

	if (exchange->broadcast) {
		route.peer.v4.sin_addr.s_addr = htonl(INADDR_BROADCAST);
		route.interface = (unsigned int)exchange->own.index;
	}
	exchange->open = false;
	datagram_server_send(exchange->search->port.sockets[0], &route, frame, size);
}

static void open_exchange(struct exchange *place, const struct exchange *exchange)
{
	struct event *timer = place->timer;

	*place = *exchange;
	place->timer = timer;
	place->open = true;
}

/* Node search */

static void on_delay_ended(int fd, short what, void *context)
{
	struct exchange *exchange = context;
	uint8_t frame[SEARCH_MAX_RESPONSE];

	(void)fd;
	(void)what;
	finish(exchange, frame,
	       search_write_node(&exchange->request, &exchange->own,
				 &exchange->search->node->identity, frame));
}

static void answer_later(struct search *search, const struct exchange *exchange)
{
	uint64_t delay_ms = exchange->broadcast ? search_delay_ms(exchange->own.mac) : 0;

	for (struct exchange *place = search->delayed; place < search->delayed + MAX_DELAYED;
	     place++) {
		if (!place->open && loop_add_timer(place->timer, delay_ms * NS_PER_MS) == 0) {
			open_exchange(place, exchange);
			return;
		}
	}
}

/* Set-IP */

/* @refusal is NULL if the address is ours now. */
static void conclude(struct exchange *exchange, const char *refusal)
{
	char address[INET_ADDRSTRLEN], peer[INET_ADDRSTRLEN];
	uint8_t frame[SEARCH_MAX_RESPONSE];

	node_log(exchange->search->node, "set-IP to %s by %s: %s%s",
		 node_format_address(exchange->request.address, address),
		 node_format_address(ipv4_of_address(&exchange->peer), peer),
		 refusal ? "refused, as " : "done", refusal ?: "");
	if (!refusal)
		exchange->own.address = exchange->request.address;
	if (exchange->timer)
		event_del(exchange->timer);
	finish(exchange, frame, search_write_result(&exchange->request, !refusal, frame));
}

static const char *refusal_of(enum station_result result)
{
	if (result == STATION_DENIED)
		return "that client may change nothing";
	if (result == STATION_INVALID)
		return "no host can have that address and mask";
	return result == STATION_BUSY ? "the station is busy" : "it cannot be stored";
}

static void changed(void *context)
{
	struct search *search = context;
	struct exchange *move = &search->move;
	const struct network_status *network;

	if (!evtimer_pending(move->timer, NULL))
		return;
	node_refresh(search->node);
	network = search->node->status.network;
	if (network->address == move->request.address && network->mask == move->request.mask)
		conclude(move, NULL);
}

static void on_move_overdue(int fd, short what, void *context)
{
	(void)fd;
	(void)what;
	conclude(context, "the interface has not taken it, although it is stored");
}

static void on_stored(void *context, enum station_result result, const uint8_t *data, size_t size)
{
	struct search *search = context;

	(void)data;
	(void)size;
	if (result != STATION_DONE) {
		conclude(&search->move, refusal_of(result));
		return;
	}
	loop_add_timer(search->move.timer, MOVE_PATIENCE_NS);
}

static const char *objection(const struct search *search, const struct exchange *exchange)
{
	const struct node *node = search->node;
	const struct network_status *network = node->status.network;
	uint32_t switches = node->status.switches;

	if (!network->managed || network->index != exchange->own.index)
		return "[network] does not name that interface";
	if (search->port.address)
		return "[cclink] listens on the present address only, not on 0.0.0.0";
	if (switches & SWITCH_USE_OCTET && (switches ^ exchange->request.address) & SWITCHES_OCTET)
		return "the DIP switch sets another last octet";
	if (station_cyclic_status(node->station, STATION_CCLINK).role == CLIENT_RUNNING_MASTER ||
	    station_cyclic_status(node->station, STATION_ENIP).role == CLIENT_RUNNING_MASTER)
		return "a running master drives the outputs";
	return search->move.open ? "another is under way" : NULL;
}

static const char *submit(struct search *search, const struct exchange *exchange)
{
	const struct station_writer writer = {
		.protocol = STATION_CCLINK,
		.service = NAME,
		.peer = exchange->peer,
	};
	struct station_request change = { .kind = STATION_SET };
	enum station_result result;

	setting_give(&change.changes, SETTING_IP_ADDRESS, exchange->request.address);
	setting_give(&change.changes, SETTING_IP_MASK, exchange->request.mask);
	result = station_submit(search->node->station, &writer, &change, on_stored, search);
	return result == STATION_PENDING ? NULL : refusal_of(result);
}

static void set_ip(struct search *search, struct exchange *exchange)
{
	const struct search_request *request = &exchange->request;
	const struct search_request *under_way = &search->move.request;
	const char *refusal;

	if (memcmp(request->slave_mac, exchange->own.mac, ETH_ALEN) != 0)
		return;
	/* A tool that asks again is answered once. */
	if (search->move.open && request->header.serial == under_way->header.serial &&
	    request->address == under_way->address && request->mask == under_way->mask)
		return;
	refusal = objection(search, exchange) ?: submit(search, exchange);
	if (refusal)
		conclude(exchange, refusal);
	else
		open_exchange(&search->move, exchange);
}

/* Requests */

/* A broadcast's local address is that of the route back, which may be another interface's. */
static bool find_own(const struct search *search, const struct datagram_request *datagram,
		     struct host_address *own)
{
	const struct network_status *network = search->node->status.network;
	uint32_t address = search->port.address ?: ipv4_of_address(&datagram->local);
	const struct host_address *entry = host_address_find(&network->host, address);
	int index = (int)datagram->interface;

	if (entry && (!datagram->broadcast || entry->index == index)) {
		*own = *entry;
		own->address = address;
		return true;
	}
	for (unsigned int i = 0; i < network->host.count; i++) {
		*own = network->host.entries[i];
		if (own->index == index)
			return true;
	}
	*own = (struct host_address){ .index = index };
	memcpy(own->mac, network->mac, ETH_ALEN);
	return network->index == index;
}

static ssize_t answer(void *context, struct datagram_request *datagram, uint8_t *reply)
{
	struct search *search = context;
	struct exchange exchange = {
		.search = search,
		.peer = datagram->peer,
		.broadcast = datagram->broadcast,
	};
	enum search_kind kind =
		search_read_request(datagram->frame, datagram->size, &exchange.request);

	(void)reply;
	if (kind == SEARCH_OTHER || !port_accepts(&search->port, datagram))
		return NET_NO_REPLY;
	node_refresh(search->node);
	if (kind == SEARCH_MALFORMED)
		datagram_reject(datagram, "it is not a whole node search or set-IP request");
	else if (!find_own(search, datagram, &exchange.own))
		datagram_reject(datagram, "its interface has no address");
	else if (kind == SEARCH_NODES)
		answer_later(search, &exchange);
	else
		set_ip(search, &exchange);
	return NET_NO_REPLY;
}

static bool make_timers(struct search *search)
{
	struct event_base *loop = search->node->loop;

	for (size_t i = 0; i < MAX_DELAYED; i++) {
		search->delayed[i].timer = evtimer_new(loop, on_delay_ended, &search->delayed[i]);
		if (!search->delayed[i].timer)
			return false;
	}
	search->move.timer = evtimer_new(loop, on_move_overdue, &search->move);
	return search->move.timer;
}

struct search *search_new(struct node *node)
{
	static const struct datagram_protocol protocol = {
		.name = NAME,
		.max_frame = SLMP_MAX_FRAME, /* other devices' responses may be longer than ours */
		.answer = answer,
	};
	struct search *search = calloc(1, sizeof(*search));

	if (search) {
		search->node = node;
		search->observer =
			(struct station_observer){ .changed = changed, .context = search };
		station_observe(node->station, &search->observer);
	}
	if (!search || !make_timers(search))
		log_line("out of memory");
	else if (port_open(&search->port, node, SEARCH_PORT, &protocol, search))
		return search;
	search_free(search);
	return NULL;
}

void search_free(struct search *search)
{
	if (!search)
		return;
	station_abandon(search->node->station, search);
	station_unobserve(search->node->station, &search->observer);
	port_close(&search->port);
	for (size_t i = 0; i < MAX_DELAYED; i++)
		loop_free_event(search->delayed[i].timer);
	loop_free_event(search->move.timer);
	free(search);
}
