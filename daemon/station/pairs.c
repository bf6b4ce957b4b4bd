// SPDX-License-Identifier: GPL-2.0
/* Keeping the rail's redundant pairs as they were chosen. Where nobody has, it keeps its own. */
#include "common/slots.h"
#include "daemon/station/internal.h"

#include <errno.h>
#include <string.h>

static uint64_t both_members(uint64_t slots)
{
	return slots | iorail_partners(slots);
}

static uint64_t stored_as(const struct station *station, enum pairing pairing)
{
	uint64_t slots = 0;

	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		if (station->stored.slots[slot].pairing == pairing)
			slots |= IORAIL_SLOT_BIT(slot);
	}
	return slots;
}

static const char *reason_for(int error)
{
	if (error == -EOPNOTSUPP)
		return "this backplane has no pairs";
	if (error == -EPERM)
		return "only one of them is driven by the station";
	return error == -ENXIO ? "one is empty" : iorail_strerror(error);
}

/* Returns 0 or an error of libiorail, which it has reported. */
static int make_pair(struct station *station, unsigned int lower, bool paired)
{
	const char *verb = paired ? "pair" : "unpair";
	int error = (paired ? iorail_pair : iorail_unpair)(station->rail, IORAIL_SLOT_BIT(lower));

	/* The scan that these tell of brings another try. */
	if (!error || error == -ESTALE || error == -ENETDOWN)
		return error;
	log_line("cannot %s slots %u and %u: %s", verb, lower, lower + 1, reason_for(error));
	journal_add(station->journal, JOURNAL_FAULT, SEVERITY_WARNING, lower,
		    "Cannot %s slots %u and %u: %s", verb, lower, lower + 1, reason_for(error));
	return error;
}

/* Pairs those of @slots that are in @paired, and unpairs the others. Stops at an error. */
static int make_pairs(struct station *station, uint64_t slots, uint64_t paired)
{
	int error = 0;

	for_each_slot(lower, slots & (paired ^ station->image.paired) & IORAIL_LOWER_MEMBERS) {
		if (!error)
			error = make_pair(station, lower, paired & IORAIL_SLOT_BIT(lower));
	}
	return image_refresh(&station->image, station->rail, true) ?: error;
}

/* Setting a pair up gives both members the same parameters. */
static void set_up_again(struct station *station, uint64_t slots)
{
	for_each_slot(slot, slots & station->image.paired) {
		if (station->rack.scan.modules[slot].parameter_size)
			station->setup.due |= IORAIL_SLOT_BIT(slot);
	}
}

void pairs_note_stored(struct station *station)
{
	station->chosen_pairs |= both_members(stored_as(station, PAIRING_PAIRED));
}

void pairs_follow(struct station *station)
{
	uint64_t single, chosen;

	if (!station->pairs_due || stands_by(station) || !follow_layout_is_current(station) ||
	    !rack_is_sound(&station->rack))
		return;
	station->pairs_due = false;
	single = both_members(stored_as(station, PAIRING_SINGLE));
	chosen =
		both_members(station->config->pairs | stored_as(station, PAIRING_PAIRED)) & ~single;

	/* One at a time, so that a pair that cannot be made does not cost the others. */
	for_each_slot(lower, (single | chosen | station->chosen_pairs) & IORAIL_LOWER_MEMBERS)
		make_pairs(station, IORAIL_SLOT_BIT(lower), chosen);
	station->chosen_pairs = chosen;
	set_up_again(station, IORAIL_ALL_SLOTS);
}

static void store_pairing(const struct station *station, struct settings *next, unsigned int lower,
			  bool paired)
{
	struct slot_settings *members = &next->slots[lower];

	for (unsigned int i = 0; i < 2; i++) {
		if (!(station->rack.scan.status.slots & IORAIL_SLOT_BIT(lower + i)))
			continue;
		members[i].type = module_type_of(&station->rack.scan.modules[lower + i]);
		members[i].pairing = paired ? PAIRING_PAIRED : PAIRING_SINGLE;
	}
	if (!paired || station->image.paired & IORAIL_SLOT_BIT(lower))
		return;
	members[1].has_parameters = members[0].has_parameters;
	memcpy(members[1].parameters, members[0].parameters, sizeof(members[1].parameters));
}

/*
 * The rail comes first, since it may refuse, and it is told here and not by the worker so that no
 * commit is made for slots that are no longer what the images take them for.
 */
enum station_result pairs_plan(struct station *station, const struct station_request *request,
			       struct settings *next)
{
	uint64_t slots = both_members(request->slots);
	uint64_t paired = both_members(request->slots & request->paired);
	int error;

	if (!request->slots || request->slots & ~station->rack.scan.status.slots ||
	    slots != iorail_partners(slots) || paired & station->config->local_slots)
		return STATION_INVALID;
	if (!station->rail || image_refresh(&station->image, station->rail, true) != 0)
		return STATION_FAILED;
	for_each_slot(lower, slots & IORAIL_LOWER_MEMBERS)
		store_pairing(station, next, lower, paired & IORAIL_SLOT_BIT(lower));

	station->former_pairs = station->image.paired;
	error = make_pairs(station, slots, paired);
	if (!error)
		return STATION_PENDING;
	make_pairs(station, slots, station->former_pairs);
	if (error == -EBUSY || error == -EPERM)
		return STATION_BUSY;
	return error == -ENXIO || error == -EMEDIUMTYPE || error == -EOPNOTSUPP ? STATION_INVALID :
										  STATION_FAILED;
}

/* If the choice could not be stored, the rail is put back. */
void pairs_finish(struct station *station, const struct station_request *request, bool stored)
{
	uint64_t slots = both_members(request->slots);

	if (!follow_layout_is_current(station))
		return;
	if (!stored) {
		make_pairs(station, slots, station->former_pairs);
		return;
	}
	station->chosen_pairs = (station->chosen_pairs & ~slots) | (station->image.paired & slots);
	set_up_again(station, slots & ~station->former_pairs);
}

/* Of a switch-over, the half that becomes active says it all. */
static const char *describe_role(const struct iorail_event *event)
{
	if (!(event->changed & IORAIL_SLOT_PAIRED))
		return event->changed & event->value & IORAIL_SLOT_ACTIVE ? "has taken over from" :
									    NULL;
	if (!(event->value & IORAIL_SLOT_PAIRED))
		return "is no longer paired with";
	return event->value & IORAIL_SLOT_ACTIVE ? "is active, paired with" : "stands by for";
}

void pairs_report(struct station *station, const struct iorail_event *event)
{
	const char *text = describe_role(event);
	unsigned int slot = event->slot;

	/* A role is part of a slot's description, which clients fetch again when this moves. */
	station->revision++;
	if (!text)
		return;
	log_line("slot %u: %s slot %u", slot, text, IORAIL_PARTNER(slot));
	journal_add(station->journal, JOURNAL_HOT_SWAP,
		    event->changed & IORAIL_SLOT_PAIRED ? SEVERITY_INFO : SEVERITY_WARNING, slot,
		    "Slot %u %s slot %u", slot, text, IORAIL_PARTNER(slot));
}
