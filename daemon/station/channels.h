/* SPDX-License-Identifier: GPL-2.0 */
/* The station by slot and channel, for maps that give each slot a fixed place. */
#ifndef STATION_CHANNELS_H
#define STATION_CHANNELS_H

#include "daemon/station/station.h"

/* As status->modules has it, or NULL for a slot that is not in the rack. It takes no new view. */
const struct iorail_module *station_module(const struct station *station, unsigned int slot);

/*
 * Copies the parameters that an R-series module has, or will get when it is back. Returns false for
 * another module, and in a station that only reads and so does not set modules up.
 */
bool station_read_channel_settings(const struct station *station, unsigned int slot,
				   uint8_t parameters[IORAIL_SERVICE_BYTES]);

struct slot_write {
	unsigned int slot;
	struct bit_range range; /* within its outputs */
	unsigned int first_value; /* the bit of the values at which its share begins */
};

/* As station_write(), for parts of several slots. Where a pair's two differ, the first counts. */
enum station_result station_write_channels(struct station *station,
					   const struct station_writer *writer,
					   const struct slot_write *writes, size_t count,
					   const uint8_t *values);

#endif
