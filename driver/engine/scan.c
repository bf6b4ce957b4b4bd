// SPDX-License-Identifier: GPL-2.0
/* Enumeration: judging what a scan found, and making it the rail's rack. */
#include "internal.h"

/* How long modules must have stopped coming and going before a failed scan is repeated. */
#define QUIET_NS	(100 * IORAIL_NS_PER_MS)

/*
 * Sets the verdict, which is the first fault along the rail, and returns the faulty modules.
 * The missing members in @vacant count towards the limits, as they are to come back.
 */
static u64 judge_scan(struct iorail_engine *engine, const struct iorail_scan *scan, u64 found,
		      u64 vacant)
{
	const struct iorail_rack *rack = &engine->rack;
	unsigned int slot, count = 0, inputs = 0, outputs = 0;
	u64 faulty = 0;

	engine->verdict = IORAIL_RUNNING;
	engine->verdict_slot = 0;

	iorail_for_each_slot(slot, found | vacant) {
		const struct iorail_module *module =
			&scan->modules[iorail_has_slot(found, slot) ? slot : IORAIL_PARTNER(slot)];
		enum iorail_state fault = iorail_module_judge(module, rack);

		count++;
		inputs += module->input.size;
		outputs += module->output.size;
		if (fault == IORAIL_RUNNING && rack->max_modules && count > rack->max_modules)
			fault = IORAIL_TOO_MANY_MODULES;
		if (fault == IORAIL_RUNNING && rack->max_bytes &&
		    (inputs > rack->max_bytes || outputs > rack->max_bytes))
			fault = IORAIL_TOO_MUCH_DATA;
		if (fault == IORAIL_RUNNING)
			continue;

		if (!faulty) {
			engine->verdict = fault;
			engine->verdict_slot = slot;
		}
		faulty |= IORAIL_SLOT_BIT(slot);
	}

	if (faulty)
		return faulty;
	if (scan->overlong)
		engine->verdict = IORAIL_TOO_MANY_MODULES;
	else if (!found)
		engine->verdict = IORAIL_NO_MODULE;
	else if (scan->min_cycle_us > IORAIL_CYCLE_MAX_US)
		engine->verdict = IORAIL_TOO_MUCH_DATA;
	return 0;
}

static void forget_module(struct iorail_engine *engine, unsigned int slot)
{
	iorail_stop_driving(engine, slot);
	iorail_set_slot_state(engine, slot, IORAIL_SLOT_EMPTY);
	iorail_edit_slot(engine, slot)->errors = 0;
	memset(&iorail_edit_image(engine)->modules[slot], 0, sizeof(struct iorail_module));
	engine->slots[slot].has_parameters = false;
	engine->unconfigured &= ~IORAIL_SLOT_BIT(slot);
}

static void adopt_module(struct iorail_engine *engine, unsigned int slot,
			 const struct iorail_scan *scan, bool faulty)
{
	struct iorail_image *image = iorail_edit_image(engine);
	bool uninterrupted = image->slots[slot].state == IORAIL_SLOT_OK &&
			     iorail_has_slot(scan->unbroken, slot);

	iorail_module_copy(&image->modules[slot], &scan->modules[slot]);
	engine->slots[slot].misses = 0;

	if (faulty) {
		/* If it is still driven it is sound but over a limit, and must be sent its off. */
		iorail_set_slot_state(engine, slot, IORAIL_SLOT_INVALID);
	} else if (engine->verdict != IORAIL_RUNNING) {
		engine->drive |= IORAIL_SLOT_BIT(slot);
		iorail_set_slot_state(engine, slot, IORAIL_SLOT_STOPPED);
	} else if (image->modules[slot].flags & IORAIL_MODULE_BOOTLOADER) {
		iorail_park_module(engine, slot);
	} else {
		if (!uninterrupted) {
			iorail_stop_driving(engine, slot);
			iorail_start_module(engine, slot, IORAIL_SETUP_PARAMETERS);
		}
		engine->settling |= IORAIL_SLOT_BIT(slot);
	}

	/* Binding has reset what the module knew of its safe state. */
	if (iorail_safe_state_is_off(&engine->slots[slot]))
		engine->unsynced &= ~IORAIL_SLOT_BIT(slot);
	else
		engine->unsynced |= IORAIL_SLOT_BIT(slot);
}

static void adopt_min_cycle(struct iorail_engine *engine, u32 min_cycle_us)
{
	struct iorail_status *status = iorail_edit_status(engine);

	if (min_cycle_us < IORAIL_CYCLE_MIN_US)
		min_cycle_us = IORAIL_CYCLE_MIN_US;
	if (min_cycle_us > IORAIL_CYCLE_MAX_US)
		min_cycle_us = IORAIL_CYCLE_MAX_US;

	status->min_cycle_us = min_cycle_us;
	if (status->cycle_us < min_cycle_us)
		iorail_clock_restart(engine, min_cycle_us);
}

void iorail_engine_begin_scan(struct iorail_engine *engine, u64 now)
{
	if (engine->image->status.state == IORAIL_GONE)
		return;
	engine->now = now;
	engine->verdict = IORAIL_SCANNING;
	engine->stirred = 0;
	engine->scan_at = 0;
	iorail_set_state(engine, IORAIL_SCANNING, 0);
	iorail_publish(engine);
}

static void start_afresh(struct iorail_engine *engine, u64 slots)
{
	unsigned int slot;

	iorail_revoke(engine, slots);
	iorail_for_each_slot(slot, slots)
		iorail_turn_off(engine, slot);
}

static void make_first_pairs(struct iorail_engine *engine)
{
	const struct iorail_module *modules = engine->image->modules;
	u64 wanted = engine->rack.paired | iorail_partners(engine->rack.paired);
	unsigned int slot;

	engine->rack.paired = 0;
	iorail_for_each_slot(slot, wanted & engine->image->status.slots & IORAIL_LOWER_MEMBERS)
		if (iorail_module_same_type(&modules[slot], &modules[slot + 1]))
			iorail_join_pair(engine, slot);
}

static void adopt_rack(struct iorail_engine *engine, const struct iorail_scan *scan)
{
	struct iorail_status *status = iorail_edit_status(engine);
	u64 found = scan->found & IORAIL_ALL_SLOTS;
	u64 kept = 0, vacant, faulty;
	unsigned int slot;

	iorail_for_each_slot(slot, found & status->slots)
		if (iorail_module_same_type(&engine->image->modules[slot], &scan->modules[slot]))
			kept |= IORAIL_SLOT_BIT(slot);

	vacant = iorail_whole_pairs(engine, kept) & ~found;
	faulty = judge_scan(engine, scan, found, vacant);
	if (engine->verdict != IORAIL_RUNNING)
		vacant = 0;
	kept |= vacant;
	iorail_for_each_slot(slot, iorail_whole_pairs(engine, engine->paired & ~kept) &
				   IORAIL_LOWER_MEMBERS)
		iorail_part_pair(engine, slot);

	start_afresh(engine, (engine->occupied | found) &
			     ~(engine->verdict == IORAIL_RUNNING ? kept : 0));
	iorail_for_each_slot(slot, engine->occupied & ~kept)
		forget_module(engine, slot);
	iorail_for_each_slot(slot, found)
		adopt_module(engine, slot, scan, iorail_has_slot(faulty, slot));
	iorail_for_each_slot(slot, vacant) {
		iorail_stop_driving(engine, slot);
		iorail_set_slot_state(engine, slot, IORAIL_SLOT_MISSING);
	}

	status->slots = found | vacant;
	if (engine->verdict == IORAIL_RUNNING)
		make_first_pairs(engine);
	adopt_min_cycle(engine, scan->min_cycle_us);
}

/* Nothing was learnt. The modules keep their parameters, and get their off when they can. */
static void stop_unreachable_rack(struct iorail_engine *engine)
{
	const struct iorail_image *image = engine->image;
	unsigned int slot;

	engine->verdict = IORAIL_COMMUNICATION_LOST;
	engine->verdict_slot = 0;
	start_afresh(engine, engine->occupied);

	iorail_for_each_slot(slot, engine->occupied) {
		if (!iorail_has_slot(image->status.slots, slot))
			forget_module(engine, slot);
		else if (image->slots[slot].state != IORAIL_SLOT_INVALID)
			iorail_set_slot_state(engine, slot, IORAIL_SLOT_STOPPED);
	}
}

void iorail_engine_end_scan(struct iorail_engine *engine, const struct iorail_scan *scan, u64 now)
{
	/* The scan may have bound other modules than those that the last cycle is meant for. */
	if (engine->image->status.state == IORAIL_GONE) {
		engine->drive = 0;
		return;
	}

	engine->now = now;
	engine->settling = 0;
	engine->link_misses = 0;
	if (scan->link_down)
		stop_unreachable_rack(engine);
	else
		adopt_rack(engine, scan);
	iorail_judge_pairs(engine, NULL);

	iorail_edit_status(engine)->topology++;
	iorail_clock_resume(engine);
	iorail_publish(engine);
}

static void watch_failed_rack(struct iorail_engine *engine, const struct iorail_frame *frame)
{
	u64 stirred = frame->strangers | (frame->absent & engine->image->status.slots);

	if (frame->link_down)
		stirred = 0;
	else if (engine->verdict == IORAIL_COMMUNICATION_LOST)
		stirred = IORAIL_ALL_SLOTS;

	if (stirred != engine->stirred)
		engine->scan_at = stirred ? engine->now + QUIET_NS : 0;
	engine->stirred = stirred;
}

/* After each cycle: announces a scan once it has taken effect, and repeats one that failed. */
void iorail_follow_scan(struct iorail_engine *engine, const struct iorail_frame *frame)
{
	const struct iorail_status *status = &engine->image->status;

	if (engine->verdict == IORAIL_SCANNING)
		return;
	if (engine->verdict != IORAIL_RUNNING)
		watch_failed_rack(engine, frame);

	if (!frame->link_down)
		engine->settling &= ~(frame->answered & frame->drive);
	if (status->state != IORAIL_SCANNING || engine->settling)
		return;

	if (engine->verdict == IORAIL_RUNNING)
		iorail_judge_rail(engine);
	else
		iorail_set_state(engine, engine->verdict, engine->verdict_slot);
	iorail_emit(engine, IORAIL_EVENT_TOPOLOGY, 0, status->topology, status->slots);
}

bool iorail_engine_wants_scan(const struct iorail_engine *engine, u64 now)
{
	return engine->scan_at && now >= engine->scan_at &&
	       engine->image->status.state != IORAIL_GONE;
}
