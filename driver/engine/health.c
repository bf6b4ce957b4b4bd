// SPDX-License-Identifier: GPL-2.0
/* The states of the slots and of the rail between scans, hot swap included. */
#include "internal.h"

void iorail_set_state(struct iorail_engine *engine, enum iorail_state state, unsigned int slot)
{
	struct iorail_status *status = &engine->image->status;
	u32 before = status->state;

	if (state == before && slot == status->fault_slot)
		return;

	status = iorail_edit_status(engine);
	status->state = state;
	status->fault_slot = slot;
	iorail_emit(engine, IORAIL_EVENT_FAULT, 0, state, before);

	if (before == IORAIL_RUNNING)
		iorail_disarm_owners(engine, IORAIL_ALL_SLOTS,
				     state == IORAIL_SCANNING ? IORAIL_CAUSE_SCAN :
								IORAIL_CAUSE_FAULT);
}

/* The inputs of a pair depend on both members, so iorail_judge_pairs() must follow. */
void iorail_set_slot_state(struct iorail_engine *engine, unsigned int slot,
			   enum iorail_slot_state state)
{
	u32 before = engine->image->slots[slot].state;
	struct iorail_slot *shown;

	if (state == before)
		return;

	shown = iorail_edit_slot(engine, slot);
	shown->state = state;
	shown->found_id = 0;
	engine->settling &= ~IORAIL_SLOT_BIT(slot);
	if (state != IORAIL_SLOT_STARTING && state != IORAIL_SLOT_BOOTLOADER)
		engine->updating &= ~IORAIL_SLOT_BIT(slot);
	if (state == IORAIL_SLOT_EMPTY)
		engine->occupied &= ~IORAIL_SLOT_BIT(slot);
	else
		engine->occupied |= IORAIL_SLOT_BIT(slot);
	iorail_emit(engine, IORAIL_EVENT_FAULT, slot, state, before);

	if (before != IORAIL_SLOT_OK)
		return;
	if (!iorail_has_slot(engine->paired, slot))
		iorail_withdraw_inputs(engine, slot);
	iorail_show_diagnostics(engine, slot, 0);
}

/* The owner's outputs are kept, and still follow its commits, for the module's return. */
void iorail_stop_driving(struct iorail_engine *engine, unsigned int slot)
{
	u64 sharing = iorail_whole_pairs(engine, IORAIL_SLOT_BIT(slot));

	if (!iorail_has_slot(engine->drive, slot))
		return;
	engine->drive &= ~IORAIL_SLOT_BIT(slot);
	engine->fresh |= IORAIL_SLOT_BIT(slot);
	if (sharing & engine->drive)
		return;
	iorail_for_each_slot(slot, sharing)
		iorail_show_outputs(engine, slot, NULL);
}

static void count_miss(struct iorail_engine *engine, unsigned int slot)
{
	struct iorail_engine_slot *own = &engine->slots[slot];

	if (!own->misses)
		iorail_edit_slot(engine, slot)->errors++;
	if (own->misses < IORAIL_MISS_LIMIT)
		own->misses++;
}

static void judge_answer(struct iorail_engine *engine, const struct iorail_frame *frame,
			 unsigned int slot)
{
	if (!frame->link_down && iorail_has_slot(frame->answered, slot)) {
		engine->slots[slot].misses = 0;
		iorail_set_slot_state(engine, slot, IORAIL_SLOT_OK);
		if (!iorail_has_slot(engine->paired, slot))
			iorail_show_inputs(engine, slot, frame->inputs[slot]);
		iorail_show_diagnostics(engine, slot, frame->diagnostics[slot]);
		return;
	}

	count_miss(engine, slot);
	if (engine->slots[slot].misses == IORAIL_MISS_LIMIT)
		iorail_set_slot_state(engine, slot, IORAIL_SLOT_SILENT);
}

static void judge_presence(struct iorail_engine *engine, const struct iorail_frame *frame,
			   unsigned int slot)
{
	bool expected = iorail_has_slot(engine->image->status.slots, slot);
	bool absent = iorail_has_slot(frame->absent, slot);
	u32 state = engine->image->slots[slot].state;

	/*
	 * A missing module that is neither absent nor a stranger was put back in time
	 * for the chore that was meant for its predecessor.
	 */
	if (!absent && !iorail_has_slot(frame->strangers, slot) && state != IORAIL_SLOT_MISSING)
		return;

	if (iorail_has_slot(engine->drive, slot) && slot != engine->entering)
		count_miss(engine, slot);
	iorail_stop_driving(engine, slot);

	if (absent)
		iorail_set_slot_state(engine, slot,
				      expected ? IORAIL_SLOT_MISSING : IORAIL_SLOT_EMPTY);
	else if (state != IORAIL_SLOT_STARTING ||
		 engine->slots[slot].setup != IORAIL_SETUP_IDENTIFY)
		iorail_start_module(engine, slot, IORAIL_SETUP_IDENTIFY);
}

void iorail_judge_frame(struct iorail_engine *engine, const struct iorail_frame *frame)
{
	unsigned int slot;

	if (!frame->link_down) {
		u64 answered = frame->answered & frame->drive;

		engine->link_misses = 0;
		iorail_for_each_slot(slot, (engine->occupied | frame->strangers) & ~answered)
			judge_presence(engine, frame, slot);
	} else if (engine->link_misses < IORAIL_MISS_LIMIT) {
		engine->link_misses++;
	}

	iorail_for_each_slot(slot, frame->drive & engine->drive)
		if (slot != engine->entering)
			judge_answer(engine, frame, slot);
	iorail_judge_pairs(engine, frame);

	if (engine->image->status.state != IORAIL_SCANNING)
		iorail_judge_rail(engine);
}

static bool differs_from_scan(const struct iorail_image *image, unsigned int slot)
{
	u32 state = image->slots[slot].state;

	return state == IORAIL_SLOT_MISSING || state == IORAIL_SLOT_WRONG ||
	       !iorail_has_slot(image->status.slots, slot);
}

/*
 * Returns the first slot that differs from the scan, with its partner if it has one. If
 * none does, @silent is the first that is not live, nor out for an update.
 */
static unsigned int find_change(const struct iorail_engine *engine, unsigned int *silent)
{
	const struct iorail_image *image = engine->image;
	unsigned int slot;

	iorail_for_each_slot(slot, engine->occupied) {
		if (image->slots[slot].flags & IORAIL_SLOT_LIVE)
			continue;
		if (differs_from_scan(image, slot) &&
		    (!iorail_has_slot(engine->paired, slot) ||
		     differs_from_scan(image, IORAIL_PARTNER(slot))))
			return slot;
		if (!*silent && !iorail_has_slot(engine->updating, slot))
			*silent = slot;
	}
	return 0;
}

/* Whether the last scan has succeeded, and is over. */
bool iorail_has_rack(const struct iorail_engine *engine)
{
	return engine->verdict == IORAIL_RUNNING && engine->image->status.state != IORAIL_SCANNING;
}

/* Derives the state of a rail whose scan succeeded from that of its link and slots. */
void iorail_judge_rail(struct iorail_engine *engine)
{
	const struct iorail_status *status = &engine->image->status;
	unsigned int changed = 0, silent = 0;

	if (status->state == IORAIL_CONFIGURATION_CHANGED)
		return;
	if (!(status->flags & IORAIL_STATUS_HOT_SWAP))
		changed = find_change(engine, &silent);

	if (changed)
		iorail_set_state(engine, IORAIL_CONFIGURATION_CHANGED, changed);
	else if (engine->link_misses == IORAIL_MISS_LIMIT)
		iorail_set_state(engine, IORAIL_COMMUNICATION_LOST, 0);
	else if (silent)
		iorail_set_state(engine, IORAIL_COMMUNICATION_LOST, silent);
	else
		iorail_set_state(engine, IORAIL_RUNNING, 0);
}

int iorail_engine_set_hot_swap(struct iorail_engine *engine, u32 on, u64 now)
{
	const struct iorail_status *status = &engine->image->status;
	u32 flags = status->flags & ~IORAIL_STATUS_HOT_SWAP;

	if (status->state == IORAIL_GONE)
		return -ENODEV;
	if (on > 1)
		return -EINVAL;

	engine->now = now;
	iorail_show_panel(engine, on ? flags | IORAIL_STATUS_HOT_SWAP : flags, status->switches);
	if (iorail_has_rack(engine))
		iorail_judge_rail(engine);
	iorail_publish(engine);
	return 0;
}
