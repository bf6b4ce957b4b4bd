/* SPDX-License-Identifier: GPL-2.0 */
/* A report as the objects of web/openapi.json. Each call returns NULL for want of memory. */
#ifndef HTTP_VIEWS_H
#define HTTP_VIEWS_H

#include "daemon/station/report.h"

#include <jansson.h>
#include <stdio.h>

#define TIME_TEXT_BYTES 64

/* text.c */
const char *time_format(struct timespec time, char text[TIME_TEXT_BYTES]);
json_t *time_json(struct timespec time);
json_t *text_json(const char *text); /* of any bytes */
json_t *peer_json(const union net_address *peer);
json_t *hex_json(const uint8_t *bytes, size_t size);
json_t *revision_json(uint16_t revision);
json_t *event_json(const struct journal_entry *entry);

/* Writes a cell that a spreadsheet takes for text, whatever it begins with. */
void csv_text(FILE *file, const char *text);

/* status_view.c */
extern const char *const condition_names[CONDITION_COUNT];
json_t *status_json(const struct station_config *config, const struct station_report *report);

/* With the values of those @slots that are shown. */
json_t *live_json(const struct station_config *config, const struct station_report *report,
		  uint64_t slots);

struct power_budget {
	unsigned int used_ma;
	unsigned int supply_ma; /* 0 if it is not known */
};

struct power_budget power_budget(const struct station_config *config,
				 const struct station_report *report);

/* faults.c */
json_t *faults_json(const struct station_config *config, const struct station_report *report);

/* slot_view.c */
static inline uint64_t shown_slots(const struct station_report *report)
{
	return report->status.slots | report->status.error_slots;
}

static inline bool has_map(const struct station_report *report)
{
	return report->layout.images[DIRECTION_INPUT].slots |
	       report->layout.images[DIRECTION_OUTPUT].slots;
}

bool slot_is_live(const struct station_report *report, unsigned int slot);
json_t *slot_values_json(const struct station_report *report, unsigned int slot);
json_t *slot_json(const struct station_config *config, const struct station_report *report,
		  unsigned int slot, bool with_addresses);

#endif
