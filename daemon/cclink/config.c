// SPDX-License-Identifier: GPL-2.0
#include "daemon/cclink/config.h"

#include "daemon/cclink/slmp_frame.h"
#include "daemon/station/link_map.h"

#include <string.h>

#define MAX_CONNECTIONS 1024

static bool parse_address(struct inifile *file, const struct inifile_key *key, const char *value,
			  void *field)
{
	(void)key;
	return (!strchr(value, ':') && net_address_parse(value, 0, field)) ||
	       inifile_expected(file, "an IPv4 address with no port, such as 0.0.0.0");
}

#define FIELD(member) INIFILE_FIELD(struct cclink_config, member)

const struct inifile_key cclink_keys[] = {
	{ "listen", parse_address, FIELD(address) },
	{ "stations", inifile_number, FIELD(stations), .min = 1, .max = LINK_MAX_STATIONS },
	{ "slmp_port", inifile_number, FIELD(slmp_port), .max = UINT16_MAX },
	{ "max_connections", inifile_number, FIELD(max_connections), .min = 1,
	  .max = MAX_CONNECTIONS },
	{ "vendor_code", inifile_number, FIELD(vendor_code), .max = UINT16_MAX },
	{ "model_code", inifile_number, FIELD(model_code), .max = CCLINK_MODEL_OF_PROFILE - 1 },
	{ .name = NULL },
};

void cclink_config_init(struct cclink_config *config)
{
	*config = (struct cclink_config){
		.slmp_port = SLMP_PORT,
		.max_connections = 64,
		.model_code = CCLINK_MODEL_OF_PROFILE,
	};
}
