// SPDX-License-Identifier: GPL-2.0
#include "common/net_address.h"

#include "common/parse.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>

/* Not getaddrinfo(), which would take "502" for an address and "010.0.0.1" for 8.0.0.1. */
static bool parse_v4(const char *host, uint16_t port, union net_address *address)
{
	address->v4 = (struct sockaddr_in){ .sin_family = AF_INET, .sin_port = htons(port) };
	return inet_pton(AF_INET, host, &address->v4.sin_addr) == 1;
}

/* Not inet_pton(), which knows no "%interface". */
static bool parse_v6(const char *host, uint16_t port, union net_address *address)
{
	const struct addrinfo hints = { .ai_family = AF_INET6, .ai_flags = AI_NUMERICHOST };
	struct addrinfo *found;

	if (getaddrinfo(host, NULL, &hints, &found) != 0)
		return false;
	memcpy(&address->v6, found->ai_addr, sizeof(address->v6));
	address->v6.sin6_port = htons(port);
	freeaddrinfo(found);
	return true;
}

bool net_address_parse(const char *text, uint16_t default_port, union net_address *address)
{
	bool bracketed = text[0] == '[';
	const char *start = text + bracketed;
	size_t length = strcspn(start, bracketed ? "]" : ":");
	const char *rest = start + length;
	char host[NET_ADDRESS_TEXT];
	uint32_t port = default_port;

	if (length >= sizeof(host) || (bracketed && *rest++ != ']'))
		return false;
	if (*rest && (*rest != ':' || !parse_number(rest + 1, 0, UINT16_MAX, &port)))
		return false;
	memcpy(host, start, length);
	host[length] = '\0';
	return (bracketed ? parse_v6 : parse_v4)(host, (uint16_t)port, address);
}

const char *net_address_format(const union net_address *address, char text[NET_ADDRESS_TEXT])
{
	char host[INET6_ADDRSTRLEN + IF_NAMESIZE] = "?";
	char port[sizeof("65535")] = "?";

	getnameinfo(&address->any, net_address_size(address), host, sizeof(host), port,
		    sizeof(port), NI_NUMERICHOST | NI_NUMERICSERV);
	snprintf(text, NET_ADDRESS_TEXT, address->any.sa_family == AF_INET6 ? "[%s]:%s" : "%s:%s",
		 host, port);
	return text;
}
