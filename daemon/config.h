/* SPDX-License-Identifier: GPL-2.0 */
/* The administrator's configuration file, as docs/configuration.md describes it. */
#ifndef DAEMON_CONFIG_H
#define DAEMON_CONFIG_H

#include "daemon/net/stream.h"
#include "daemon/station/station.h"

struct modbus_config {
	struct stream_config tcp; /* off without an address */
};

struct config {
	struct station_config station;
	struct modbus_config modbus;
};

/* On failure, logs the file, the line and what was expected, and returns false. */
bool config_load(struct config *config, const char *path);

#endif
