// SPDX-License-Identifier: GPL-2.0
/*
 * Two daemons on one rail. The master claims the slots as a single coupler would, and the standby
 * waits behind those claims, so the rail alone decides who drives.
 */
#include "common/clock.h"
#include "common/slots.h"
#include "daemon/station/internal.h"
#include "daemon/station/settings_file.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

_Static_assert(SETTING_COUNT <= NOTICE_SETTINGS, "the notice has room for every setting");

bool redundancy_init(struct station *station)
{
	struct redundancy *redundancy = &station->redundancy;

	if (!station->config->redundant)
		return true;
	if (!couplers_join(&redundancy->couplers, station->config->state_dir))
		return false;
	redundancy->role = ROLE_STANDBY;
	redundancy->settings_stamp = settings_stamp(station->config->state_dir);
	return true;
}

void redundancy_free(struct station *station)
{
	if (station->redundancy.role != ROLE_SINGLE)
		couplers_leave(&station->redundancy.couplers);
}

/* The file is small and local, and a takeover must not act on settings that are out of date. */
static void follow_settings(struct station *station)
{
	const struct station_config *config = station->config;
	const struct iorail_modules *scan = &station->rack.scan;
	uint64_t stamp = settings_stamp(config->state_dir);
	struct settings settings;
	enum settings_found found;

	if (stamp == station->redundancy.settings_stamp)
		return;
	station->redundancy.settings_stamp = stamp;
	found = settings_peek(config->state_dir, &settings);
	if (found == SETTINGS_UNUSABLE)
		return;
	if (station->laid_out && station->rack.as_pinned)
		settings_drop_replaced(&settings, scan->status.slots, scan->modules);
	settings_copy(&station->stored, &settings);
	station->settings_damaged = found == SETTINGS_DAMAGED;
	station_adopt_settings(station);
	pairs_note_stored(station);
}

static bool same_mode(const struct layout_mode *a, const struct layout_mode *b)
{
	return a->status_word == b->status_word && a->inactive_slots == b->inactive_slots &&
	       memcmp(a->compressed, b->compressed, sizeof(a->compressed)) == 0;
}

/* Settings that wait for a restart must go on waiting, or a takeover would move the addresses. */
static void follow_latched(struct station *station, const struct notice *notice)
{
	struct setting_values latched = station->latched;

	if (!notice->term)
		return;
	recovery_set(station, notice->recovery ? RECOVERY_FIXED_ADDRESS : RECOVERY_OFF);
	station->recovery_settled = notice->recovery_settled;
	for (enum setting setting = 0; setting < SETTING_COUNT; setting++) {
		if (setting < notice->latched_count &&
		    notice->latched[setting] <= setting_specs[setting].max)
			latched.values[setting] = notice->latched[setting];
	}
	if (memcmp(latched.values, station->latched.values, sizeof(latched.values)) != 0)
		station_announce(station);
	station->latched = latched;
	station->mode = layout_mode_of(station->config->profile, &latched, station->stored.slots);
	station->mode.inactive_slots = notice->inactive_slots;
	if (station->laid_out && !same_mode(&station->mode, &station->rack.layout.mode))
		follow_forget_layout(station);
}

/* It compares with the file, since a former master may write once more as it wakes. */
void redundancy_post(struct station *station)
{
	struct redundancy *redundancy = &station->redundancy;
	struct notice posted, notice;
	int error;

	if (redundancy->role != ROLE_MASTER)
		return;
	notice = (struct notice){
		.term = redundancy->term,
		.slots = station->owned,
		.inactive_slots = station->mode.inactive_slots,
		.output_mode = station->output_mode,
		.watchdog_tripped = station->watchdog.tripped,
		.latched_count = SETTING_COUNT,
		.recovery = station->recovery,
		.recovery_settled = station->recovery_settled,
	};
	memcpy(notice.latched, station->latched.values, sizeof(station->latched.values));
	posted = couplers_read(&redundancy->couplers);
	if (posted.term > notice.term || memcmp(&posted, &notice, sizeof(notice)) == 0)
		return;
	error = couplers_post(&redundancy->couplers, &notice);
	if (error && error != redundancy->post_error)
		log_line("redundancy: cannot tell the standby how we stand: %s", strerror(-error));
	redundancy->post_error = error;
}

static void become_master(struct station *station, const struct notice *notice, bool inherited)
{
	struct redundancy *redundancy = &station->redundancy;

	couplers_lead(&redundancy->couplers, true);
	redundancy->role = ROLE_MASTER;
	redundancy->term = notice->term + 1;
	station->output_mode =
		notice->output_mode <= OUTPUTS_SAFE ? notice->output_mode : OUTPUTS_SAFE;
	station->watchdog.tripped = notice->watchdog_tripped;
	/* From here on the former master can begin no save. */
	redundancy_post(station);
	follow_settings(station);
	station->interrupted = true;
	station->pairs_due = true;
	station->shown_lamps = (struct iorail_lamps){ 0 };
	follow_hot_swap(station);
	if (station->laid_out)
		setup_begin(station);
	log_line("redundancy: master%s", inherited ? ", with the outputs as they stand" : "");
	journal_add(station->journal, JOURNAL_STATION, inherited ? SEVERITY_WARNING : SEVERITY_INFO,
		    0, "This coupler %s", inherited ? "took over as the master" : "is the master");
	if (!inherited)
		return;

	/* The modules have their parameters and the rail their safe state: no write need wait. */
	station->setup.done |= station->setup.due;
	station->watchdog.heard = true;
	watchdog_rewind(station);
	if (station->config->serves_cyclic_masters ||
	    station->latched.values[SETTING_MASTER_FAULT_ACTION]) {
		redundancy->orphans = station->owned;
		redundancy->orphaned_ns = monotonic_ns();
	}
}

/* The new layout ends the cyclic connections, and fails the requests that wait. */
static void become_standby(struct station *station)
{
	if (station->owned)
		iorail_release(station->rail, station->owned);
	station->owned = 0;
	couplers_lead(&station->redundancy.couplers, false);
	station->redundancy.role = ROLE_STANDBY;
	station->redundancy.settings_stamp = 0;
	station->redundancy.orphans = 0;
	station->rescan_due = false;
	station->output_mode = OUTPUTS_NORMAL;
	station->watchdog.heard = false;
	watchdog_reset(station);
	follow_forget_layout(station);
	log_line("redundancy: standby, as the other coupler is the master");
	journal_add(station->journal, JOURNAL_STATION, SEVERITY_WARNING, 0,
		    "The other coupler took over, and this one stands by");
}

static uint64_t claimed_among(const struct station *station, uint64_t slots)
{
	return station->rail ? image_flagged(&station->image, slots, IORAIL_SLOT_CLAIMED) : 0;
}

/* Each announces itself before it looks, so two that try at once cannot both succeed. */
static bool fill_vacancy(const struct station *station, const struct notice *notice)
{
	const struct couplers *couplers = &station->redundancy.couplers;
	bool vacant;

	/* An heir that has not run yet has the slots, and does not lead. */
	if (couplers_partner_leads(couplers) ||
	    (couplers_partner_exists(couplers) && claimed_among(station, notice->slots)))
		return false;
	couplers_lead(couplers, true);
	vacant = !couplers_partner_leads(couplers);
	couplers_lead(couplers, vacant);
	return vacant;
}

static int wait_behind(struct station *station, struct iorail_claims *claims, uint64_t slots)
{
	int error = 0;

	if (claims->standby & ~slots)
		error = iorail_release(station->rail, claims->standby & ~slots);
	if (!error && slots & ~claims->standby)
		error = iorail_claim_standby(station->rail, slots);
	/* These pass: the master's claims or the rail have just changed. */
	if (error && error != -EBUSY && error != -ESTALE && error != -ENETDOWN)
		return error;
	return iorail_renew(station->rail, claims);
}

static int stand_by(struct station *station, struct iorail_claims *claims, uint64_t wanted)
{
	const struct couplers *couplers = &station->redundancy.couplers;
	struct notice notice = couplers_read(couplers);
	uint64_t awaited;
	int error = 0;

	follow_settings(station);
	follow_latched(station, &notice);
	awaited = claimed_among(station, notice.slots & wanted);
	if (!claims->owned && awaited && awaited != claims->standby &&
	    follow_layout_is_current(station) && couplers_partner_leads(couplers))
		error = wait_behind(station, claims, awaited);
	if (error)
		return error;

	/* A master that goes or hangs loses all at once. Less than that, it has given up. */
	if (claims->owned && (claims->standby || claims->cause == IORAIL_CAUSE_NONE) &&
	    couplers_partner_leads(couplers)) {
		error = iorail_release(station->rail, claims->owned);
		claims->owned = 0;
	}
	station->owned = claims->owned;
	if (claims->owned || (!claims->standby && fill_vacancy(station, &notice)))
		become_master(station, &notice, claims->owned);
	return error;
}

int redundancy_follow(struct station *station, struct iorail_claims *claims, uint64_t lost,
		      uint64_t wanted)
{
	const struct redundancy *redundancy = &station->redundancy;

	if (redundancy->role == ROLE_STANDBY)
		return stand_by(station, claims, wanted);
	if (redundancy->role == ROLE_MASTER &&
	    (claimed_among(station, lost) ||
	     couplers_read(&redundancy->couplers).term > redundancy->term))
		become_standby(station);
	return 0;
}

/* The old master's connections went with it, and so did the timeouts that guarded them. */
static void guard_orphans(struct station *station)
{
	const struct redundancy *redundancy = &station->redundancy;
	uint32_t patience_ms = station->config->takeover_ms;

	if (!station_awaits_master(station) ||
	    monotonic_ns() - redundancy->orphaned_ns < patience_ms * NS_PER_MS)
		return;
	outputs_go_safe(station);
	log_line("redundancy: no master within %" PRIu32 " ms: outputs are in their safe state",
		 patience_ms);
}

void redundancy_tick(struct station *station)
{
	guard_orphans(station);
	if (!station->rail)
		redundancy_follow(station, &(struct iorail_claims){ 0 }, 0, 0);
}

bool station_awaits_master(const struct station *station)
{
	return station->redundancy.orphans && !station->master;
}

enum partner_state redundancy_partner(const struct station *station)
{
	const struct redundancy *redundancy = &station->redundancy;

	if (redundancy->role == ROLE_SINGLE || !couplers_partner_exists(&redundancy->couplers))
		return PARTNER_NONE;
	/* A master that hangs has been replaced, so only a standby can be late. */
	if (redundancy->role == ROLE_MASTER &&
	    image_flagged(&station->image, station->owned, IORAIL_SLOT_STANDBY) != station->owned)
		return PARTNER_LATE;
	return PARTNER_READY;
}
