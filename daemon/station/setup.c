// SPDX-License-Identifier: GPL-2.0
/* A module is driven only once it has its stored parameters and the rail its fault actions. */
#include "common/clock.h"
#include "common/rseries.h"
#include "common/slots.h"
#include "daemon/station/fault_action.h"
#include "daemon/station/internal.h"

#include <errno.h>
#include <string.h>

#define RETRY_NS NS_PER_S

void setup_begin(struct station *station)
{
	const struct rack *rack = &station->rack;

	if (!rack_is_sound(rack) || is_passive(station))
		return;
	for_each_slot(slot, rack->scan.status.slots) {
		const struct iorail_module *module = &rack->scan.modules[slot];

		if (module->parameter_size && (module->output.size || rseries_type_of(module) ||
					       station->stored.slots[slot].has_parameters))
			station->setup.due |= IORAIL_SLOT_BIT(slot);
		else
			station->setup.done |= IORAIL_SLOT_BIT(slot);
	}
}

static uint64_t answering(const struct station *station, uint64_t slots)
{
	for_each_slot(slot, slots) {
		if (station->image.snapshot.slots[slot].state != IORAIL_SLOT_OK)
			slots &= ~IORAIL_SLOT_BIT(slot);
	}
	return slots;
}

/* One module that fails, or that comes late, does not hold up the others. */
bool setup_is_awaited(const struct station *station)
{
	const struct setup *setup = &station->setup;

	return !station->image.view.live &&
	       answering(station, (setup->due | setup->running) &
					  ~(setup->done | setup->failed | setup->taken));
}

bool setup_prepare(struct station *station, struct job *job)
{
	struct setup *setup = &station->setup;
	uint64_t resting = monotonic_ns() < setup->retry_ns ? setup->failed | setup->taken : 0;
	uint64_t slots = answering(station, setup->due & ~resting);

	if (!slots)
		return false;
	setup->due &= ~slots;
	setup->running = slots;
	job->slots = slots;
	return true;
}

/* A pair's are those of both members, so that it is driven even if one is missing. */
void setup_learn(struct station *station, unsigned int slot, const uint8_t *parameters)
{
	struct setup *setup = &station->setup;
	uint64_t members = image_whole_pairs(&station->image, IORAIL_SLOT_BIT(slot));

	for_each_slot(member, members)
		memcpy(setup->parameters[member], parameters, IORAIL_SERVICE_BYTES);
	station->revision++;
	setup->done |= members;
	setup->unguarded |= members;
	setup->failed &= ~IORAIL_SLOT_BIT(slot);
	setup->taken &= ~IORAIL_SLOT_BIT(slot);
}

void setup_finish(struct station *station, const struct job *job)
{
	struct setup *setup = &station->setup;

	for_each_slot(slot, setup->running) {
		uint64_t bit = IORAIL_SLOT_BIT(slot);
		int error = job->slot_errors[slot];

		if (!error) {
			if (setup->failed & bit)
				log_line("slot %u: has its parameters now", slot);
			setup_learn(station, slot, job->parameters[slot]);
			continue;
		}
		setup->due |= bit;
		setup->retry_ns = monotonic_ns() + RETRY_NS;
		if (error == -EBUSY) {
			setup->taken |= bit;
		} else if (error != -EHOSTDOWN && error != -ESTALE && !(setup->failed & bit)) {
			log_line("slot %u: cannot set up its parameters: %s", slot,
				 iorail_strerror(error));
			setup->failed |= bit;
		}
	}
	setup->running = 0;
}

int setup_guard_outputs(struct station *station)
{
	struct iorail_safe_channel channels[FAULT_ACTION_MAX_CHANNELS];
	struct setup *setup = &station->setup;

	if (station_is_recovering(station))
		return 0;
	for_each_slot(slot, setup->unguarded & station->owned) {
		size_t count = fault_action_decode(&station->rack.scan.modules[slot],
						   setup->parameters[slot], channels);
		int error = iorail_set_safe_state(station->rail, slot, channels, count);

		if (error)
			return error;
		setup->unguarded &= ~IORAIL_SLOT_BIT(slot);
	}
	return 0;
}
