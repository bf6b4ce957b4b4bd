// SPDX-License-Identifier: GPL-2.0
/*
 * Redundant pairs. Whatever an owner does to one member it does to both, so the rest
 * of the engine treats them as two slots that happen to agree. What is left for here
 * is to make them agree at first, and to choose the one that drives and is read.
 */
#include "internal.h"

#define ROLE_FLAGS	(IORAIL_SLOT_PAIRED | IORAIL_SLOT_ACTIVE)

enum fitness {
	UNFIT,		/* not ok, or cut off from the terminals */
	DOUBTFUL,	/* has missed the last cycle */
	SOUND,
};

static enum fitness fitness_of(const struct iorail_engine *engine, unsigned int slot)
{
	const struct iorail_slot *shown = &engine->image->slots[slot];

	if (shown->state != IORAIL_SLOT_OK || (shown->diagnostics & IORAIL_DIAG_BROKEN_CABLE))
		return UNFIT;
	return engine->slots[slot].misses ? DOUBTFUL : SOUND;
}

/* For a switch-over that is asked for. One that is forced takes what there is. */
bool iorail_can_take_over(const struct iorail_engine *engine, unsigned int slot)
{
	return fitness_of(engine, slot) == SOUND && !iorail_has_slot(engine->unconfigured, slot);
}

void iorail_make_active(struct iorail_engine *engine, unsigned int slot)
{
	unsigned int partner = IORAIL_PARTNER(slot);

	engine->standby = (engine->standby | IORAIL_SLOT_BIT(partner)) & ~IORAIL_SLOT_BIT(slot);
	iorail_show_role(engine, partner, ROLE_FLAGS, IORAIL_SLOT_PAIRED);
	iorail_show_role(engine, slot, ROLE_FLAGS, IORAIL_SLOT_PAIRED | IORAIL_SLOT_ACTIVE);
}

/* If @slot is paired, has a chore give its parameters to its partner. */
void iorail_share_parameters(struct iorail_engine *engine, unsigned int slot)
{
	const struct iorail_engine_slot *from = &engine->slots[slot];
	unsigned int size = engine->image->modules[slot].parameter_size;
	struct iorail_engine_slot *to;

	if (!iorail_has_slot(engine->paired, slot) || !from->has_parameters)
		return;
	to = &engine->slots[IORAIL_PARTNER(slot)];
	if (to->has_parameters && !memcmp(to->parameters, from->parameters, size))
		return;

	memcpy(to->parameters, from->parameters, size);
	to->has_parameters = true;
	engine->unconfigured |= IORAIL_SLOT_BIT(IORAIL_PARTNER(slot));
	engine->configuring &= ~IORAIL_SLOT_BIT(IORAIL_PARTNER(slot));
}

static bool agree_on_outputs(const struct iorail_engine *engine, unsigned int lower)
{
	u64 both = IORAIL_SLOT_BIT(lower) | IORAIL_SLOT_BIT(lower + 1);
	unsigned int i;

	for (i = 0; i < engine->client_count; i++) {
		u64 armed = engine->clients[i]->claims.armed & both;

		if (armed && armed != both)
			return false;
	}
	return !memcmp(engine->slots[lower].wanted, engine->slots[lower + 1].wanted,
		       IORAIL_SLOT_BYTES);
}

static void lose_pair(struct iorail_engine *engine, unsigned int lower)
{
	iorail_withdraw_inputs(engine, lower);
	iorail_withdraw_inputs(engine, lower + 1);
	if (engine->image->status.state == IORAIL_RUNNING)
		iorail_disarm_owners(engine, iorail_whole_pairs(engine, IORAIL_SLOT_BIT(lower)),
				     IORAIL_CAUSE_FAULT);
}

/* The two are of one type, and every client holds both or neither. */
void iorail_join_pair(struct iorail_engine *engine, unsigned int lower)
{
	unsigned int active = lower + (fitness_of(engine, lower + 1) > fitness_of(engine, lower));
	const struct iorail_engine_slot *own = &engine->slots[active];
	const struct iorail_slot *shown = &engine->image->slots[active];
	u64 both = IORAIL_SLOT_BIT(lower) | IORAIL_SLOT_BIT(lower + 1);
	unsigned int partner = IORAIL_PARTNER(active);
	bool agreed = agree_on_outputs(engine, lower);

	engine->paired |= both;
	engine->fresh |= both;
	iorail_make_active(engine, active);
	iorail_share_parameters(engine, active);
	iorail_store_safe_state(engine, partner, own->hold, own->preset);
	iorail_want_outputs(engine, partner, own->wanted);
	if (!agreed) {
		iorail_apply_safe_state(engine, both);
		iorail_disarm_owners(engine, both, IORAIL_CAUSE_REQUEST);
	}

	if (fitness_of(engine, active) == UNFIT)
		lose_pair(engine, lower);
	else if (shown->flags & IORAIL_SLOT_LIVE)
		iorail_show_inputs(engine, partner, shown->inputs);
	else
		iorail_withdraw_inputs(engine, partner);
}

/* A member that is ok gets its own inputs from the next cycle that it answers. */
void iorail_part_pair(struct iorail_engine *engine, unsigned int lower)
{
	u64 both = IORAIL_SLOT_BIT(lower) | IORAIL_SLOT_BIT(lower + 1);
	unsigned int slot;

	engine->paired &= ~both;
	engine->standby &= ~both;
	iorail_for_each_slot(slot, both) {
		iorail_show_role(engine, slot, ROLE_FLAGS, 0);
		if (engine->image->slots[slot].state != IORAIL_SLOT_OK)
			iorail_withdraw_inputs(engine, slot);
		if (!iorail_has_slot(engine->drive, slot))
			iorail_show_outputs(engine, slot, NULL);
	}
}

/* After a scan the two come up one after the other, which is no reason to change roles. */
static bool is_coming_up(const struct iorail_engine *engine, unsigned int slot)
{
	return iorail_has_slot(engine->settling, slot) &&
	       engine->image->slots[slot].state == IORAIL_SLOT_STARTING;
}

static void judge_pair(struct iorail_engine *engine, const struct iorail_frame *frame,
		       unsigned int lower)
{
	unsigned int active = lower + iorail_has_slot(engine->standby, lower);

	if (fitness_of(engine, IORAIL_PARTNER(active)) > fitness_of(engine, active) &&
	    !is_coming_up(engine, active)) {
		active = IORAIL_PARTNER(active);
		iorail_make_active(engine, active);
	}

	if (fitness_of(engine, active) == UNFIT) {
		if (engine->image->slots[lower].flags & IORAIL_SLOT_LIVE)
			lose_pair(engine, lower);
	} else if (frame && fitness_of(engine, active) == SOUND) {
		iorail_show_inputs(engine, lower, frame->inputs[active]);
		iorail_show_inputs(engine, lower + 1, frame->inputs[active]);
	}
}

/* Follows the members' states. @frame is the cycle that was just judged, or NULL. */
void iorail_judge_pairs(struct iorail_engine *engine, const struct iorail_frame *frame)
{
	unsigned int lower;

	iorail_for_each_slot(lower, engine->paired & IORAIL_LOWER_MEMBERS)
		judge_pair(engine, frame, lower);
}
