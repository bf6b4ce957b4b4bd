/* SPDX-License-Identifier: GPL-2.0 */
/* What every protocol says of the station and its modules, beside the profile's identity. */
#ifndef STATION_IDENTITY_H
#define STATION_IDENTITY_H

#include <linux/iorail_types.h>
#include <stdint.h>

/*
 * The "firmware" revision and its date. They move only when what a client sees does, as a PLC's
 * electronic key may demand the revision. CIP allows no 0 in either part.
 */
#define IDENTITY_MAJOR_REVISION 1
#define IDENTITY_MINOR_REVISION 1
#define IDENTITY_RELEASE_DATE 0x20261221 /* dates are 0xYYYYMMDD */

struct station_config;

/* What a factory would have given one unit. */
struct nameplate {
	uint32_t serial; /* the same at each start, and another for each host and state directory */
	uint32_t inspection_date; /* when the host got its machine id */
};

/* Reads files, so it is for the start. */
struct nameplate identity_nameplate(const struct station_config *config);

/* The manuals' I/O data code of one direction. Its length is 0 if six bits cannot hold it. */
uint8_t identity_data_code(const struct iorail_data *data);

#endif
