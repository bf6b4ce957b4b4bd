// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/profile.h"

#include <linux/iorail_types.h>
#include <stddef.h>
#include <strings.h>

/* A coupler's limits are those in the specification table of its manual. */
const struct profile profiles[] = {
	{ .name = "native", .max_slot = IORAIL_MAX_SLOT, .max_bytes = PROFILE_MAX_BYTES },
	{ .name = "rio3-mbt", .max_slot = 63, .max_bytes = PROFILE_MAX_BYTES },
	{ .name = "m9289", .max_slot = 63, .max_bytes = PROFILE_MAX_BYTES },
	{ .name = "na-9289", .max_slot = 63, .max_bytes = 252 },
	{ .name = "gl-9089", .max_slot = 16, .max_bytes = 256 },
	{ .name = NULL },
};

const struct profile *profile_find(const char *name)
{
	for (const struct profile *profile = profiles; profile->name; profile++) {
		if (strcasecmp(profile->name, name) == 0)
			return profile;
	}
	return NULL;
}
