/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A UDP port that hears broadcasts. A socket on one address hears none, so then two more listen:
 * on the subnet's broadcast address, and on everyone's.
 */
#ifndef CCLINK_PORT_H
#define CCLINK_PORT_H

#include "daemon/cclink/node.h"
#include "daemon/net/datagram.h"

#define PORT_SOCKETS 3

struct port {
	uint32_t address; /* 0 for all of the host's */
	unsigned int interface; /* that has it, or 0 */
	struct datagram_protocol own, shared;
	unsigned int count;
	struct datagram_server *sockets[PORT_SOCKETS]; /* the first is the one to send from */
};

/* @protocol's options are replaced. Logs the reason on failure; close it then too. */
bool port_open(struct port *port, const struct node *node, uint16_t number,
	       const struct datagram_protocol *protocol, void *context);
void port_close(struct port *port);

/* Whether @request is from our network, and not a broadcast on another of the host's. */
bool port_accepts(const struct port *port, const struct datagram_request *request);

void port_mark_stale(struct port *port);

/* Serves what is waiting, within a limit. */
void port_catch_up(struct port *port);

#endif
