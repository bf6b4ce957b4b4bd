/* SPDX-License-Identifier: GPL-2.0 */
/* The [station] section of the configuration. */
#ifndef STATION_CONFIG_H
#define STATION_CONFIG_H

#include "daemon/net/filter.h"
#include "daemon/station/network.h"
#include "daemon/station/profile.h"

#include <limits.h>

struct station_config {
	const struct profile *profile;
	char rail[PATH_MAX];
	char state_dir[PATH_MAX];
	uint32_t lease_ms;
	uint32_t supply_ma; /* 0 for the profile's */
	uint64_t local_slots; /* whose outputs are left to other programs */
	uint64_t pairs; /* either member, of each that is paired until a client says otherwise */
	bool read_only;
	bool extensions;
	bool redundant;
	uint32_t takeover_ms;
	bool serves_cyclic_masters; /* not a key: some service has them */
	bool serves_cclink; /* nor are these two */
	uint32_t cclink_stations; /* 0 for the fewest that hold the rack */
	bool set_clock; /* clients may set the host's */
	uint32_t coupler_slot; /* 0 or 1: which of two couplers this is, for a node switch */
	struct net_filter write_from;
	struct setting_values defaults;
	struct network_config network;
};

extern const struct inifile_key station_keys[];

void station_config_init(struct station_config *config);

/* Takes from @next all that can change under a running station. */
void station_config_adopt(struct station_config *config, const struct station_config *next);

static inline bool station_has_extensions(const struct station_config *config)
{
	return config->extensions || config->profile->extensions;
}

/* @peer is not set for a client that is not on a network. */
static inline bool station_config_permits(const struct station_config *config,
					  const union net_address *peer)
{
	return !config->read_only &&
	       (!net_address_is_set(peer) || net_filter_passes(&config->write_from, peer));
}

/* For a key whose field is a struct setting_values, and whose @min is an enum setting. */
inifile_parser station_parse_default;

/*
 * Fills in each setting's value: as @stored has it, or the configuration, or the profile. Those
 * that none of them has are not marked as given, and have their factory value.
 */
struct setting_values station_config_resolve(const struct station_config *config,
					     const struct setting_values *stored);

#endif
