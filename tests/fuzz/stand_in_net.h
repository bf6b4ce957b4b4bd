/* SPDX-License-Identifier: GPL-2.0 */
/*
 * In place of the servers in daemon/net/: the protocols' own callbacks, with no socket under them.
 * Each frame and each reply has memory of its exact size. The addresses are only numbers.
 */
#ifndef FUZZ_STAND_IN_NET_H
#define FUZZ_STAND_IN_NET_H

#include "common/net_address.h"
#include "tests/fuzz/script.h"

#define STATION_ADDRESS 0xc0000201 /* 192.0.2.1 */
#define STATION_MASK 0xffffff00
#define STATION_INTERFACE 2

#define CLIENT_COUNT 4
#define STRANGER 3 /* the one that is not in write_from */
#define CLIENT_ADDRESS(number) (STATION_ADDRESS + 8 + (number))
#define CLIENT_PORT 50000

struct client {
	unsigned int number;
	bool stale; /* its requests waited through an epoch */
	bool broadcasting;
};

struct transaction {
	uint16_t port;
	bool stream;
	unsigned int client;
	struct reader request; /* empty if the station sent the reply by itself */
	struct reader reply; /* empty if there is none */
};

/* What the code that links these must provide. */
void net_exchanged(const struct transaction *exchange);
void net_connection_ended(unsigned int client);

/* Connects first, if the client has no connection to @port. */
void net_send_stream(struct client client, uint16_t port, struct reader bytes);
void net_hang_up(struct client client);

void net_send_datagram(struct client client, uint16_t port, struct reader bytes);

#endif
