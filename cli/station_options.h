/* SPDX-License-Identifier: GPL-2.0 */
/* What a command knows of ioraild's set-up: its file, its defaults, and the command line on top. */
#ifndef CLI_STATION_OPTIONS_H
#define CLI_STATION_OPTIONS_H

#include "cli/command.h"
#include "daemon/station/config.h"

/*
 * The daemon's file: --config, else $IORAIL_CONFIG, else the installed one. NULL if there is none,
 * the variable is empty, or an option stands in for it.
 */
const char *station_file(const struct invocation *call);

/*
 * Follows --config, --profile, --state-dir and --rail. The file's rail counts unless --rail is
 * given, or $IORAIL_RAIL beside $IORAIL_CONFIG. Returns 0, or an exit status after saying why.
 */
int parse_station_options(const struct invocation *call, struct station_config *station);

#endif
