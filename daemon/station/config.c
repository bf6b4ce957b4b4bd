// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/config.h"

#include "common/parse.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MIN_LEASE_MS 10

void station_config_init(struct station_config *config)
{
	*config = (struct station_config){
		.profile = &profiles[0],
		.rail = "/dev/iorail0",
		.state_dir = "/var/lib/iorail",
		.lease_ms = 250,
		.takeover_ms = 2000,
	};
}

void station_config_adopt(struct station_config *config, const struct station_config *next)
{
	config->write_from = next->write_from;
	config->supply_ma = next->supply_ma;
	config->takeover_ms = next->takeover_ms;
	config->set_clock = next->set_clock;
	config->defaults = next->defaults;
	config->serves_cyclic_masters = next->serves_cyclic_masters;
	config->serves_cclink = next->serves_cclink;
	config->cclink_stations = next->cclink_stations;
	config->network.served = next->network.served;
}

static bool parse_profile(struct inifile *file, const struct inifile_key *key, const char *value,
			  void *field)
{
	const struct profile **profile = field;
	char names[INIFILE_MAX_LINE] = "";

	(void)key;
	*profile = profile_find(value);
	if (*profile)
		return true;
	for (const struct profile *known = profiles; known->name; known++) {
		size_t used = strlen(names);

		snprintf(names + used, sizeof(names) - used, "%s%s", used ? ", " : "", known->name);
	}
	return inifile_expected(file, "one of %s", names);
}

static bool parse_pairs(struct inifile *file, const struct inifile_key *key, const char *value,
			void *field)
{
	if (!inifile_slots(file, key, value, field))
		return false;
	return !(*(uint64_t *)field & IORAIL_SLOT_BIT(IORAIL_MAX_SLOT)) ||
	       inifile_expected(file, "slots that have a partner, which %u has not",
				IORAIL_MAX_SLOT);
}

static bool parse_networks(struct inifile *file, const struct inifile_key *key, const char *value,
			   void *field)
{
	(void)key;
	return net_filter_parse(value, field) ||
	       inifile_expected(file,
				"up to %u addresses or networks, such as '192.0.2.9, 10.1.0.0/16'",
				NET_FILTER_MAX);
}

bool station_parse_default(struct inifile *file, const struct inifile_key *key, const char *value,
			   void *field)
{
	const struct inifile_key limits = { .name = key->name, .max = setting_specs[key->min].max };
	uint32_t number = 0;
	bool on = false;

	if (limits.max == 1 ? !inifile_boolean(file, &limits, value, &on) :
			      !inifile_number(file, &limits, value, &number))
		return false;
	setting_give(field, key->min, on ? 1 : number);
	return true;
}

#define FIELD(member) INIFILE_FIELD(struct station_config, member)
#define DEFAULT_OF(setting) station_parse_default, FIELD(defaults), .min = (setting)

const struct inifile_key station_keys[] = {
	{ "profile", parse_profile, .offset = offsetof(struct station_config, profile),
	  .size = sizeof(void *) },
	{ "rail", inifile_text, FIELD(rail) },
	{ "state_dir", inifile_text, FIELD(state_dir) },
	{ "lease_ms", inifile_number, FIELD(lease_ms), .min = MIN_LEASE_MS,
	  .max = IORAIL_LEASE_MAX_MS },
	{ "supply_ma", inifile_number, FIELD(supply_ma), .min = 1, .max = UINT16_MAX },
	{ "local_slots", inifile_slots, FIELD(local_slots) },
	{ "pairs", parse_pairs, FIELD(pairs) },
	{ "read_only", inifile_boolean, FIELD(read_only) },
	{ "write_from", parse_networks, FIELD(write_from) },
	{ "extensions", inifile_boolean, FIELD(extensions) },
	{ "set_clock", inifile_boolean, FIELD(set_clock) },
	{ "coupler_slot", inifile_number, FIELD(coupler_slot), .max = 1 },
	{ "redundant", inifile_boolean, FIELD(redundant) },
	{ "takeover_ms", inifile_number, FIELD(takeover_ms), .max = IORAIL_LEASE_MAX_MS },
	{ "watchdog_ms", DEFAULT_OF(SETTING_WATCHDOG_MS) },
	{ "auto_recovery", DEFAULT_OF(SETTING_AUTO_RECOVERY) },
	{ "master_fault_action", DEFAULT_OF(SETTING_MASTER_FAULT_ACTION) },
	{ "hot_swap", DEFAULT_OF(SETTING_HOT_SWAP) },
	{ .name = NULL },
};

struct setting_values station_config_resolve(const struct station_config *config,
					     const struct setting_values *stored)
{
	struct setting_values all = { .given = 0 };

	for (enum setting setting = 0; setting < SETTING_COUNT; setting++)
		all.values[setting] = setting_specs[setting].factory;
	settings_overlay(&all, &config->profile->defaults);
	settings_overlay(&all, &config->defaults);
	settings_overlay(&all, stored);
	return all;
}
