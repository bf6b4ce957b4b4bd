// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/network_ipv4.h"

#include <arpa/inet.h>
#include <stdio.h>

#define LONGEST_PREFIX 30 /* the last that leaves room for a station and its master */

uint32_t ipv4_class_mask(uint32_t address)
{
	if (IN_CLASSA(address))
		return IN_CLASSA_NET;
	return IN_CLASSB(address) ? IN_CLASSB_NET : IN_CLASSC_NET;
}

bool ipv4_is_unicast(uint32_t address)
{
	uint32_t first_octet = address >> 24;

	return first_octet != 0 && first_octet != IN_LOOPBACKNET && address < INADDR_UNSPEC_GROUP;
}

bool ipv4_is_mask(uint32_t mask)
{
	unsigned int length = ipv4_prefix_length(mask);

	return length >= 1 && length <= LONGEST_PREFIX && mask == ipv4_mask(length);
}

bool ipv4_is_host(uint32_t address, uint32_t mask)
{
	uint32_t host = address & ~mask;

	return ipv4_is_unicast(address) && ipv4_is_mask(mask) && host != 0 && host != ~mask;
}

bool ipv4_reaches_gateway(const struct ipv4_setup *setup)
{
	return setup->gateway != setup->address && ipv4_is_host(setup->gateway, setup->mask) &&
	       !((setup->gateway ^ setup->address) & setup->mask);
}

static const char *dotted(uint32_t address, char text[INET_ADDRSTRLEN])
{
	struct in_addr wire = { htonl(address) };

	return inet_ntop(AF_INET, &wire, text, INET_ADDRSTRLEN);
}

const char *ipv4_format(const struct ipv4_setup *setup, char text[IPV4_SETUP_TEXT])
{
	char address[INET_ADDRSTRLEN], gateway[INET_ADDRSTRLEN];

	snprintf(text, IPV4_SETUP_TEXT, "%s/%u, %s%s", dotted(setup->address, address),
		 ipv4_prefix_length(setup->mask), setup->gateway ? "gateway " : "no gateway",
		 setup->gateway ? dotted(setup->gateway, gateway) : "");
	return text;
}

const struct host_address *host_address_find(const struct host_addresses *host, uint32_t address)
{
	const struct host_address *found = NULL;

	for (const struct host_address *entry = host->entries; entry < host->entries + host->count;
	     entry++) {
		if (entry->address == address)
			return entry;
		if (!found && !((entry->address ^ address) & entry->mask))
			found = entry;
	}
	return found;
}
