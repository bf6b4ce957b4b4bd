// SPDX-License-Identifier: GPL-2.0
#include "daemon/enip/discovery.h"

#include "common/clock.h"
#include "common/log.h"
#include "daemon/enip/io.h"
#include "daemon/enip/router.h"
#include "daemon/loop.h"
#include "daemon/net/datagram.h"
#include "daemon/station/network_ipv4.h"

#include <stdlib.h>

#define MAX_DELAYED 16
#define IDENTITY_BYTES 300

/* The reply to a broadcast waits, so that a network's devices do not all answer at once. */
struct delayed {
	struct adapter *adapter;
	struct event *timer;
	struct datagram_request *request; /* NULL if this place is free */
};

struct discovery {
	struct adapter *adapter;
	uint32_t address;
	struct datagram_server *own;
	/* A socket on one address hears no broadcast, so then these two listen for them. */
	struct datagram_server *of_everyone, *of_subnet;
	int interface; /* that has the address, or 0 */
	struct delayed delayed[MAX_DELAYED];
};

size_t discovery_answer(struct adapter *adapter, const struct encap_header *request, uint32_t local,
			uint8_t frame[ENCAP_MAX_FRAME])
{
	struct packer reply = encap_begin_reply(frame);
	uint8_t bytes[IDENTITY_BYTES];
	struct packer identity = packer_of(bytes, sizeof(bytes));

	if (request->command != ENCAP_LIST_SERVICES && request->command != ENCAP_LIST_IDENTITY &&
	    request->command != ENCAP_LIST_INTERFACES)
		return encap_end_reply(&reply, request, ENCAP_BAD_COMMAND);
	if (request->length)
		return encap_end_reply(&reply, request, ENCAP_BAD_LENGTH);

	if (request->command == ENCAP_LIST_IDENTITY) {
		router_put_identity(adapter, &identity);
		encap_put_identity(&reply, local, adapter->port, &identity);
	} else if (request->command == ENCAP_LIST_SERVICES) {
		encap_put_services(&reply);
	} else {
		put16(&reply, 0);
	}
	return encap_end_reply(&reply, request, ENCAP_OK);
}

static void on_delay_ended(int fd, short what, void *context)
{
	struct delayed *delayed = context;
	struct datagram_request *request = delayed->request;
	struct reader frame = reader_of(request->frame, request->size);
	struct encap_header header = encap_take_header(&frame);
	uint8_t reply[ENCAP_MAX_FRAME];

	(void)fd;
	(void)what;
	delayed->request = NULL;
	datagram_finish(request, reply,
			discovery_answer(delayed->adapter, &header,
					 ipv4_of_address(&request->local), reply));
}

/* Nobody is told of an error, since every device would tell it. */
static ssize_t answer_broadcast(struct discovery *discovery, struct datagram_request *request,
				const struct encap_header *header, uint8_t *reply)
{
	struct adapter *adapter = discovery->adapter;
	uint64_t delay_ms = (uint64_t)nrand48(adapter->random) % encap_longest_delay_ms(header);

	if (request->size != ENCAP_HEADER_BYTES || header->length ||
	    (discovery->interface && discovery->interface != (int)request->interface))
		return NET_NO_REPLY;
	if (discovery->address)
		request->local = address_of_ipv4(discovery->address, adapter->port);
	if (header->command == ENCAP_LIST_SERVICES || header->command == ENCAP_LIST_INTERFACES)
		return (ssize_t)discovery_answer(adapter, header, 0, reply);

	for (size_t i = 0; i < MAX_DELAYED && header->command == ENCAP_LIST_IDENTITY; i++) {
		struct delayed *delayed = &discovery->delayed[i];

		if (!delayed->request &&
		    loop_add_timer(delayed->timer, delay_ms * NS_PER_MS) == 0) {
			delayed->request = request;
			return NET_PARKED;
		}
	}
	return NET_NO_REPLY;
}

static ssize_t answer(void *context, struct datagram_request *request, uint8_t *reply)
{
	struct discovery *discovery = context;
	struct reader frame = reader_of(request->frame, request->size);
	struct encap_header header = encap_take_header(&frame);
	struct packer empty = encap_begin_reply(reply);

	io_catch_up(discovery->adapter->io);
	if (frame.overrun) {
		datagram_reject(request, "it is shorter than a header");
		return NET_NO_REPLY;
	}
	if (encap_is_ignored(&header))
		return NET_NO_REPLY;
	if (request->broadcast)
		return answer_broadcast(discovery, request, &header, reply);
	if (header.length != frame.left)
		return (ssize_t)encap_end_reply(&empty, &header, ENCAP_BAD_LENGTH);
	return (ssize_t)discovery_answer(discovery->adapter, &header,
					 ipv4_of_address(&request->local), reply);
}

/* The timers go with the sockets. */
static void abandon(void *context, struct datagram_request *request)
{
	(void)context;
	(void)request;
}

#define PROTOCOL(socket_options)                                                                   \
	{                                                                                          \
		.name = ENIP_NAME "/udp", .max_frame = ENCAP_MAX_FRAME, .max_parked = MAX_DELAYED, \
		.options = (socket_options), .answer = answer, .abandon = abandon                  \
	}

static struct datagram_server *listen_on(struct discovery *discovery, uint32_t address)
{
	/* Each station on a host has an address of its own, but they share the broadcasts. */
	static const struct socket_option options[] = {
		{ SOL_SOCKET, SO_REUSEADDR, 1 },
		{ IPPROTO_IP, IP_TOS, SOCKET_TOS(ENIP_EXPLICIT_DSCP) },
		{ 0 },
	};
	static const struct datagram_protocol own = PROTOCOL(options + 1);
	static const struct datagram_protocol shared = PROTOCOL(options);
	union net_address place = address_of_ipv4(address, discovery->adapter->port);

	return datagram_server_new(discovery->adapter->loop, &place,
				   address == discovery->address ? &own : &shared, discovery);
}

/* Without these the station is only harder to find, so it starts all the same. */
static void listen_for_broadcasts(struct discovery *discovery)
{
	const struct host_address *own;
	struct station_status status;

	station_status(discovery->adapter->station, &status);
	own = host_address_find(&status.network->host, discovery->address);
	discovery->interface = own ? own->index : 0;
	discovery->of_everyone = listen_on(discovery, INADDR_BROADCAST);
	if (own && ipv4_is_mask(own->mask))
		discovery->of_subnet = listen_on(discovery, discovery->address | ~own->mask);
}

struct discovery *discovery_new(struct adapter *adapter)
{
	struct discovery *discovery = calloc(1, sizeof(*discovery));
	bool made = discovery;

	for (size_t i = 0; made && i < MAX_DELAYED; i++) {
		struct delayed *delayed = &discovery->delayed[i];

		delayed->adapter = adapter;
		delayed->timer = evtimer_new(adapter->loop, on_delay_ended, delayed);
		made = delayed->timer;
	}
	if (made) {
		discovery->adapter = adapter;
		discovery->address = ipv4_of_address(&adapter->config->sessions.address);
		discovery->own = listen_on(discovery, discovery->address);
	} else {
		log_line("out of memory");
	}
	if (!made || !discovery->own) {
		discovery_free(discovery);
		return NULL;
	}
	if (discovery->address)
		listen_for_broadcasts(discovery);
	return discovery;
}

void discovery_free(struct discovery *discovery)
{
	if (!discovery)
		return;
	datagram_server_free(discovery->of_subnet);
	datagram_server_free(discovery->of_everyone);
	datagram_server_free(discovery->own);
	for (size_t i = 0; i < MAX_DELAYED; i++)
		loop_free_event(discovery->delayed[i].timer);
	free(discovery);
}
