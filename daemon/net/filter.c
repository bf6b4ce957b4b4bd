// SPDX-License-Identifier: GPL-2.0
#include "daemon/net/filter.h"

#include "common/parse.h"

#include <arpa/inet.h>
#include <string.h>

#define ADDRESS_BITS 128
#define V4_BITS 32
#define SEPARATORS ", \t"

static struct in6_addr mapped(struct in_addr v4)
{
	return (struct in6_addr){ .s6_addr32 = { 0, 0, htonl(0xffff), v4.s_addr } };
}

static bool within(struct in6_addr address, const struct net_prefix *prefix)
{
	for (unsigned int byte = prefix->bits / 8; byte < sizeof(address); byte++)
		address.s6_addr[byte] &= byte == prefix->bits / 8 ? 0xff00 >> prefix->bits % 8 : 0;
	return memcmp(&address, &prefix->address, sizeof(address)) == 0;
}

static bool parse_prefix(char *text, struct net_prefix *prefix)
{
	char *length = text;
	uint32_t width = ADDRESS_BITS;
	uint32_t bits;
	struct in_addr v4;

	strsep(&length, "/");
	if (inet_pton(AF_INET, text, &v4) == 1) {
		prefix->address = mapped(v4);
		width = V4_BITS;
	} else if (inet_pton(AF_INET6, text, &prefix->address) != 1) {
		return false;
	}
	bits = width;
	if (length && !parse_number(length, 0, width, &bits))
		return false;
	prefix->bits = ADDRESS_BITS - width + bits;
	return within(prefix->address, prefix);
}

bool net_filter_parse(const char *text, struct net_filter *filter)
{
	filter->count = 0;
	while (*(text += strspn(text, SEPARATORS))) {
		size_t length = strcspn(text, SEPARATORS);
		char word[INET6_ADDRSTRLEN + sizeof("/128")] = "";

		if (length >= sizeof(word) || filter->count == NET_FILTER_MAX)
			return false;
		memcpy(word, text, length);
		if (!parse_prefix(word, &filter->prefixes[filter->count++]))
			return false;
		text += length;
	}
	return filter->count > 0;
}

bool net_filter_passes(const struct net_filter *filter, const union net_address *peer)
{
	struct in6_addr address =
		peer->any.sa_family == AF_INET ? mapped(peer->v4.sin_addr) : peer->v6.sin6_addr;

	for (unsigned int i = 0; i < filter->count; i++) {
		if (within(address, &filter->prefixes[i]))
			return true;
	}
	return filter->count == 0;
}
