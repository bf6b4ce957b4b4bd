// SPDX-License-Identifier: GPL-2.0
/* The outputs that the next cycle sends, and the safe state that can replace them. */
#include "internal.h"

void iorail_want_outputs(struct iorail_engine *engine, unsigned int slot, const u8 *outputs)
{
	iorail_data_copy(&engine->image->modules[slot].output, engine->slots[slot].wanted, outputs);
	engine->fresh |= IORAIL_SLOT_BIT(slot);
}

bool iorail_safe_state_is_off(const struct iorail_engine_slot *slot)
{
	return iorail_is_zero(slot->hold, sizeof(slot->hold)) &&
	       iorail_is_zero(slot->preset, sizeof(slot->preset));
}

/* With NULL for both, all channels go off. */
void iorail_store_safe_state(struct iorail_engine *engine, unsigned int slot, const u8 *hold,
			     const u8 *preset)
{
	static const u8 off[IORAIL_SLOT_BYTES];
	struct iorail_engine_slot *own = &engine->slots[slot];

	if (!hold) {
		hold = off;
		preset = off;
	}
	if (!memcmp(own->hold, hold, sizeof(own->hold)) &&
	    !memcmp(own->preset, preset, sizeof(own->preset)))
		return;

	memcpy(own->hold, hold, sizeof(own->hold));
	memcpy(own->preset, preset, sizeof(own->preset));
	engine->unsynced |= IORAIL_SLOT_BIT(slot);
}

void iorail_apply_safe_state(struct iorail_engine *engine, u64 slots)
{
	unsigned int slot, i;

	iorail_for_each_slot(slot, slots) {
		struct iorail_engine_slot *own = &engine->slots[slot];

		for (i = 0; i < IORAIL_SLOT_BYTES; i++)
			own->wanted[i] = (own->wanted[i] & own->hold[i]) | own->preset[i];
		iorail_edit_slot(engine, slot)->flags |= IORAIL_SLOT_SAFE;
	}
	engine->fresh |= slots;
}

/* Forgets all that an owner left behind. */
void iorail_turn_off(struct iorail_engine *engine, unsigned int slot)
{
	memset(engine->slots[slot].wanted, 0, IORAIL_SLOT_BYTES);
	iorail_store_safe_state(engine, slot, NULL, NULL);
	iorail_edit_slot(engine, slot)->flags &= ~IORAIL_SLOT_SAFE;
	engine->fresh |= IORAIL_SLOT_BIT(slot);
}
