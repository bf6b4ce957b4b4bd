/* SPDX-License-Identifier: GPL-2.0 */
/* What a scan found, and its layout. */
#ifndef STATION_RACK_H
#define STATION_RACK_H

#include "daemon/station/layout.h"
#include "daemon/station/pin.h"

/* Starts zeroed, and is kept while the rail is away so that only a change of map is logged. */
struct rack {
	struct iorail_modules scan; /* with the pinned modules if it differs, so no address moves */
	uint64_t output_slots; /* as found, whatever the pin says */
	bool as_pinned; /* or there is no pin */
	uint64_t unpinned_slots;
	char pin_fault[PIN_FAULT_TEXT];
	struct layout layout;
	enum layout_fault fault;
};

/* Whether a rail in this state has been scanned with success. */
bool rack_is_scanned(uint32_t state);

static inline bool rack_is_sound(const struct rack *rack)
{
	return rack->as_pinned && !rack->fault;
}

/* Whether a rack that was as pinned still is, under another @pin. */
bool rack_stands_under(const struct rack *rack, const struct pin *pin);

/* Returns 0 or an error of libiorail, which is -ENETDOWN if there is no rack to read. */
int rack_read(struct rack *rack, struct iorail *rail, const struct pin *pin);

/* Logs the map if it is another than @before. */
void rack_lay_out(struct rack *rack, const struct rack *before, const struct profile *profile,
		  const struct layout_mode *mode);

#endif
