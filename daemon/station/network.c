// SPDX-License-Identifier: GPL-2.0
/* Decides which address the interface should have. */
#include "daemon/station/network.h"

#include "common/clock.h"
#include "common/log.h"
#include "daemon/loop.h"
#include "daemon/station/dhcp.h"
#include "daemon/station/network_watch.h"

#include <stdlib.h>
#include <string.h>

#define REPLY_TIME_MS 200
#define USUAL_MASK 0xffffff00U

enum phase {
	PHASE_WAITING, /* for the start, or for a reply to leave */
	PHASE_UNDECIDED, /* the address depends on the host's, and that is not there yet */
	PHASE_FIXED,
	PHASE_SEEKING,
	PHASE_LEASED,
};

struct network {
	struct network_config config;
	void (*changed)(void *context);
	network_leased *leased;
	void *context;
	struct link_watch *watch;
	struct dhcp *dhcp;
	struct event *begin;
	struct event *give_up;

	struct setting_values settings;
	uint32_t switches;
	bool started;
	bool dynamic;
	bool recovering;
	enum link_speed speed;
	enum phase phase;
	struct ipv4_setup ordered;
	enum address_source ordered_source;
	bool order_pending;
	bool bad_switch;
	struct link_state link;
	struct network_status status;
};

static bool is_given(const struct setting_values *settings, enum setting setting)
{
	return settings->given & SETTING_BIT(setting);
}

static uint32_t value_of(const struct setting_values *settings, enum setting setting)
{
	return is_given(settings, setting) ? settings->values[setting] : 0;
}

static bool same_setup(const struct ipv4_setup *one, const struct ipv4_setup *other)
{
	return memcmp(one, other, sizeof(*one)) == 0;
}

/* What @settings have, completed by what the interface has. */
static struct ipv4_setup setup_of(const struct network *network,
				  const struct setting_values *settings)
{
	struct ipv4_setup setup = network->link.ipv4;

	if (value_of(settings, SETTING_IP_ADDRESS))
		setup.address = settings->values[SETTING_IP_ADDRESS];
	if (value_of(settings, SETTING_IP_MASK))
		setup.mask = settings->values[SETTING_IP_MASK];
	if (!ipv4_is_mask(setup.mask))
		setup.mask = USUAL_MASK;
	if (is_given(settings, SETTING_IP_GATEWAY))
		setup.gateway = settings->values[SETTING_IP_GATEWAY];
	return setup;
}

/* The status */

static enum address_source source_of(const struct network *network)
{
	const struct ipv4_setup *live = &network->link.ipv4;

	if (network->phase == PHASE_SEEKING)
		return ADDRESS_SOUGHT;
	if (live->address != network->ordered.address || live->mask != network->ordered.mask)
		return ADDRESS_OF_HOST;
	/* The station would save a lease over the address that it is about to move to. */
	if (network->ordered_source == ADDRESS_LEASED && network->phase != PHASE_LEASED)
		return ADDRESS_SAVED;
	return network->ordered_source;
}

static void log_address(const struct network *network)
{
	static const char *const origins[] = {
		[ADDRESS_OF_HOST] = "the host's",  [ADDRESS_SAVED] = "saved",
		[ADDRESS_SWITCHED] = "DIP switch", [ADDRESS_SOUGHT] = "while a server is asked",
		[ADDRESS_LEASED] = "leased",	   [ADDRESS_RECOVERY] = "recovery mode",
	};
	const struct ipv4_setup *live = &network->link.ipv4;
	const union net_address *served = &network->config.served;
	uint32_t bound = served->any.sa_family == AF_INET ? ntohl(served->v4.sin_addr.s_addr) : 0;
	char text[IPV4_SETUP_TEXT], bound_text[NET_ADDRESS_TEXT];

	log_line("network: %s: %s (%s)", network->config.interface,
		 live->address ? ipv4_format(live, text) : "no address",
		 origins[network->status.source]);
	if (live->address && ipv4_is_unicast(bound) && bound != live->address)
		log_line("network: the service on %s does not follow; 0.0.0.0 would",
			 net_address_format(served, bound_text));
}

static void log_link(const struct network *network)
{
	const struct link_state *link = &network->link;
	const char *name = network->config.interface;

	if (!link->index)
		log_line("network: %s: no such interface; waiting for it", name);
	else if (!link->ethernet)
		log_line("network: %s: not an Ethernet interface; it is left alone", name);
	else
		log_line("network: %s: link %s", name, link->carrier ? "up" : "down");
}

static void describe(const struct network *network, struct network_status *status)
{
	const struct link_state *link = &network->link;

	status->managed = network->config.interface[0];
	memcpy(status->interface, status->managed ? network->config.interface : link->name,
	       sizeof(status->interface));
	status->index = link->index;
	status->host = link->host;
	status->link = link->carrier;
	status->negotiates = link->negotiates;
	status->full_duplex = link->full_duplex;
	status->speed_mbps = link->speed_mbps;
	memcpy(status->mac, link->mac, sizeof(status->mac));
	status->bad_switch = network->bad_switch;
	/* Until an order has been carried out, the address and its source would not match. */
	if (network->order_pending)
		return;
	status->source = source_of(network);
	status->address = link->ipv4.address;
	status->mask = link->ipv4.mask;
	status->gateway = link->ipv4.gateway;
}

static void publish(struct network *network)
{
	struct network_status before = network->status, *now = &network->status;
	bool moved;

	describe(network, now);
	moved = now->source != before.source || now->address != before.address ||
		now->mask != before.mask || now->gateway != before.gateway;
	if (moved && now->managed)
		log_address(network);
	if (moved || now->link != before.link || now->speed_mbps != before.speed_mbps ||
	    now->full_duplex != before.full_duplex || now->bad_switch != before.bad_switch ||
	    strcmp(now->interface, before.interface) != 0 ||
	    memcmp(now->mac, before.mac, sizeof(now->mac)) != 0)
		network->changed(network->context);
}

/* Fixed addresses */

static void order(struct network *network, struct ipv4_setup setup, enum address_source source)
{
	char text[IPV4_SETUP_TEXT];

	/* The manuals show couplers with such a gateway, so it is stored; but it is of no use. */
	if (setup.gateway && !ipv4_reaches_gateway(&setup)) {
		log_line("network: %s: the gateway is not another host of the subnet, and is not "
			 "used",
			 ipv4_format(&setup, text));
		setup.gateway = 0;
	}
	network->ordered = setup;
	network->ordered_source = source;
	network->order_pending = true;
	link_watch_order(network->watch, &setup, network->speed);
}

static void leave_alone(struct network *network)
{
	order(network, (struct ipv4_setup){ 0 }, ADDRESS_OF_HOST);
}

/* A restart may come between the writes of a mask and of the address that it was meant for. */
static bool widen_to_fit(struct ipv4_setup *setup)
{
	while (setup->mask && !ipv4_is_host(setup->address, setup->mask))
		setup->mask <<= 1;
	return setup->mask;
}

static bool take_switched(struct network *network, struct ipv4_setup setup)
{
	char text[IPV4_SETUP_TEXT];

	setup.address = (setup.address & ~SWITCHES_OCTET) | (network->switches & SWITCHES_OCTET);
	network->bad_switch = !ipv4_is_host(setup.address, setup.mask);
	if (network->bad_switch)
		log_line(
			"network: the DIP switch asks for the impossible address %s; it is ignored",
			ipv4_format(&setup, text));
	else
		order(network, setup, ADDRESS_SWITCHED);
	return !network->bad_switch;
}

static void take_fixed(struct network *network)
{
	struct ipv4_setup setup = setup_of(network, &network->settings);
	bool saved = value_of(&network->settings, SETTING_IP_ADDRESS);
	bool switched = network->switches & SWITCH_USE_OCTET;
	char text[IPV4_SETUP_TEXT];

	if (!network->link.index || !setup.address) {
		if (network->phase != PHASE_UNDECIDED)
			leave_alone(network);
		network->phase = PHASE_UNDECIDED;
		return;
	}
	network->phase = PHASE_FIXED;
	if (switched && take_switched(network, setup))
		return;
	if (saved && !ipv4_is_host(setup.address, setup.mask))
		log_line("network: the saved %s is impossible; trying wider masks",
			 ipv4_format(&setup, text));
	if (saved && widen_to_fit(&setup))
		order(network, setup, network->recovering ? ADDRESS_RECOVERY : ADDRESS_SAVED);
	else
		leave_alone(network);
}

/* Addresses from a server */

static void stop_asking(struct network *network)
{
	dhcp_stop(network->dhcp);
	event_del(network->give_up);
}

/* The time runs only while there is a link: after a power cut, a switch may start later than we. */
static void seek(struct network *network)
{
	struct dhcp_query query = {
		.method = value_of(&network->settings, SETTING_IP_METHOD),
		.previous_address = value_of(&network->settings, SETTING_IP_ADDRESS),
	};

	network->phase = PHASE_SEEKING;
	stop_asking(network);
	if (!network->link.carrier || !network->link.ethernet)
		return;
	memcpy(query.interface, network->config.interface, sizeof(query.interface));
	log_line("network: %s: asking by %s", query.interface,
		 query.method == IP_METHOD_DHCP ? "DHCP" : "BOOTP");
	dhcp_start(network->dhcp, &query);
	loop_add_timer(network->give_up, network->config.dhcp_timeout_ms * NS_PER_MS);
}

/*
 * dhcpcd's BOOTP request does not ask for the extensions of RFC 1497. Without them an answer has
 * only an address, whose mask dhcpcd guesses from its class. The saved ones are a better guess.
 */
static void complete_bare_answer(const struct setting_values *saved, struct ipv4_setup *lease)
{
	if (value_of(saved, SETTING_IP_METHOD) != IP_METHOD_BOOTP || lease->gateway ||
	    lease->mask != ipv4_class_mask(lease->address))
		return;
	if (ipv4_is_host(lease->address, value_of(saved, SETTING_IP_MASK)))
		lease->mask = saved->values[SETTING_IP_MASK];
	lease->gateway = value_of(saved, SETTING_IP_GATEWAY);
}

static void take_lease(struct network *network, struct ipv4_setup lease)
{
	struct ipv4_setup previous = setup_of(network, &network->settings);

	event_del(network->give_up);
	complete_bare_answer(&network->settings, &lease);
	if (network->status.source != ADDRESS_LEASED || !same_setup(&lease, &previous)) {
		network->leased(network->context, lease.address, lease.mask, lease.gateway);
		order(network, lease, ADDRESS_LEASED);
	}
	network->phase = PHASE_LEASED;
	setting_give(&network->settings, SETTING_IP_ADDRESS, lease.address);
	setting_give(&network->settings, SETTING_IP_MASK, lease.mask);
	setting_give(&network->settings, SETTING_IP_GATEWAY, lease.gateway);
}

static void on_lease(void *context, const struct ipv4_setup *lease)
{
	struct network *network = context;

	if (lease) {
		take_lease(network, *lease);
	} else {
		log_line("network: %s: the lease has ended", network->config.interface);
		network->phase = PHASE_SEEKING;
		loop_add_timer(network->give_up, network->config.dhcp_timeout_ms * NS_PER_MS);
	}
	publish(network);
}

static void on_give_up(int fd, short what, void *context)
{
	struct network *network = context;
	bool has_other = setup_of(network, &network->settings).address;

	(void)fd;
	(void)what;
	log_line("network: %s: no server answered in %u ms%s", network->config.interface,
		 network->config.dhcp_timeout_ms,
		 has_other ? "" : "; asking on, as there is no other address");
	if (has_other) {
		stop_asking(network);
		take_fixed(network);
		publish(network);
	}
}

/* Events and calls */

static void follow_link(struct network *network, const struct link_state *link)
{
	bool relinked =
		link->index != network->link.index || link->carrier != network->link.carrier;

	network->link = *link;
	if (relinked && network->status.managed)
		log_link(network);
	if (relinked && (network->phase == PHASE_SEEKING || network->phase == PHASE_LEASED))
		seek(network);
	else if (network->phase == PHASE_UNDECIDED)
		take_fixed(network);
	publish(network);
}

static void on_link(void *context, const struct link_state *link, bool order_pending)
{
	struct network *network = context;
	struct link_state lost = network->link;
	bool interrupted = link->index == lost.index ?
				   link->carrier_changes != lost.carrier_changes :
				   network->status.managed;

	/* A link that came back before we looked was lost all the same. */
	if (lost.carrier && link->carrier && interrupted) {
		lost.carrier = false;
		follow_link(network, &lost);
	}
	network->order_pending = order_pending;
	follow_link(network, link);
}

static void on_begin(int fd, short what, void *context)
{
	struct network *network = context;

	(void)fd;
	(void)what;
	network->bad_switch = false;
	if (network->dynamic) {
		leave_alone(network);
		seek(network);
	} else {
		take_fixed(network);
	}
	publish(network);
}

static void begin_after(struct network *network, const struct setting_values *settings,
			uint32_t delay_ms)
{
	if (!network->status.managed)
		return;
	stop_asking(network);
	network->settings = *settings;
	network->phase = PHASE_WAITING;
	if (network->status.source == ADDRESS_LEASED)
		network->status.source = ADDRESS_SAVED;
	loop_add_timer(network->begin, delay_ms * NS_PER_MS);
}

void network_start(struct network *network, const struct setting_values *settings,
		   uint32_t switches)
{
	if (value_of(settings, SETTING_QUICK_CONNECT))
		network->speed = LINK_SPEED_QUICK;
	else if (is_given(settings, SETTING_QUICK_CONNECT) || network->speed == LINK_SPEED_QUICK)
		network->speed = LINK_SPEED_NEGOTIATED;
	network->switches = switches;
	network->recovering = false;
	network->dynamic = (switches & SWITCH_DYNAMIC) || value_of(settings, SETTING_IP_DYNAMIC);
	begin_after(network, settings, network->started ? REPLY_TIME_MS : 0);
	network->started = true;
}

/* The interface still has an address from the DIP switch, which is saved nowhere. */
void network_recover(struct network *network, const struct setting_values *settings, uint32_t fixed,
		     bool last)
{
	struct ipv4_setup setup = network->ordered.address ? network->ordered : network->link.ipv4;
	struct setting_values chosen = *settings;

	if (!setup.address || setup.address == fixed)
		setup = setup_of(network, settings);
	if (!last || !setup.address)
		setup = (struct ipv4_setup){ .address = fixed, .mask = USUAL_MASK };
	setting_give(&chosen, SETTING_IP_ADDRESS, setup.address);
	setting_give(&chosen, SETTING_IP_MASK, setup.mask);
	setting_give(&chosen, SETTING_IP_GATEWAY, setup.gateway);
	setting_give(&chosen, SETTING_IP_DYNAMIC, false);
	network_start(network, &chosen, 0);
	network->recovering = true;
}

void network_serve(struct network *network, const union net_address *served)
{
	network->config.served = *served;
	link_watch_serve(network->watch, served);
}

void network_move(struct network *network, const struct setting_values *settings)
{
	network->dynamic = false;
	network->started = true;
	begin_after(network, settings, REPLY_TIME_MS);
}

/* A mask or a gateway is judged alone, since it may be meant for an address that is yet to come. */
bool network_accepts(const struct network *network, const struct setting_values *changes,
		     const struct setting_values *settings)
{
	uint32_t gateway = value_of(changes, SETTING_IP_GATEWAY);

	if (is_given(changes, SETTING_IP_MASK) && !ipv4_is_mask(changes->values[SETTING_IP_MASK]))
		return false;
	if (gateway && !ipv4_is_unicast(gateway))
		return false;
	return !is_given(changes, SETTING_IP_ADDRESS) ||
	       ipv4_is_host(changes->values[SETTING_IP_ADDRESS], setup_of(network, settings).mask);
}

const struct network_status *network_status(const struct network *network)
{
	return &network->status;
}

struct network *network_new(struct event_base *loop, const struct network_config *config,
			    void (*changed)(void *context), network_leased *leased, void *context)
{
	struct network *network;

	if (!network_is_permitted(config))
		return NULL;
	network = malloc(sizeof(*network));
	if (network) {
		*network = (struct network){
			.config = *config,
			.changed = changed,
			.leased = leased,
			.context = context,
			.dhcp = dhcp_new(loop, on_lease, network),
			.begin = evtimer_new(loop, on_begin, network),
			.give_up = evtimer_new(loop, on_give_up, network),
		};
	}
	if (!network || !network->dhcp || !network->begin || !network->give_up)
		log_line("network: out of memory");
	else
		network->watch = link_watch_new(loop, config, &network->link, on_link, network);
	if (!network || !network->watch) {
		network_free(network);
		return NULL;
	}
	if (!config->dhcp_timeout_ms)
		network->config.dhcp_timeout_ms = DHCP_TRIES * DHCP_TRY_MS;
	describe(network, &network->status);
	if (network->status.managed) {
		log_link(network);
		log_address(network);
	}
	return network;
}

void network_free(struct network *network)
{
	if (!network)
		return;
	link_watch_free(network->watch);
	dhcp_free(network->dhcp);
	loop_free_event(network->give_up);
	loop_free_event(network->begin);
	free(network);
}
