// SPDX-License-Identifier: GPL-2.0
/* Recovery mode, which is the manuals' IAP mode: the web page only, and all outputs off. */
#include "common/slots.h"
#include "daemon/station/internal.h"

#define OCTET_FIXED_ADDRESS 254
#define OCTET_LAST_ADDRESS 255

static enum recovery_mode mode_of(const struct profile *profile, uint32_t switches)
{
	uint32_t octet = switches & SWITCHES_OCTET;

	if (!profile->recovery.address || octet < OCTET_FIXED_ADDRESS)
		return RECOVERY_OFF;
	return octet == OCTET_LAST_ADDRESS && profile->recovery.has_last_address ?
		       RECOVERY_LAST_ADDRESS :
		       RECOVERY_FIXED_ADDRESS;
}

void recovery_set(struct station *station, enum recovery_mode mode)
{
	bool before = station_is_recovering(station);

	station->recovery = mode;
	if (station_is_recovering(station) == before)
		return;
	log_line("recovery mode: %s",
		 before ? "ended" : "web page only and outputs off, as the DIP switch asks");
	journal_add(station->journal, JOURNAL_STATION, before ? SEVERITY_INFO : SEVERITY_WARNING, 0,
		    "Recovery mode %s", before ? "ended" : "began");
	station->interrupted = true;
	station->setup.switched_off = 0;
	station_announce(station);
}

/* Once for each start and restart, before an output is taken. A standby follows its master. */
void recovery_read_switch(struct station *station)
{
	const struct iorail_status *status = &station->image.snapshot.status;

	if (station->recovery_settled || stands_by(station) || status->state == IORAIL_SCANNING ||
	    station->rescan_due)
		return;
	station->recovery_settled = true;
	recovery_set(station, mode_of(station->config->profile, status->switches));
	/* A rail that has faulted takes no claims, and keeps its held outputs until a scan. */
	if (station_is_recovering(station) && !is_passive(station) &&
	    rack_is_scanned(status->state) && status->state != IORAIL_RUNNING)
		station->rescan_due = true;
}

/* Off becomes their safe state, so they stay off whatever becomes of the daemon. */
int recovery_switch_off(struct station *station, uint64_t wanted)
{
	const struct image *image = &station->image;
	uint64_t available = wanted & ~station->owned, due;
	int error = 0;

	available &=
		~image_whole_pairs(image, image_flagged(image, available, IORAIL_SLOT_CLAIMED));
	if (available && !stands_by(station)) {
		error = iorail_claim(station->rail, available);
		station->owned |= error ? 0 : available;
	}
	station->setup.switched_off &= station->owned;
	due = station->owned & ~station->setup.switched_off;
	for_each_slot(slot, due) {
		int refusal = iorail_set_safe_state(station->rail, slot, NULL, 0);

		if (refusal)
			return refusal;
	}
	if (due) {
		int refusal = iorail_go_safe(station->rail, due);

		if (refusal)
			return refusal;
	}
	station->image.armed = 0;
	station->redundancy.orphans = 0;
	station->setup.switched_off |= due;
	return error;
}

bool station_is_recovering(const struct station *station)
{
	return station->recovery != RECOVERY_OFF;
}
