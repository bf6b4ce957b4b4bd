// SPDX-License-Identifier: GPL-2.0
/* Holding the output slots: the lease, claims and arming. */
#include "common/slots.h"
#include "daemon/station/internal.h"

static uint64_t wanted_slots(const struct station *station)
{
	const struct image *image = &station->image;
	uint64_t ours = ~image_whole_pairs(image, station->config->local_slots);
	uint64_t outputs =
		image_whole_pairs(image, image->layout.images[DIRECTION_OUTPUT].slots) & ours;

	if (station->config->read_only)
		return 0;
	if (station_is_recovering(station) && station->laid_out && station->rack.output_slots)
		return image_whole_pairs(image, station->rack.output_slots);
	if (!rack_is_sound(&station->rack))
		return 0;
	/* Redundant couplers need some claim to settle which is the master. */
	if (!outputs && station->config->redundant && station->laid_out)
		return station->rack.scan.status.slots & ours;
	return outputs;
}

/* A claim makes the safe state "off", so it waits until the right one can follow at once. */
uint64_t claims_available(const struct station *station)
{
	return wanted_slots(station) & station->setup.done & ~station->image.claimed &
	       ~station->owned;
}

static int renew_lease(struct station *station)
{
	struct iorail_claims claims;
	int error = iorail_renew(station->rail, &claims);
	uint64_t lost;

	if (error)
		return error;
	if (station->image.armed & ~claims.armed) {
		station->interrupted = true;
		outputs_forget_drivers(station, IORAIL_ALL_SLOTS & ~claims.armed);
		if (claims.cause == IORAIL_CAUSE_LEASE)
			log_line("the lease ran out: outputs are in their safe state");
	}
	station->image.armed &= claims.armed;
	lost = station->owned & ~claims.owned;
	station->owned = claims.owned;
	return redundancy_follow(station, &claims, lost, wanted_slots(station));
}

static int release_unwanted(struct station *station)
{
	uint64_t unwanted = station->owned & ~wanted_slots(station);
	int error = unwanted ? iorail_release(station->rail, unwanted) : 0;

	if (!error)
		station->owned &= ~unwanted;
	return error;
}

/*
 * Neither arming nor claiming changes an output: the values that stand become our own. A free slot
 * that is not in its safe state has had no owner, and only that gets its power-on values.
 */
static int take_outputs(struct station *station)
{
	uint64_t disarmed = station->owned & ~station->image.armed;
	uint64_t available = claims_available(station);
	int error;

	if (disarmed) {
		error = iorail_arm(station->rail, disarmed);
		if (error)
			return error;
		image_adopt(&station->image, station->rail, disarmed);
		station->interrupted = true;
	}
	if (available) {
		error = iorail_claim(station->rail, available);
		if (error)
			return error;
		image_adopt(&station->image, station->rail, available);
		station->owned |= available;
		station->setup.unguarded |= available;
		return channels_power_on(station, available & ~station->image.safe);
	}
	return 0;
}

int claims_follow(struct station *station)
{
	int error = renew_lease(station);

	if (!error)
		recovery_read_switch(station);
	if (error || !follow_layout_is_current(station))
		return error;
	error = release_unwanted(station);
	if (station_is_recovering(station))
		return error ?: recovery_switch_off(station, wanted_slots(station));
	if (!error && station->image.snapshot.status.state == IORAIL_RUNNING)
		error = take_outputs(station);
	return setup_guard_outputs(station) ?: error;
}

void claims_report(struct station *station)
{
	uint64_t foreign = wanted_slots(station) & ~station->owned & station->image.claimed;

	if (stands_by(station))
		return;
	for_each_slot(slot, foreign & ~station->foreign)
		log_line("slot %u: held by process %u; writes to it are refused as busy", slot,
			 station->image.snapshot.slots[slot].owner);
	for_each_slot(slot, station->foreign & station->owned)
		log_line("slot %u: free again, and claimed", slot);
	station->foreign = (station->foreign | foreign) & wanted_slots(station) & ~station->owned;
}
