// SPDX-License-Identifier: GPL-2.0
#include "daemon/config.h"

#include "common/log.h"

#include <string.h>

static const struct inifile_section sections[] = {
	{ "station", station_keys, INIFILE_FIELD(struct config, station) },
	{ "network", network_keys, INIFILE_FIELD(struct config, station.network) },
	{ "modbus", modbus_keys, INIFILE_FIELD(struct config, modbus) },
	{ "enip", enip_keys, INIFILE_FIELD(struct config, enip) },
	{ "cclink", cclink_keys, INIFILE_FIELD(struct config, cclink) },
	{ "http", http_keys, INIFILE_FIELD(struct config, http) },
	{ "realtime", realtime_keys, INIFILE_FIELD(struct config, realtime) },
	{ .name = NULL },
};

/* A file that was cut to nothing must not start a station that takes every output. */
static bool check_not_empty(struct inifile *file)
{
	for (const struct inifile_section *section = sections; section->name; section++) {
		if (inifile_line_of(file, section->name, 0, NULL))
			return true;
	}
	return inifile_fail(file, 0, "the file is empty; expected a [station] section");
}

static bool check_redundancy(struct inifile *file, const struct station_config *station)
{
	unsigned int line = inifile_line_of(file, "station", 0, "redundant");

	if (station->redundant && station->read_only)
		return inifile_fail(file, line, "a read_only station cannot be redundant");
	if (station->redundant && station->network.interface[0])
		return inifile_fail(file, line,
				    "redundant couplers share their settings, so they cannot each "
				    "store an address; remove [network] interface");
	return true;
}

static bool check(struct inifile *file, void *target)
{
	const struct config *config = target;
	const struct profile *profile = config->station.profile;
	unsigned int enip = inifile_line_of(file, "enip", 0, NULL);
	unsigned int cclink = inifile_line_of(file, "cclink", 0, NULL);

	if (enip && !profile->cip_model)
		return inifile_fail(
			file, enip,
			"profile %s has no EtherNet/IP; remove [enip] or choose another "
			"profile",
			profile->name);
	if (cclink && !profile->cclink_name)
		return inifile_fail(file, cclink,
				    "profile %s has no CC-Link; remove [cclink] or choose m9289 or "
				    "native",
				    profile->name);
	return check_not_empty(file) && check_redundancy(file, &config->station) &&
	       http_config_check(file, &config->http) &&
	       realtime_config_check(file, &config->realtime);
}

/* The first of these that is set tells which interface is the station's. */
static union net_address served_address(const struct config *config)
{
	if (net_address_is_set(&config->modbus.tcp.address))
		return config->modbus.tcp.address;
	if (net_address_is_set(&config->modbus.udp))
		return config->modbus.udp;
	return net_address_is_set(&config->enip.sessions.address) ? config->enip.sessions.address :
								    config->cclink.address;
}

bool config_load(struct config *config, const char *path)
{
	static const struct inifile_format format = { .sections = sections, .check = check };
	char error[INIFILE_ERROR_BYTES];

	memset(config, 0, sizeof(*config));
	station_config_init(&config->station);
	modbus_config_init(&config->modbus);
	enip_config_init(&config->enip);
	cclink_config_init(&config->cclink);
	http_config_init(&config->http);
	realtime_config_init(&config->realtime);
	if (!inifile_read(path, &format, config, error)) {
		log_line("%s", error);
		return false;
	}
	settings_overlay(&config->station.defaults, &config->modbus.defaults);
	settings_overlay(&config->station.defaults, &config->enip.defaults);
	settings_overlay(&config->station.defaults, &config->station.network.defaults);
	config->station.serves_cclink = net_address_is_set(&config->cclink.address);
	config->station.cclink_stations = config->cclink.stations;
	config->station.serves_cyclic_masters =
		net_address_is_set(&config->enip.sessions.address) || config->station.serves_cclink;
	config->station.network.served = served_address(config);
	if (!net_address_is_set(&config->station.network.served))
		config->station.network.served = config->http.listen;
	return true;
}

const char *config_changed_key(const struct inifile_key *keys, const void *one, const void *other)
{
	for (const struct inifile_key *key = keys; key->name; key++) {
		const char *before = (const char *)one + key->offset;
		const char *after = (const char *)other + key->offset;

		if (key->parse == station_parse_default)
			continue;
		if (key->parse == inifile_text ? strcmp(before, after) != 0 :
						 memcmp(before, after, key->size) != 0)
			return key->name;
	}
	return NULL;
}

const char *config_restarting_key(const struct config *running, const struct config *next)
{
	const struct setting_values *before = &running->station.defaults;
	const struct setting_values *after = &next->station.defaults;
	struct station_config adopted = running->station;

	for (enum setting setting = 0; setting < SETTING_COUNT; setting++) {
		if (setting_specs[setting].at_restart &&
		    before->values[setting] != after->values[setting])
			return setting_specs[setting].name;
	}
	if (config_changed_key(network_keys, &adopted.network, &next->station.network))
		return "[network]";
	station_config_adopt(&adopted, &next->station);
	return config_changed_key(station_keys, &adopted, &next->station);
}
