/* SPDX-License-Identifier: GPL-2.0 */
/* The couplers that a station can present itself as. */
#ifndef STATION_PROFILE_H
#define STATION_PROFILE_H

/* The largest packed image of any profile: 0x0800 registers, where the outputs begin. */
#define PROFILE_MAX_BYTES 4096

struct profile {
	const char *name;
	unsigned int max_slot;
	unsigned int max_bytes; /* of the packed inputs, and of the packed outputs */
};

/* The first is the default. A row without a name ends the table. */
extern const struct profile profiles[];

/* Looks a name up in any letter case. Returns NULL if there is no such profile. */
const struct profile *profile_find(const char *name);

#endif
