// SPDX-License-Identifier: GPL-2.0
#include "cli/station_options.h"

#include "cli/operand.h"
#include "cli/output.h"
#include "common/nearest.h"
#include "daemon/config.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int take_profile(const char *name, struct station_config *station)
{
	struct nearest nearest = { .typed = name };

	station->profile = profile_find(name);
	if (station->profile)
		return 0;
	for (const struct profile *profile = profiles; profile->name; profile++)
		nearest_offer(&nearest, profile->name);
	return usage_error("unknown profile '%s'; the nearest is '%s'", name, nearest.word);
}

static int take_path(char path[PATH_MAX], const char *given)
{
	if (given && snprintf(path, PATH_MAX, "%s", given) >= PATH_MAX)
		return usage_error("a path is longer than %d bytes", PATH_MAX - 1);
	return 0;
}

const char *station_file(const struct invocation *call)
{
	const char *named = getenv("IORAIL_CONFIG");

	if (option(call, "config") || option(call, "profile") || option(call, "state-dir"))
		return option(call, "config");
	if (named)
		return *named ? named : NULL;
	/* A file that we may not read is an error to report: the defaults could be another map. */
	return access(CONFIG_DEFAULT_PATH, F_OK) && errno == ENOENT ? NULL : CONFIG_DEFAULT_PATH;
}

int parse_station_options(const struct invocation *call, struct station_config *station)
{
	const char *file = station_file(call);
	const char *rail = getenv("IORAIL_RAIL");
	bool rail_from_file = option(call, "config") || (file && !(rail && *rail));
	const char *profile = option(call, "profile");
	struct config config;

	if (refuse_together(call, "profile", "config") ||
	    refuse_together(call, "state-dir", "config"))
		return EXIT_USAGE;
	if (file && !config_load(&config, file))
		return EXIT_FAILURE;
	if (file)
		*station = config.station;
	else
		station_config_init(station);

	if ((profile && take_profile(profile, station)) ||
	    take_path(station->state_dir, option(call, "state-dir")) ||
	    take_path(station->rail, rail_from_file ? option(call, "rail") : call->rail_path))
		return EXIT_USAGE;
	return 0;
}
