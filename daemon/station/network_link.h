/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reading and changing an interface. These calls block: they take the kernel's lock on all network
 * configuration, and some reach the PHY. They return 0 or a negative libnl error.
 */
#ifndef STATION_NETWORK_LINK_H
#define STATION_NETWORK_LINK_H

#include "daemon/station/network.h"
#include "daemon/station/network_ipv4.h"

struct nl_sock;

struct link_state {
	int index; /* 0, like all the rest, if there is no such interface */
	char name[IF_NAMESIZE];
	bool ethernet;
	bool enabled;
	bool carrier;
	uint32_t carrier_changes;
	bool full_duplex;
	bool negotiates;
	uint32_t speed_mbps;
	uint8_t mac[ETH_ALEN];
	struct ipv4_setup ipv4;
	struct host_addresses host;
};

/*
 * Describes the interface that @config means; while it means none, the one that @state described
 * before. Of several addresses, @preferred or the served one is shown. Failure leaves @state alone.
 */
int link_survey(struct nl_sock *netlink, const struct network_config *config, uint32_t preferred,
		struct link_state *state);

int link_enable(struct nl_sock *netlink, int index);

/* Makes @setup the only IPv4 address and default route of the interface. */
int link_configure(struct nl_sock *netlink, int index, const struct ipv4_setup *setup);

enum link_speed {
	LINK_SPEED_OF_HOST, /* left alone */
	LINK_SPEED_QUICK, /* 100 Mbit/s, full duplex and MDI, so that the link is up sooner */
	LINK_SPEED_NEGOTIATED,
};

/* Changes nothing if it is so already. This one returns 0 or an errno. */
int link_set_speed(struct nl_sock *netlink, const struct link_state *state, enum link_speed speed);

/* Corrects the ARP caches of those who knew the address as another device's, if we may. */
void link_announce(const struct link_state *state);

#endif
