/* SPDX-License-Identifier: GPL-2.0 */
/* The administrator's configuration file, as docs/configuration.md describes it. */
#ifndef DAEMON_CONFIG_H
#define DAEMON_CONFIG_H

#include "daemon/cclink/config.h"
#include "daemon/enip/config.h"
#include "daemon/http/config.h"
#include "daemon/modbus/config.h"
#include "daemon/realtime.h"
#include "daemon/station/config.h"

#define CONFIG_DEFAULT_PATH IORAIL_SYSCONFDIR "/iorail/ioraild.ini"

struct config {
	struct station_config station;
	struct modbus_config modbus;
	struct enip_config enip;
	struct cclink_config cclink;
	struct http_config http;
	struct realtime_config realtime;
};

/* On failure, logs the file, the line and what was expected, and returns false. */
bool config_load(struct config *config, const char *path);

/* The first of @keys that differs between two sections, or NULL. First values do not count. */
const char *config_changed_key(const struct inifile_key *keys, const void *one, const void *other);

/* The first change that a running station cannot take, or NULL. */
const char *config_restarting_key(const struct config *running, const struct config *next);

#endif
