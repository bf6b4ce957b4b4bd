// SPDX-License-Identifier: GPL-2.0
#include "daemon/config.h"

#include "common/inifile.h"
#include "common/log.h"
#include "daemon/modbus/mbap.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MIN_LEASE_MS 10
#define MAX_CONNECTIONS 16384
#define MAX_IDLE_TIMEOUT_MS 86400000

static const struct config defaults = {
	.station = {
		.profile = &profiles[0],
		.rail = "/dev/iorail0",
		.state_dir = "/var/lib/iorail",
		.lease_ms = 250,
	},
	.modbus.tcp = {
		.max_connections = 256,
		.idle_timeout_ms = 60000,
	},
};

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

/* Reads a slot number and the blanks around it, and moves @text past them. */
static bool scan_slot(const char **text, unsigned long *slot)
{
	const char *digits = *text + strspn(*text, " \t");
	char *end;

	if (*digits < '0' || *digits > '9')
		return false;
	*slot = strtoul(digits, &end, 10);
	*text = end + strspn(end, " \t");
	return *slot >= 1 && *slot <= IORAIL_MAX_SLOT;
}

static bool scan_slots(const char *text, uint64_t *slots)
{
	*slots = 0;
	while (*text) {
		unsigned long first, last;

		if (!scan_slot(&text, &first))
			return false;
		last = first;
		if (*text == '-') {
			text++;
			if (!scan_slot(&text, &last) || last < first)
				return false;
		}
		while (first <= last)
			*slots |= IORAIL_SLOT_BIT(first++);
		if (*text == ',')
			text++;
	}
	return true;
}

static bool parse_slots(struct inifile *file, const struct inifile_key *key, const char *value,
			void *field)
{
	(void)key;
	return scan_slots(value, field) ||
	       inifile_expected(file, "slots from 1 to %u, such as '3, 5-7'", IORAIL_MAX_SLOT);
}

static bool parse_modbus_address(struct inifile *file, const struct inifile_key *key,
				 const char *value, void *field)
{
	(void)key;
	return net_address_parse(value, MBAP_PORT, field) ||
	       inifile_expected(file, "an IP address and a port, such as 0.0.0.0:502 or [::1]:502");
}

#define STATION(member) INIFILE_FIELD(struct config, station.member)
#define MODBUS(member) INIFILE_FIELD(struct config, modbus.member)

static const struct inifile_key station_keys[] = {
	{ "profile", parse_profile, .offset = offsetof(struct config, station.profile) },
	{ "rail", inifile_text, STATION(rail) },
	{ "state_dir", inifile_text, STATION(state_dir) },
	{ "lease_ms", inifile_number, STATION(lease_ms), .min = MIN_LEASE_MS,
	  .max = IORAIL_LEASE_MAX_MS },
	{ "local_slots", parse_slots, STATION(local_slots) },
	{ .name = NULL },
};

static const struct inifile_key modbus_keys[] = {
	{ "tcp", parse_modbus_address, MODBUS(tcp.address) },
	{ "max_connections", inifile_number, MODBUS(tcp.max_connections), .min = 1,
	  .max = MAX_CONNECTIONS },
	{ "idle_timeout_ms", inifile_number, MODBUS(tcp.idle_timeout_ms),
	  .max = MAX_IDLE_TIMEOUT_MS },
	{ .name = NULL },
};

static const struct inifile_section sections[] = {
	{ .name = "station", .keys = station_keys },
	{ .name = "modbus", .keys = modbus_keys },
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
	char error[INIFILE_ERROR_BYTES];

	*config = defaults;
	if (inifile_read(path, &format, config, error))
		return true;
	log_line("%s", error);
	return false;
}
