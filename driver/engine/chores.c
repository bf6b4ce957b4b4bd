// SPDX-License-Identifier: GPL-2.0
/*
 * The engine's own service messages. A module that appears is identified, given
 * its parameters and its safe state, and only then driven.
 */
#include "internal.h"

#define RETRY_NS	(100 * IORAIL_NS_PER_MS)

static const u32 step_codes[] = {
	[IORAIL_SETUP_IDENTIFY] = IORAIL_IDENTIFY,
	[IORAIL_SETUP_PARAMETERS] = IORAIL_WRITE_PARAMETERS,
	[IORAIL_SETUP_SAFE_STATE] = IORAIL_WRITE_SAFE_STATE,
	[IORAIL_SETUP_DONE] = 0,
};

/* Moves a starting module on to @step, or past the steps that it does not need. */
static void advance(struct iorail_engine *engine, unsigned int slot, enum iorail_setup_step step)
{
	struct iorail_engine_slot *own = &engine->slots[slot];

	if (step == IORAIL_SETUP_PARAMETERS && !own->has_parameters)
		step = IORAIL_SETUP_SAFE_STATE;
	if (step == IORAIL_SETUP_SAFE_STATE && iorail_safe_state_is_off(own))
		step = IORAIL_SETUP_DONE;

	own->setup = step;
	if (step == IORAIL_SETUP_DONE) {
		if (iorail_has_slot(engine->updating, slot))
			iorail_drop_outputs(engine, slot);
		own->misses = 0;
		engine->drive |= IORAIL_SLOT_BIT(slot);
		engine->fresh |= IORAIL_SLOT_BIT(slot);
	}
}

void iorail_start_module(struct iorail_engine *engine, unsigned int slot,
			 enum iorail_setup_step step)
{
	iorail_set_slot_state(engine, slot, IORAIL_SLOT_STARTING);
	engine->settling &= ~IORAIL_SLOT_BIT(slot);
	engine->slots[slot].retry_at = 0;
	advance(engine, slot, step);
}

/* The service code of the chore that a slot needs, or 0. */
static u32 needed_chore(const struct iorail_engine *engine, unsigned int slot)
{
	u32 state = engine->image->slots[slot].state;

	if (state == IORAIL_SLOT_STARTING)
		return step_codes[engine->slots[slot].setup];
	if (state == IORAIL_SLOT_OK && iorail_has_slot(engine->unconfigured, slot))
		return IORAIL_WRITE_PARAMETERS;
	if (state == IORAIL_SLOT_OK && iorail_has_slot(engine->unsynced, slot))
		return IORAIL_WRITE_SAFE_STATE;
	return 0;
}

static u64 slots_with_chores(const struct iorail_engine *engine, u64 now)
{
	u64 waiting = ~engine->drive | engine->unsynced | engine->unconfigured;
	unsigned int slot;
	u64 due = 0;

	if (engine->verdict != IORAIL_RUNNING || engine->image->status.state == IORAIL_GONE)
		return 0;

	iorail_for_each_slot(slot, engine->occupied & waiting)
		if (needed_chore(engine, slot) && now >= engine->slots[slot].retry_at)
			due |= IORAIL_SLOT_BIT(slot);
	return due;
}

bool iorail_engine_has_chore(const struct iorail_engine *engine, u64 now)
{
	return slots_with_chores(engine, now);
}

bool iorail_engine_begin_chore(struct iorail_engine *engine, struct iorail_service *chore, u64 now)
{
	u64 due = slots_with_chores(engine, now);
	const struct iorail_engine_slot *own;
	const struct iorail_module *module;
	unsigned int slot;

	if (!due)
		return false;
	slot = iorail_next_slot(due, engine->last_chore);
	if (!slot)
		slot = iorail_next_slot(due, 0);
	engine->last_chore = slot;
	own = &engine->slots[slot];
	module = &engine->image->modules[slot];

	memset(chore, 0, sizeof(*chore));
	chore->slot = slot;
	chore->topology = engine->image->status.topology;
	chore->code = needed_chore(engine, slot);

	if (chore->code == IORAIL_WRITE_PARAMETERS) {
		chore->length = module->parameter_size;
		memcpy(chore->data, own->parameters, chore->length);
		engine->configuring = IORAIL_SLOT_BIT(slot);
	} else if (chore->code == IORAIL_WRITE_SAFE_STATE) {
		chore->length = 2 * module->output.size;
		memcpy(chore->data, own->hold, module->output.size);
		memcpy(chore->data + module->output.size, own->preset, module->output.size);
		/* Now and not at the end, so that a change meanwhile is sent too. */
		engine->unsynced &= ~IORAIL_SLOT_BIT(slot);
	}
	return true;
}

static void judge_newcomer(struct iorail_engine *engine, unsigned int slot,
			   const struct iorail_module *found)
{
	const struct iorail_status *status = &engine->image->status;
	const struct iorail_module *known = &engine->image->modules[slot];
	bool expected = iorail_has_slot(status->slots, slot);

	if (!expected || !iorail_module_same_type(known, found)) {
		iorail_set_slot_state(engine, slot,
				      expected ? IORAIL_SLOT_WRONG : IORAIL_SLOT_UNEXPECTED);
		iorail_edit_slot(engine, slot)->found_id = found->id;
		return;
	}

	/* Swapped so quickly that no cycle saw the gap. A pair's members may be swapped. */
	if (found->serial != known->serial && !(status->flags & IORAIL_STATUS_HOT_SWAP) &&
	    (status->state == IORAIL_COMMUNICATION_LOST ||
	     iorail_has_slot(engine->updating, slot)) && !iorail_has_slot(engine->paired, slot))
		iorail_set_state(engine, IORAIL_CONFIGURATION_CHANGED, slot);

	iorail_module_copy(&iorail_edit_image(engine)->modules[slot], found);
	if (found->flags & IORAIL_MODULE_BOOTLOADER)
		iorail_park_module(engine, slot);
	else
		advance(engine, slot, IORAIL_SETUP_PARAMETERS);
}

static void finish_step(struct iorail_engine *engine, const struct iorail_service *chore)
{
	struct iorail_module found;

	if (chore->code == IORAIL_IDENTIFY) {
		memcpy(&found, chore->data, sizeof(found));
		judge_newcomer(engine, chore->slot, &found);
	} else {
		advance(engine, chore->slot, engine->slots[chore->slot].setup + 1);
	}
}

void iorail_engine_end_chore(struct iorail_engine *engine, const struct iorail_service *chore,
			     int result, u64 now)
{
	unsigned int slot = chore->slot;

	if (engine->image->status.state == IORAIL_GONE)
		return;
	engine->now = now;

	/* A module with no watchdog of its own has no use for its safe state. */
	if (chore->code == IORAIL_WRITE_SAFE_STATE && result == -EOPNOTSUPP)
		result = 0;
	if (chore->code == IORAIL_IDENTIFY && !result &&
	    chore->length != sizeof(struct iorail_module))
		result = -EREMOTEIO;
	if (chore->code == IORAIL_WRITE_PARAMETERS && !result)
		engine->unconfigured &= ~engine->configuring;

	if (result) {
		engine->slots[slot].retry_at = now + RETRY_NS;
		if (!iorail_has_slot(engine->drive, slot))
			engine->settling &= ~IORAIL_SLOT_BIT(slot);
		if (chore->code == IORAIL_WRITE_SAFE_STATE)
			engine->unsynced |= IORAIL_SLOT_BIT(slot);
	} else if (engine->image->slots[slot].state == IORAIL_SLOT_STARTING &&
		   needed_chore(engine, slot) == chore->code) {
		finish_step(engine, chore);
	}
	iorail_publish(engine);
}
