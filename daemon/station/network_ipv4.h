/* SPDX-License-Identifier: GPL-2.0 */
/* IPv4 addresses, masks and gateways: which can be, and which match. All are in host byte order. */
#ifndef STATION_NETWORK_IPV4_H
#define STATION_NETWORK_IPV4_H

#include <net/ethernet.h>
#include <stdbool.h>
#include <stdint.h>

#define IPV4_SETUP_TEXT sizeof("255.255.255.255/32, gateway 255.255.255.255")

/* Each is 0 for none. */
struct ipv4_setup {
	uint32_t address;
	uint32_t mask;
	uint32_t gateway;
};

static inline unsigned int ipv4_prefix_length(uint32_t mask)
{
	return (unsigned int)__builtin_popcount(mask);
}

static inline uint32_t ipv4_mask(unsigned int prefix_length)
{
	return prefix_length ? UINT32_MAX << (32 - prefix_length) : 0;
}

/* The mask that it would have had before there were subnets. */
uint32_t ipv4_class_mask(uint32_t address);

/* Whether some host could have it: not in 0/8 or 127/8, and neither multicast nor above. */
bool ipv4_is_unicast(uint32_t address);

/* Whether it is 1 to 30 ones, and then zeros. */
bool ipv4_is_mask(uint32_t mask);

/* Whether @address is unicast, and neither the first nor the last of its subnet. */
bool ipv4_is_host(uint32_t address, uint32_t mask);

/* Whether the gateway is another host of the subnet. */
bool ipv4_reaches_gateway(const struct ipv4_setup *setup);

/* Returns @text. */
const char *ipv4_format(const struct ipv4_setup *setup, char text[IPV4_SETUP_TEXT]);

#define NETWORK_MAX_ADDRESSES 32 /* later ones are not seen */

/* The IPv4 addresses of all interfaces, for a service that listens on several. */
struct host_addresses {
	unsigned int count;
	struct host_address {
		uint32_t address, mask;
		int index; /* of its interface */
		uint8_t mac[ETH_ALEN];
	} entries[NETWORK_MAX_ADDRESSES];
};

/* The entry of @address or, as loopback answers to a whole subnet, of that; or NULL. */
const struct host_address *host_address_find(const struct host_addresses *host, uint32_t address);

#endif
