// SPDX-License-Identifier: GPL-2.0
/* The lamps of the front panel, as the profile's manual has them. */
#include "common/clock.h"
#include "daemon/station/internal.h"

#include <string.h>

#define TRAFFIC_GLOW_NS (250 * NS_PER_MS)

static uint8_t module_pattern(const struct station *station)
{
	const struct profile *profile = station->config->profile;

	if (station_is_recovering(station))
		return profile->recovery.pattern;
	if (station->settings_damaged)
		return profile->checksum_pattern;
	return station->watchdog.tripped ? profile->watchdog_pattern : IORAIL_PATTERN_GREEN;
}

static uint8_t backplane_pattern(const struct station *station)
{
	const struct bus_signs *bus = station->config->profile->bus;
	const struct summary *summary = &station->summary;

	if (summary->condition == CONDITION_RUNNING && summary->error_slots)
		return bus->slot_error_pattern;
	return bus->conditions[summary->condition].ios_pattern;
}

static uint8_t link_pattern(const struct station *station)
{
	if (station->config->profile->link_lamp_is_cyclic)
		return station->chosen_lamps.patterns[IORAIL_LAMP_LINK] ?: IORAIL_PATTERN_OFF;
	return station->link ? IORAIL_PATTERN_GREEN : IORAIL_PATTERN_OFF;
}

static uint8_t activity_pattern(struct station *station)
{
	uint64_t now = monotonic_ns();

	if (station->traffic)
		station->traffic_ns = now;
	station->traffic = false;
	if (station->chosen_lamps.patterns[IORAIL_LAMP_ACTIVE])
		return station->chosen_lamps.patterns[IORAIL_LAMP_ACTIVE];
	return station->traffic_ns && now - station->traffic_ns < TRAFFIC_GLOW_NS ?
		       IORAIL_PATTERN_FLICKERING_GREEN :
		       IORAIL_PATTERN_OFF;
}

void panel_show(struct station *station)
{
	const struct iorail_lamps lamps = { {
		[IORAIL_LAMP_MOD] = module_pattern(station),
		[IORAIL_LAMP_IOS] = backplane_pattern(station),
		[IORAIL_LAMP_LINK] = link_pattern(station),
		[IORAIL_LAMP_ACTIVE] = activity_pattern(station),
	} };

	if (station->rail && !is_passive(station) &&
	    memcmp(&lamps, &station->shown_lamps, sizeof(lamps)) != 0 &&
	    iorail_set_lamps(station->rail, &lamps) == 0)
		station->shown_lamps = lamps;
}

void station_show(struct station *station, enum iorail_lamp lamp, enum iorail_pattern pattern)
{
	station->chosen_lamps.patterns[lamp] = (uint8_t)pattern;
	panel_show(station);
}
