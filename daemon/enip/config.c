// SPDX-License-Identifier: GPL-2.0
#include "daemon/enip/config.h"

#include "daemon/enip/encap.h"
#include "daemon/station/config.h"

#define MAX_SESSIONS 1024
#define MAX_CONNECTIONS 256 /* of either class */
#define MAX_PACKET_RATE 2000000

static bool parse_address(struct inifile *file, const struct inifile_key *key, const char *value,
			  void *field)
{
	union net_address *address = field;

	(void)key;
	if (!net_address_parse(value, ENCAP_PORT, address) || address->any.sa_family != AF_INET)
		return inifile_expected(file,
					"an IPv4 address, such as 0.0.0.0 or 192.0.2.1:44818");
	return net_address_port(address) != ENCAP_IO_PORT ||
	       inifile_expected(file, "another port than %u, which is for I/O", ENCAP_IO_PORT);
}

#define FIELD(member) INIFILE_FIELD(struct enip_config, member)
#define UP_TO(member, limit) inifile_number, FIELD(member), .min = 1, .max = (limit)
#define DEFAULT_OF(setting) station_parse_default, FIELD(defaults), .min = (setting)

const struct inifile_key enip_keys[] = {
	{ "listen", parse_address, FIELD(sessions.address) },
	{ "max_sessions", UP_TO(sessions.max_connections, MAX_SESSIONS) },
	{ "max_io_connections", UP_TO(max_io_connections, MAX_CONNECTIONS) },
	{ "max_class3_connections", UP_TO(max_class3_connections, MAX_CONNECTIONS) },
	{ "max_packet_rate", UP_TO(max_packet_rate, MAX_PACKET_RATE) },
	{ "multicast_ttl", UP_TO(multicast_ttl, UINT8_MAX) },
	{ "inactivity_timeout_s", DEFAULT_OF(SETTING_INACTIVITY_TIMEOUT_S) },
	{ "output_reset_at_stop", DEFAULT_OF(SETTING_OUTPUT_RESET_AT_STOP) },
	{ .name = NULL },
};

void enip_config_init(struct enip_config *config)
{
	*config = (struct enip_config){
		.sessions.max_connections = 64,
		.max_io_connections = 32,
		.max_class3_connections = 32,
		.max_packet_rate = 100000,
		.multicast_ttl = 1,
	};
}
