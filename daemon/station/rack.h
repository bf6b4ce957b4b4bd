/* SPDX-License-Identifier: GPL-2.0 */
/* What a scan found, and its layout. */
#ifndef STATION_RACK_H
#define STATION_RACK_H

#include "daemon/station/layout.h"

#include <iorail.h>

/* Starts zeroed, and is kept while the rail is away so that only a change of map is logged. */
struct rack {
	struct iorail_modules scan;
	struct layout layout;
	enum layout_fault fault;
};

/* Whether a rail in this state has been scanned with success. */
bool rack_is_scanned(uint32_t state);

/*
 * Reads the modules, lays them out, and logs the map if it has changed. Returns 0 or an error of
 * libiorail, which is -ENETDOWN if there is no rack to read.
 */
int rack_read(struct rack *rack, struct iorail *rail, const struct profile *profile);

#endif
