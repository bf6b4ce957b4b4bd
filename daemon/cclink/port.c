// SPDX-License-Identifier: GPL-2.0
#include "daemon/cclink/port.h"

#include "daemon/station/network_ipv4.h"

#define POLLS_TO_EMPTY_SOCKET 32

static bool listen_on(struct port *port, const struct node *node, uint32_t address, uint16_t number,
		      void *context)
{
	const union net_address place = address_of_ipv4(address, number);
	struct datagram_server *server = datagram_server_new(
		node->loop, &place, port->count ? &port->shared : &port->own, context);

	if (server)
		port->sockets[port->count++] = server;
	return server;
}

bool port_open(struct port *port, const struct node *node, uint16_t number,
	       const struct datagram_protocol *protocol, void *context)
{
	/* Each station on a host has an address of its own, but they share the broadcasts. */
	static const struct socket_option options[] = {
		{ SOL_SOCKET, SO_REUSEADDR, 1 },
		{ SOL_SOCKET, SO_BROADCAST, 1 },
		{ SOL_SOCKET, SO_TIMESTAMPNS, 1 },
		{ 0 },
	};
	uint32_t address = ipv4_of_address(&node->config->address);
	const struct host_address *own = host_address_find(&node->status.network->host, address);

	*port = (struct port){ .address = address, .own = *protocol, .shared = *protocol };
	port->own.options = options + 1;
	port->shared.options = options;
	if (!listen_on(port, node, address, number, context))
		return false;
	if (!address)
		return true;
	port->interface = own ? (unsigned int)own->index : 0;
	if (own && ipv4_is_mask(own->mask) &&
	    !listen_on(port, node, address | ~own->mask, number, context))
		return false;
	return listen_on(port, node, INADDR_BROADCAST, number, context);
}

void port_close(struct port *port)
{
	while (port->count)
		datagram_server_free(port->sockets[--port->count]);
}

bool port_accepts(const struct port *port, const struct datagram_request *request)
{
	return !request->broadcast || !port->interface || port->interface == request->interface;
}

void port_mark_stale(struct port *port)
{
	for (unsigned int i = 0; i < port->count; i++)
		datagram_server_mark_stale(port->sockets[i]);
}

void port_catch_up(struct port *port)
{
	for (unsigned int i = 0; i < port->count; i++) {
		unsigned int polls = POLLS_TO_EMPTY_SOCKET;

		while (polls && datagram_server_poll(port->sockets[i]))
			polls--;
	}
}
