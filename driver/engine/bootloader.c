// SPDX-License-Identifier: GPL-2.0
/*
 * Firmware updates: taking one module out of a rail that runs on, and bringing it back.
 * The engine looks into no image. The module is identified afresh after each change of
 * program, so what a slot shows is always what its module says.
 */
#include "internal.h"

/* One that is silent or cut off is still sent the outputs, but keeps no terminal on. */
static bool partner_stands_in(const struct iorail_engine *engine, unsigned int slot)
{
	const struct iorail_slot *partner;

	if (!iorail_has_slot(engine->paired, slot) ||
	    !iorail_has_slot(engine->drive, IORAIL_PARTNER(slot)))
		return false;
	partner = &engine->image->slots[IORAIL_PARTNER(slot)];
	return partner->state != IORAIL_SLOT_SILENT &&
	       !(partner->diagnostics & IORAIL_DIAG_BROKEN_CABLE);
}

/* The terminals are off during an update, so there is no value left to hold or to resume. */
void iorail_drop_outputs(struct iorail_engine *engine, unsigned int slot)
{
	u64 slots = iorail_whole_pairs(engine, IORAIL_SLOT_BIT(slot));

	if (partner_stands_in(engine, slot))
		return;
	iorail_for_each_slot(slot, slots)
		memset(engine->slots[slot].wanted, 0, IORAIL_SLOT_BYTES);
	engine->fresh |= slots;
	iorail_disarm_owners(engine, slots, IORAIL_CAUSE_UPDATE);
}

/* For a module of the rack that says that it is in its bootloader. */
void iorail_park_module(struct iorail_engine *engine, unsigned int slot)
{
	bool known = iorail_has_slot(engine->updating, slot);

	iorail_stop_driving(engine, slot);
	iorail_set_slot_state(engine, slot, IORAIL_SLOT_BOOTLOADER);
	engine->updating |= IORAIL_SLOT_BIT(slot);
	if (!known)
		iorail_drop_outputs(engine, slot);
}

static bool would_be_missed(const struct iorail_engine *engine, const struct iorail_client *client,
			    unsigned int slot)
{
	if (iorail_has_slot(engine->paired, slot)) {
		if (!iorail_can_take_over(engine, IORAIL_PARTNER(slot)))
			return true;
		if (iorail_has_slot(engine->standby, slot))
			return false;
	}
	if (!engine->image->modules[slot].output.size ||
	    iorail_has_slot(client->claims.owned, slot))
		return false;
	return iorail_has_slot(iorail_taken_slots(engine, client), slot) ||
	       !iorail_is_zero(engine->slots[slot].wanted, IORAIL_SLOT_BYTES);
}

/* It stays driven until it has answered, since a serial module that is not drops its binding. */
static int enter(struct iorail_engine *engine, const struct iorail_client *client,
		 const struct iorail_service *request)
{
	unsigned int slot = request->slot;

	if (engine->image->slots[slot].state != IORAIL_SLOT_OK)
		return -EHOSTDOWN;
	if (!(request->offset & IORAIL_ENTER_FORCE) && would_be_missed(engine, client, slot))
		return -EBUSY;

	engine->entering = slot;
	engine->updating |= IORAIL_SLOT_BIT(slot);
	engine->slots[slot].setup = IORAIL_SETUP_DONE;
	iorail_set_slot_state(engine, slot, IORAIL_SLOT_STARTING);
	iorail_judge_pairs(engine, NULL);
	iorail_publish(engine);
	return 0;
}

int iorail_begin_update_step(struct iorail_engine *engine, const struct iorail_client *client,
			     const struct iorail_service *request)
{
	struct iorail_engine_slot *own = &engine->slots[request->slot];
	int err = 0;

	if (!engine->image->modules[request->slot].firmware_size)
		return -EOPNOTSUPP;
	if (own->updater && own->updater != client)
		return -EALREADY;

	if (request->code == IORAIL_ENTER_BOOTLOADER)
		err = enter(engine, client, request);
	else if (engine->image->slots[request->slot].state != IORAIL_SLOT_BOOTLOADER)
		err = -EHOSTDOWN;
	else if (request->code != IORAIL_ERASE_FIRMWARE && !own->updater)
		err = -EPERM;
	if (!err)
		own->updater = client;
	return err;
}

/* Whatever the result: a module that restarts may have done so before its answer got through. */
void iorail_end_update_step(struct iorail_engine *engine, const struct iorail_service *request)
{
	unsigned int slot = request->slot;

	engine->entering = 0;
	if (request->code == IORAIL_START_FIRMWARE)
		engine->slots[slot].updater = NULL;
	else if (request->code != IORAIL_ENTER_BOOTLOADER)
		return;
	if (engine->image->status.state == IORAIL_GONE || !iorail_has_slot(engine->updating, slot))
		return;

	iorail_stop_driving(engine, slot);
	if (request->code == IORAIL_ENTER_BOOTLOADER)
		iorail_drop_outputs(engine, slot);
	iorail_start_module(engine, slot, IORAIL_SETUP_IDENTIFY);
	iorail_publish(engine);
}

void iorail_forget_updater(struct iorail_engine *engine, const struct iorail_client *client)
{
	unsigned int slot;

	iorail_for_each_slot(slot, IORAIL_ALL_SLOTS)
		if (engine->slots[slot].updater == client)
			engine->slots[slot].updater = NULL;
}
