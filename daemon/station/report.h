/* SPDX-License-Identifier: GPL-2.0 */
/* A copy of how the station stands, so that another thread can put it into words at leisure. */
#ifndef STATION_REPORT_H
#define STATION_REPORT_H

#include "common/log.h"
#include "daemon/station/link_map.h"
#include "daemon/station/pin.h"
#include "daemon/station/station.h"

#define REPORT_CLIENTS 64
#define REPORT_TEXT_BYTES 512

struct reported_client {
	const char *service;
	union net_address peer;
	enum client_role role;
	struct timespec since;
};

/* Starts zeroed. Its pointers are to its own members, so it must not be moved. */
struct station_report {
	struct station_status status;
	char condition_text[REPORT_TEXT_BYTES];
	struct iorail_snapshot rail; /* with inputs and outputs as station_read_slot() gives them */
	struct image_view view;
	struct last_write last_writes[IORAIL_SLOT_ARRAY];
	uint64_t owned_slots;
	uint64_t unpinned_slots;
	uint64_t unready_slots; /* whose modules refuse their parameters */
	bool controlled; /* by a cyclic master */
	unsigned int client_count; /* of which the newest are listed */
	struct reported_client clients[REPORT_CLIENTS];

	/* The rest is copied only when this moves. */
	uint64_t revision;
	char services[LOG_MESSAGE_BYTES]; /* ", name address" for each */
	struct iorail_modules rack; /* with no slots while it is unknown */
	struct layout layout;
	struct link_map link_map; /* empty in a profile without CC-Link */
	struct network_status network;
	struct pin pin;
	struct setting_values settings, latched;
	uint8_t parameters[IORAIL_SLOT_ARRAY][IORAIL_SERVICE_BYTES]; /* as last seen, or zeroes */
	struct settings stored;
};

/* Brings @report up to date. */
void station_report(struct station *station, struct station_report *report);

/* Tells it the ready line's list of services, whenever that changes. @services must outlast it. */
void station_list_services(struct station *station, const char *services);

static inline const struct iorail_data *report_shape(const struct station_report *report,
						     unsigned int slot, enum direction direction)
{
	const struct iorail_module *module = &report->rack.modules[slot];

	return direction == DIRECTION_INPUT ? &module->input : &module->output;
}

/* A channel's name, which may be empty. */
const char *report_name(const struct station_report *report, unsigned int slot,
			enum direction direction, unsigned int channel);

/* Gives the user's scale, or else that of the type and its range. Returns false if there is none.
 */
bool report_scale(const struct station_report *report, unsigned int slot, enum direction direction,
		  unsigned int channel, struct scale *scale);

/* Returns NULL if the channel has no label, or it was meant for another type of module. */
const struct label *report_label(const struct station_report *report, unsigned int slot,
				 enum direction direction, unsigned int channel);

#endif
