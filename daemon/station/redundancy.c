// SPDX-License-Identifier: GPL-2.0
/*
 * Two daemons on one rail. The rail alone decides between them: the master is the one that owns
 * the slots, and the standby waits behind that claim. All else follows from what it reports.
 */
#include "common/clock.h"
#include "common/slots.h"
#include "daemon/station/internal.h"
#include "daemon/station/settings_file.h"
#include "daemon/station/state_dir.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

/* Each daemon locks one byte, its seat. The lock outlasts a hang, and ends with the process. */
#define SEATS_FILE "couplers.lock"
#define SEATS 2

static struct flock seat_lock(unsigned int seat)
{
	return (struct flock){
		.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = seat, .l_len = 1
	};
}

static bool partner_exists(const struct redundancy *redundancy)
{
	struct flock lock = seat_lock(!redundancy->seat);

	return fcntl(redundancy->seats, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

bool redundancy_init(struct station *station)
{
	struct redundancy *redundancy = &station->redundancy;
	const char *state_dir = station->config->state_dir;

	if (!station->config->redundant)
		return true;
	redundancy->seats = state_dir_open(state_dir, SEATS_FILE);
	if (redundancy->seats < 0) {
		log_line("cannot open %s/%s: %s", state_dir, SEATS_FILE,
			 strerror(-redundancy->seats));
		return false;
	}
	redundancy->role = ROLE_STANDBY;
	redundancy->settings_stamp = settings_stamp(state_dir);
	for (redundancy->seat = 0; redundancy->seat < SEATS; redundancy->seat++) {
		struct flock lock = seat_lock(redundancy->seat);

		if (fcntl(redundancy->seats, F_OFD_SETLK, &lock) == 0)
			return true;
	}
	log_line("cannot be a redundant coupler in %s: %s", state_dir,
		 errno == EAGAIN ? "it has two already" : strerror(errno));
	return false;
}

void redundancy_free(struct station *station)
{
	if (station->redundancy.role != ROLE_SINGLE)
		close(station->redundancy.seats);
}

static bool same_mode(const struct layout_mode *a, const struct layout_mode *b)
{
	return a->status_word == b->status_word && a->inactive_slots == b->inactive_slots &&
	       memcmp(a->compressed, b->compressed, sizeof(a->compressed)) == 0;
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
	memcpy(&station->stored, &settings, sizeof(settings));
	station->settings_damaged = found == SETTINGS_DAMAGED;
	station_adopt_settings(station);
	pairs_note_stored(station);
	station->latched = station->settings;
	station->mode = layout_mode_of(config->profile, &station->settings, station->stored.slots);
	if (station->laid_out && !same_mode(&station->mode, &station->rack.layout.mode))
		follow_forget_layout(station);
}

static void become_master(struct station *station, bool inherited)
{
	struct redundancy *redundancy = &station->redundancy;

	redundancy->settings_stamp = 0;
	follow_settings(station);
	redundancy->role = ROLE_MASTER;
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
	station->redundancy.role = ROLE_STANDBY;
	station->redundancy.settings_stamp = 0;
	station->redundancy.orphans = 0;
	station->output_mode = OUTPUTS_NORMAL;
	station->watchdog.heard = false;
	watchdog_reset(station);
	follow_forget_layout(station);
	log_line("redundancy: standby, as the other coupler is the master");
	journal_add(station->journal, JOURNAL_STATION, SEVERITY_WARNING, 0,
		    "The other coupler took over, and this one stands by");
}

static uint64_t slots_flagged(const struct station *station, uint64_t slots, uint32_t flag)
{
	for_each_slot(slot, slots) {
		if (!(station->image.snapshot.slots[slot].flags & flag))
			slots &= ~IORAIL_SLOT_BIT(slot);
	}
	return slots;
}

/*
 * While no slot can be claimed there are no outputs to fight over, but somebody must still take
 * settings and restarts. The seats decide that.
 */
static bool leads_without_claims(const struct station *station)
{
	const struct redundancy *redundancy = &station->redundancy;
	uint64_t slots = IORAIL_ALL_SLOTS & ~station->config->local_slots;

	return !slots_flagged(station, slots, IORAIL_SLOT_CLAIMED) &&
	       (redundancy->seat == 0 || !partner_exists(redundancy));
}

int redundancy_follow(struct station *station, struct iorail_claims *claims, uint64_t wanted)
{
	struct redundancy *redundancy = &station->redundancy;
	bool running = wanted && follow_layout_is_current(station) &&
		       station->image.snapshot.status.state == IORAIL_RUNNING;
	uint64_t taken =
		slots_flagged(station, station->owned & ~claims->owned, IORAIL_SLOT_CLAIMED);
	bool inherited = !station->owned && claims->owned;
	uint64_t fresh = 0;
	bool leads;

	if (redundancy->role == ROLE_SINGLE)
		return 0;
	if (running && !claims->owned && wanted & ~claims->standby) {
		int error = iorail_claim_standby(station->rail, wanted);

		/* These pass: the master is half way through its claims, or the rail changed. */
		if (error && error != -EBUSY && error != -ESTALE && error != -ENETDOWN)
			return error;
		error = iorail_renew(station->rail, claims);
		if (error)
			return error;
		inherited = claims->owned && claims->cause == IORAIL_CAUSE_INHERITED;
		fresh = inherited ? 0 : claims->owned;
	}
	station->owned = claims->owned;
	leads = claims->owned ? !taken :
				!running && !claims->standby && leads_without_claims(station);
	if (redundancy->role == ROLE_MASTER && !leads)
		become_standby(station);
	else if (redundancy->role == ROLE_STANDBY && leads)
		become_master(station, inherited);
	claims->owned = station->owned;
	if (station->laid_out) {
		station->setup.unguarded |= fresh & station->setup.done;
		station->setup.undriven |= fresh & ~station->image.safe;
	}
	return 0;
}

/* The old master's connections went with it, and so did the timeouts that guarded them. */
static void guard_orphans(struct station *station)
{
	const struct redundancy *redundancy = &station->redundancy;
	uint32_t patience_ms = station->config->takeover_ms;

	if (!redundancy->orphans || station->master ||
	    monotonic_ns() - redundancy->orphaned_ns < patience_ms * NS_PER_MS)
		return;
	outputs_go_safe(station);
	log_line("redundancy: no master within %" PRIu32 " ms: outputs are in their safe state",
		 patience_ms);
}

void redundancy_tick(struct station *station)
{
	struct redundancy *redundancy = &station->redundancy;

	if (redundancy->role == ROLE_SINGLE)
		return;
	if (redundancy->role == ROLE_STANDBY)
		follow_settings(station);
	guard_orphans(station);
	if (!station->rail && leads_without_claims(station) != (redundancy->role == ROLE_MASTER)) {
		if (redundancy->role == ROLE_MASTER)
			become_standby(station);
		else
			become_master(station, false);
	}
}

enum partner_state redundancy_partner(const struct station *station)
{
	const struct redundancy *redundancy = &station->redundancy;

	if (redundancy->role == ROLE_SINGLE || !partner_exists(redundancy))
		return PARTNER_NONE;
	/* A master that hangs has been replaced, so only a standby can be late. */
	if (redundancy->role == ROLE_MASTER &&
	    slots_flagged(station, station->owned, IORAIL_SLOT_STANDBY) != station->owned)
		return PARTNER_LATE;
	return PARTNER_READY;
}
