// SPDX-License-Identifier: GPL-2.0
#include "daemon/config.h"

#include "common/log.h"

#include <string.h>

static const struct inifile_section sections[] = {
	{ "station", station_keys, INIFILE_FIELD(struct config, station) },
	{ "network", network_keys, INIFILE_FIELD(struct config, station.network) },
	{ "modbus", modbus_keys, INIFILE_FIELD(struct config, modbus) },
	{ .name = NULL },
};

/* A file that was cut to nothing must not start a station that takes every output. */
static bool check_not_empty(struct inifile *file, void *config)
{
	(void)config;
	for (const struct inifile_section *section = sections; section->name; section++) {
		if (inifile_line_of(file, section->name, 0, NULL))
			return true;
	}
	return inifile_fail(file, 0, "the file is empty; expected a [station] section");
}

bool config_load(struct config *config, const char *path)
{
	static const struct inifile_format format = { .sections = sections,
						      .check = check_not_empty };
	const struct modbus_config *modbus = &config->modbus;
	char error[INIFILE_ERROR_BYTES];

	memset(config, 0, sizeof(*config));
	station_config_init(&config->station);
	modbus_config_init(&config->modbus);
	if (!inifile_read(path, &format, config, error)) {
		log_line("%s", error);
		return false;
	}
	settings_overlay(&config->station.defaults, &modbus->defaults);
	settings_overlay(&config->station.defaults, &config->station.network.defaults);
	config->station.network.served =
		net_address_is_set(&modbus->tcp.address) ? modbus->tcp.address : modbus->udp;
	return true;
}
