// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/network_link.h"

/* Before the kernel's headers, which then leave out what it defines. */
#include <netinet/if_ether.h>

#include <errno.h>
#include <linux/ethtool.h>
#include <linux/if.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <netlink/msg.h>
#include <netlink/route/addr.h>
#include <netlink/route/link.h>
#include <netlink/route/route.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Above the metrics that network managers use, so that the host's own way out stays preferred. */
#define GATEWAY_METRIC 4096

#define MAX_DEFAULT_ROUTES 64 /* of the host; later ones are not seen */

#define for_each_object(object, cache)                                                             \
	for ((object) = (void *)nl_cache_get_first(cache); (object);                               \
	     (object) = (void *)nl_cache_get_next(OBJ_CAST(object)))

struct tables {
	struct nl_cache *links;
	struct nl_cache *addresses;
	/* The preferred first. A cache would take two of one metric for the same route. */
	struct rtnl_route *default_routes[MAX_DEFAULT_ROUTES];
	size_t default_route_count;
};

static int keep_default_route(struct nl_msg *message, void *context)
{
	struct tables *tables = context;
	struct rtnl_route *route;

	if (rtnl_route_parse(nlmsg_hdr(message), &route) < 0)
		return NL_SKIP;
	if (rtnl_route_get_table(route) == RT_TABLE_MAIN &&
	    rtnl_route_get_type(route) == RTN_UNICAST && rtnl_route_get_nnexthops(route) == 1 &&
	    nl_addr_get_prefixlen(rtnl_route_get_dst(route)) == 0 &&
	    tables->default_route_count < MAX_DEFAULT_ROUTES)
		tables->default_routes[tables->default_route_count++] = route;
	else
		rtnl_route_put(route);
	return NL_OK;
}

static int read_default_routes(struct nl_sock *netlink, struct tables *tables)
{
	struct rtmsg request = { .rtm_family = AF_INET };
	int error = nl_send_simple(netlink, RTM_GETROUTE, NLM_F_DUMP, &request, sizeof(request));

	if (error < 0)
		return error;
	nl_socket_modify_cb(netlink, NL_CB_VALID, NL_CB_CUSTOM, keep_default_route, tables);
	error = nl_recvmsgs_default(netlink);
	nl_socket_modify_cb(netlink, NL_CB_VALID, NL_CB_DEFAULT, NULL, NULL);
	return error;
}

/* Whatever it returns, call free_tables(). */
static int read_tables(struct nl_sock *netlink, struct tables *tables)
{
	int error;

	*tables = (struct tables){ NULL };
	error = rtnl_link_alloc_cache(netlink, AF_UNSPEC, &tables->links);
	if (!error)
		error = rtnl_addr_alloc_cache(netlink, &tables->addresses);
	return error ? error : read_default_routes(netlink, tables);
}

static void free_tables(struct tables *tables)
{
	while (tables->default_route_count)
		rtnl_route_put(tables->default_routes[--tables->default_route_count]);
	nl_cache_free(tables->addresses);
	nl_cache_free(tables->links);
}

static bool holds(struct nl_addr *address, const void *bytes, size_t size)
{
	return address && nl_addr_get_len(address) == size &&
	       memcmp(nl_addr_get_binary_addr(address), bytes, size) == 0;
}

static uint32_t ipv4_of(struct nl_addr *address)
{
	uint32_t wire = 0;

	if (address && nl_addr_get_len(address) == sizeof(wire))
		memcpy(&wire, nl_addr_get_binary_addr(address), sizeof(wire));
	return ntohl(wire);
}

static struct nl_addr *new_ipv4(uint32_t address, uint32_t mask)
{
	uint32_t wire = htonl(address);
	struct nl_addr *made = nl_addr_build(AF_INET, &wire, sizeof(wire));

	if (made)
		nl_addr_set_prefixlen(made, (int)ipv4_prefix_length(mask));
	return made;
}

static bool is_ipv4_on(struct rtnl_addr *address, int index)
{
	return rtnl_addr_get_family(address) == AF_INET && rtnl_addr_get_ifindex(address) == index;
}

static uint32_t mask_of(struct rtnl_addr *address)
{
	return ipv4_mask((unsigned int)rtnl_addr_get_prefixlen(address));
}

static bool is_served(struct rtnl_addr *address, const union net_address *served)
{
	struct nl_addr *local = rtnl_addr_get_local(address);

	if (served->any.sa_family == AF_INET6)
		return holds(local, &served->v6.sin6_addr, sizeof(served->v6.sin6_addr));
	return holds(local, &served->v4.sin_addr, sizeof(served->v4.sin_addr));
}

/* Of the interface, or with 0 of any. */
static struct rtnl_nexthop *find_default_hop(const struct tables *tables, int index)
{
	for (size_t i = 0; i < tables->default_route_count; i++) {
		struct rtnl_nexthop *hop = rtnl_route_nexthop_n(tables->default_routes[i], 0);

		if (!index || rtnl_route_nh_get_ifindex(hop) == index)
			return hop;
	}
	return NULL;
}

static int find_index(const struct tables *tables, const struct network_config *config, int before)
{
	struct rtnl_nexthop *hop;
	struct rtnl_addr *address;

	if (config->interface[0])
		return rtnl_link_name2i(tables->links, config->interface);
	for_each_object(address, tables->addresses) {
		if (is_served(address, &config->served))
			return rtnl_addr_get_ifindex(address);
	}
	hop = find_default_hop(tables, 0);
	return hop ? rtnl_route_nh_get_ifindex(hop) : before;
}

static void read_ipv4(const struct tables *tables, const union net_address *served,
		      uint32_t preferred, struct link_state *state)
{
	struct rtnl_nexthop *hop = find_default_hop(tables, state->index);
	struct rtnl_addr *address;

	for_each_object(address, tables->addresses) {
		uint32_t local = ipv4_of(rtnl_addr_get_local(address));

		if (is_ipv4_on(address, state->index) &&
		    (!state->ipv4.address ||
		     (preferred ? local == preferred : is_served(address, served)))) {
			state->ipv4.address = local;
			state->ipv4.mask = mask_of(address);
		}
	}
	if (hop)
		state->ipv4.gateway = ipv4_of(rtnl_route_nh_get_gateway(hop));
}

/* Routing netlink does not carry these. Any kind of socket takes the request. */
static int call_ethtool(struct nl_sock *netlink, const struct link_state *state,
			struct ethtool_cmd *settings)
{
	struct ifreq request = { .ifr_data = (void *)settings };

	memcpy(request.ifr_name, state->name, sizeof(state->name));
	return ioctl(nl_socket_get_fd(netlink), SIOCETHTOOL, &request) < 0 ? errno : 0;
}

static void read_speed(struct nl_sock *netlink, struct link_state *state)
{
	struct ethtool_cmd settings = { .cmd = ETHTOOL_GSET };
	uint32_t speed;

	if (call_ethtool(netlink, state, &settings))
		return;
	/* Not ethtool_cmd_speed(), which overflows an int for an unknown speed. */
	speed = (uint32_t)settings.speed_hi << 16 | settings.speed;
	if (speed != (uint32_t)SPEED_UNKNOWN)
		state->speed_mbps = speed;
	state->full_duplex = settings.duplex == DUPLEX_FULL;
	state->negotiates = settings.autoneg == AUTONEG_ENABLE;
}

int link_set_speed(struct nl_sock *netlink, const struct link_state *state, enum link_speed speed)
{
	struct ethtool_cmd settings = { .cmd = ETHTOOL_GSET };
	bool quick = speed == LINK_SPEED_QUICK;
	int error;

	if (speed == LINK_SPEED_OF_HOST)
		return 0;
	error = call_ethtool(netlink, state, &settings);
	if (error || quick == (settings.autoneg == AUTONEG_DISABLE && !settings.speed_hi &&
			       settings.speed == SPEED_100 && settings.duplex == DUPLEX_FULL))
		return error;
	settings.cmd = ETHTOOL_SSET;
	settings.autoneg = quick ? AUTONEG_DISABLE : AUTONEG_ENABLE;
	if (quick) {
		ethtool_cmd_speed_set(&settings, SPEED_100);
		settings.duplex = DUPLEX_FULL;
	}
	if (settings.eth_tp_mdix_ctrl != ETH_TP_MDI_INVALID)
		settings.eth_tp_mdix_ctrl = quick ? ETH_TP_MDI : ETH_TP_MDI_AUTO;
	error = call_ethtool(netlink, state, &settings);
	/* Some drivers choose their pairs only while they negotiate. */
	if (error && settings.eth_tp_mdix_ctrl == ETH_TP_MDI) {
		settings.eth_tp_mdix_ctrl = ETH_TP_MDI_AUTO;
		error = call_ethtool(netlink, state, &settings);
	}
	return error;
}

static void read_mac(struct rtnl_link *link, uint8_t mac[ETH_ALEN])
{
	struct nl_addr *found = link ? rtnl_link_get_addr(link) : NULL;

	if (found && nl_addr_get_len(found) == ETH_ALEN)
		memcpy(mac, nl_addr_get_binary_addr(found), ETH_ALEN);
}

static void read_host(const struct tables *tables, struct host_addresses *host)
{
	struct rtnl_addr *address;

	for_each_object(address, tables->addresses) {
		struct host_address *entry;
		struct rtnl_link *link;

		if (rtnl_addr_get_family(address) != AF_INET ||
		    host->count == NETWORK_MAX_ADDRESSES)
			continue;
		entry = &host->entries[host->count++];
		entry->address = ipv4_of(rtnl_addr_get_local(address));
		entry->mask = mask_of(address);
		entry->index = rtnl_addr_get_ifindex(address);
		link = rtnl_link_get(tables->links, entry->index);
		read_mac(link, entry->mac);
		rtnl_link_put(link);
	}
}

static void read_link(struct rtnl_link *link, struct link_state *state)
{
	state->index = rtnl_link_get_ifindex(link);
	snprintf(state->name, sizeof(state->name), "%s", rtnl_link_get_name(link));
	state->ethernet = rtnl_link_get_arptype(link) == ARPHRD_ETHER;
	state->enabled = rtnl_link_get_flags(link) & IFF_UP;
	state->carrier = rtnl_link_get_flags(link) & IFF_LOWER_UP;
	rtnl_link_get_carrier_changes(link, &state->carrier_changes);
	read_mac(link, state->mac);
}

int link_survey(struct nl_sock *netlink, const struct network_config *config, uint32_t preferred,
		struct link_state *state)
{
	struct rtnl_link *link = NULL;
	struct tables tables;
	int error = read_tables(netlink, &tables);

	if (!error) {
		link = rtnl_link_get(tables.links, find_index(&tables, config, state->index));
		*state = (struct link_state){ 0 };
		read_host(&tables, &state->host);
	}
	if (link) {
		read_link(link, state);
		read_ipv4(&tables, &config->served, preferred, state);
		if (state->carrier)
			read_speed(netlink, state);
		rtnl_link_put(link);
	}
	free_tables(&tables);
	return error;
}

int link_enable(struct nl_sock *netlink, int index)
{
	struct rtnl_link *link = rtnl_link_alloc();
	int error;

	if (!link)
		return -NLE_NOMEM;
	rtnl_link_set_ifindex(link, index);
	rtnl_link_set_flags(link, IFF_UP);
	error = rtnl_link_change(netlink, link, link, 0);
	rtnl_link_put(link);
	return error;
}

/* If the address is there already, it loses the lifetime that its last owner gave it. */
static int add_address(struct nl_sock *netlink, int index, const struct ipv4_setup *setup)
{
	struct nl_addr *local = new_ipv4(setup->address, setup->mask);
	struct nl_addr *broadcast = new_ipv4(setup->address | ~setup->mask, UINT32_MAX);
	struct rtnl_addr *address = rtnl_addr_alloc();
	int error = -NLE_NOMEM;

	if (local && broadcast && address) {
		rtnl_addr_set_ifindex(address, index);
		rtnl_addr_set_local(address, local);
		rtnl_addr_set_broadcast(address, broadcast);
		error = rtnl_addr_add(netlink, address, NLM_F_REPLACE);
	}
	rtnl_addr_put(address);
	nl_addr_put(broadcast);
	nl_addr_put(local);
	return error;
}

/* Without NLM_F_REPLACE, which could take the place of another interface's route. */
static int add_default_route(struct nl_sock *netlink, int index, uint32_t gateway)
{
	struct nl_addr *anywhere = new_ipv4(INADDR_ANY, 0);
	struct nl_addr *via = new_ipv4(gateway, UINT32_MAX);
	struct rtnl_route *route = rtnl_route_alloc();
	struct rtnl_nexthop *hop = anywhere && via && route ? rtnl_route_nh_alloc() : NULL;
	int error = -NLE_NOMEM;

	if (hop) {
		rtnl_route_nh_set_ifindex(hop, index);
		rtnl_route_nh_set_gateway(hop, via);
		rtnl_route_add_nexthop(route, hop);
		rtnl_route_set_dst(route, anywhere);
		rtnl_route_set_priority(route, GATEWAY_METRIC);
		error = rtnl_route_add(netlink, route, NLM_F_APPEND);
	}
	rtnl_route_put(route);
	nl_addr_put(via);
	nl_addr_put(anywhere);
	return error == -NLE_EXIST ? 0 : error;
}

static int remove_other_addresses(struct nl_sock *netlink, const struct tables *tables, int index,
				  const struct ipv4_setup *setup)
{
	struct rtnl_addr *address;

	for_each_object(address, tables->addresses) {
		int error;

		if (!is_ipv4_on(address, index) ||
		    (ipv4_of(rtnl_addr_get_local(address)) == setup->address &&
		     mask_of(address) == setup->mask))
			continue;
		error = rtnl_addr_delete(netlink, address, 0);
		if (error && error != -NLE_NOADDR)
			return error;
	}
	return 0;
}

static int remove_other_gateways(struct nl_sock *netlink, const struct tables *tables, int index,
				 uint32_t gateway)
{
	for (size_t i = 0; i < tables->default_route_count; i++) {
		struct rtnl_route *route = tables->default_routes[i];
		struct rtnl_nexthop *hop = rtnl_route_nexthop_n(route, 0);
		int error;

		if (rtnl_route_nh_get_ifindex(hop) != index ||
		    (gateway && ipv4_of(rtnl_route_nh_get_gateway(hop)) == gateway))
			continue;
		/* The kernel reports "link down" in these, and takes no such flag in a request. */
		rtnl_route_unset_flags(route, UINT32_MAX);
		rtnl_route_nh_unset_flags(hop, UINT32_MAX);
		error = rtnl_route_delete(netlink, route, 0);
		if (error && error != -NLE_OBJ_NOTFOUND)
			return error;
	}
	return 0;
}

int link_configure(struct nl_sock *netlink, int index, const struct ipv4_setup *setup)
{
	struct tables tables;
	int error = read_tables(netlink, &tables);

	/*
	 * The address comes first, so that a refusal leaves the old one. It is added again because
	 * a subnet's first address takes the later ones with it.
	 */
	if (!error)
		error = add_address(netlink, index, setup);
	if (!error)
		error = remove_other_addresses(netlink, &tables, index, setup);
	if (!error)
		error = add_address(netlink, index, setup);
	if (!error)
		error = remove_other_gateways(netlink, &tables, index, setup->gateway);
	if (!error && setup->gateway)
		error = add_default_route(netlink, index, setup->gateway);
	free_tables(&tables);
	return error;
}

/* The announcement of RFC 5227, section 2.3. */
void link_announce(const struct link_state *state)
{
	struct sockaddr_ll everyone = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(ETHERTYPE_ARP),
		.sll_ifindex = state->index,
		.sll_halen = ETH_ALEN,
	};
	uint32_t address = htonl(state->ipv4.address);
	struct ether_arp message = {
		.arp_hrd = htons(ARPHRD_ETHER),
		.arp_pro = htons(ETHERTYPE_IP),
		.arp_hln = ETH_ALEN,
		.arp_pln = sizeof(address),
		.arp_op = htons(ARPOP_REQUEST),
	};
	int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return;
	memset(everyone.sll_addr, 0xff, ETH_ALEN);
	memcpy(message.arp_sha, state->mac, ETH_ALEN);
	memcpy(message.arp_spa, &address, sizeof(address));
	memcpy(message.arp_tpa, &address, sizeof(address));
	sendto(fd, &message, sizeof(message), MSG_DONTWAIT, (struct sockaddr *)&everyone,
	       sizeof(everyone));
	close(fd);
}
