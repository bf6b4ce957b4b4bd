/* SPDX-License-Identifier: GPL-2.0 */
/* The [enip] section of the configuration. */
#ifndef ENIP_CONFIG_H
#define ENIP_CONFIG_H

#include "common/inifile.h"
#include "daemon/net/stream.h"
#include "daemon/station/settings.h"

struct enip_config {
	struct stream_config sessions; /* the adapter is off without this address */
	uint32_t max_io_connections;
	uint32_t max_class3_connections;
	uint32_t max_packet_rate; /* Ethernet frames of class 1 in a second, both ways together */
	uint32_t multicast_ttl;
	struct setting_values defaults; /* for the station */
};

extern const struct inifile_key enip_keys[];

void enip_config_init(struct enip_config *config);

#endif
