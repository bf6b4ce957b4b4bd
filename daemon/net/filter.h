/* SPDX-License-Identifier: GPL-2.0 */
/* A list of client networks. */
#ifndef NET_FILTER_H
#define NET_FILTER_H

#include "common/net_address.h"

#define NET_FILTER_MAX 16

/* All zero for one that lets everyone pass. */
struct net_filter {
	unsigned int count;
	struct net_prefix {
		struct in6_addr address; /* IPv4 is mapped, as a dual-stack socket reports it */
		unsigned int bits;
	} prefixes[NET_FILTER_MAX];
};

/* Reads "192.0.2.0/24, 192.0.2.9, 2001:db8::/32". An address with host bits set is refused. */
bool net_filter_parse(const char *text, struct net_filter *filter);

bool net_filter_passes(const struct net_filter *filter, const union net_address *peer);

#endif
