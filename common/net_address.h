/* SPDX-License-Identifier: GPL-2.0 */
/* Socket addresses as they are written in the configuration and the log. */
#ifndef COMMON_NET_ADDRESS_H
#define COMMON_NET_ADDRESS_H

#include <net/if.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>

#define NET_ADDRESS_TEXT (INET6_ADDRSTRLEN + IF_NAMESIZE + sizeof("[]:65535"))

/* All zero for no address. */
union net_address {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

static inline bool net_address_is_set(const union net_address *address)
{
	return address->any.sa_family != AF_UNSPEC;
}

static inline socklen_t net_address_size(const union net_address *address)
{
	return address->any.sa_family == AF_INET ? sizeof(address->v4) : sizeof(address->v6);
}

static inline uint16_t net_address_port(const union net_address *address)
{
	return ntohs(address->any.sa_family == AF_INET ? address->v4.sin_port :
							 address->v6.sin6_port);
}

/* These two give and take host byte order. */
static inline uint32_t ipv4_of_address(const union net_address *address)
{
	return ntohl(address->v4.sin_addr.s_addr);
}

static inline union net_address address_of_ipv4(uint32_t address, uint16_t port)
{
	return (union net_address){ .v4 = { .sin_family = AF_INET,
					    .sin_port = htons(port),
					    .sin_addr.s_addr = htonl(address) } };
}

/* Reads "192.0.2.1:502" or "[2001:db8::1]:502", with or without the port. Takes no host names. */
bool net_address_parse(const char *text, uint16_t default_port, union net_address *address);

/* Returns @text. */
const char *net_address_format(const union net_address *address, char text[NET_ADDRESS_TEXT]);

#endif
