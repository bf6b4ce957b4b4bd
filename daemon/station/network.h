/* SPDX-License-Identifier: GPL-2.0 */
/* The station's Ethernet interface: how it stands and, if it was handed to us, its address. */
#ifndef STATION_NETWORK_H
#define STATION_NETWORK_H

#include "common/inifile.h"
#include "common/net_address.h"
#include "daemon/station/network_ipv4.h"
#include "daemon/station/settings.h"

#include <net/ethernet.h>

/* The DIP switch, as iorail_status.switches has it. */
#define SWITCHES_OCTET 0xffU
#define SWITCH_DYNAMIC (1U << 8)
#define SWITCH_USE_OCTET (1U << 9)

struct event_base;
struct network;

/* [network] */
struct network_config {
	char interface[IF_NAMESIZE]; /* empty: the host's addresses are never changed */
	union net_address
		served; /* not a key: without @interface, the one that has this is shown */
	uint32_t dhcp_timeout_ms; /* 0 for the manuals' 20 tries */
	struct setting_values defaults;
};

/* Their offsets are within struct network_config. */
extern const struct inifile_key network_keys[];

enum address_source {
	ADDRESS_OF_HOST, /* not set by us */
	ADDRESS_SAVED,
	ADDRESS_SWITCHED, /* the saved one, with its last octet from the DIP switch */
	ADDRESS_SOUGHT, /* a server is being asked */
	ADDRESS_LEASED,
	ADDRESS_RECOVERY,
};

struct network_status {
	char interface[IF_NAMESIZE];
	int index; /* 0 if there is no such interface */
	bool managed;
	bool link;
	bool full_duplex;
	bool negotiates; /* its speed and duplex */
	uint32_t speed_mbps; /* 0 if unknown */
	uint8_t mac[ETH_ALEN];
	enum address_source source;
	uint32_t address, mask, gateway; /* in host byte order; 0 for none */
	bool bad_switch; /* the DIP switch asks for an address that cannot be */
	struct host_addresses host;
};

/* Whether the process has the rights for @config. Logs the reason if not. */
bool network_is_permitted(const struct network_config *config);

/* Tells of a server's answer before the interface has it, and so before any client can come. */
typedef void network_leased(void *context, uint32_t address, uint32_t mask, uint32_t gateway);

/*
 * @changed is called from the loop, never from within these calls, after the status has changed.
 * Logs the reason and returns NULL on failure. No call here blocks.
 */
struct network *network_new(struct event_base *loop, const struct network_config *config,
			    void (*changed)(void *context), network_leased *leased, void *context);
void network_free(struct network *network);

const struct network_status *network_status(const struct network *network);

/* At the station's start and restart: sets the interface up as @settings and @switches say. */
void network_start(struct network *network, const struct setting_values *settings,
		   uint32_t switches);

/* Likewise for recovery mode: the address @fixed or, if @last and there is one, the last used. */
void network_recover(struct network *network, const struct setting_values *settings, uint32_t fixed,
		     bool last);

/* Replaces the configuration's @served. */
void network_serve(struct network *network, const union net_address *served);

/* Whether @changes, which leave @settings, are possible. Those not given there are the host's. */
bool network_accepts(const struct network *network, const struct setting_values *changes,
		     const struct setting_values *settings);

/* Moves to the address in @settings, once the reply that acknowledged it has had time to leave. */
void network_move(struct network *network, const struct setting_values *settings);

#endif
