/* SPDX-License-Identifier: GPL-2.0 */
/* The [modbus] section of the configuration. */
#ifndef MODBUS_CONFIG_H
#define MODBUS_CONFIG_H

#include "common/inifile.h"
#include "common/tty.h"
#include "daemon/net/stream.h"
#include "daemon/station/settings.h"

#include <limits.h>

struct rtu_config {
	char path[PATH_MAX];
	struct tty_format format;
	uint32_t address;
	uint32_t gap_ms; /* the longest pause within a frame */
	bool echo; /* the line hands back what we send */
};

/* A transport is off without its address or path. */
struct modbus_config {
	struct stream_config tcp;
	union net_address udp;
	struct rtu_config rtu;
	bool trace;
	struct setting_values defaults; /* for the station */
};

extern const struct inifile_key modbus_keys[];

void modbus_config_init(struct modbus_config *config);

#endif
