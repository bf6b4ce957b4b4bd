/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What passes between the engine and a backplane.
 *
 * A backplane binds a module when it identifies it, by a scan or by an
 * IORAIL_IDENTIFY message. The binding ends when that module is pulled, restarts
 * or falls back on its own watchdog. A module that is not bound is a stranger:
 * the backplane gives it no outputs and no other message, and takes no inputs
 * from it. That is what keeps one module's outputs from reaching its successor.
 * Binding also resets the safe state that a module keeps for its watchdog to off.
 */
#ifndef IORAIL_ENGINE_BACKPLANE_H
#define IORAIL_ENGINE_BACKPLANE_H

#include <linux/iorail.h>

#include "port.h"

#define IORAIL_STATUS_SUPPLIES	(IORAIL_STATUS_SUPPLY_A | IORAIL_STATUS_SUPPLY_B)

static inline bool iorail_slot_is_valid(u32 slot)
{
	return slot >= 1 && slot <= IORAIL_MAX_SLOT;
}

/* The lowest slot of @slots above @after, or 0. */
static inline unsigned int iorail_next_slot(u64 slots, unsigned int after)
{
	slots &= IORAIL_ALL_SLOTS << after;
	return slots ? iorail_lowest_bit(slots) : 0;
}

#define iorail_for_each_slot(slot, slots) \
	for ((slot) = 0; ((slot) = iorail_next_slot(slots, slot)) != 0;)

/**
 * struct iorail_scan - the result of enumerating a backplane; starts zeroed
 * @found: the slots that hold a module, all of which are now bound
 * @unbroken: those of @found that were still bound, and so have their parameters
 * @link_down: the backplane did not answer, so nothing else here counts
 * @overlong: the backplane goes on past the last slot
 * @min_cycle_us: the shortest cycle that it can keep with these modules, or 0
 * @modules: their descriptions, unchecked
 */
struct iorail_scan {
	u64 found;
	u64 unbroken;
	bool link_down;
	bool overlong;
	u32 min_cycle_us;
	struct iorail_module modules[IORAIL_SLOT_ARRAY];
};

/**
 * struct iorail_frame - one cycle's exchange
 * @cycle: its number
 * @time_ns: when it began
 * @cycle_us: the next is due this long after it
 * @drive: the slots to exchange data with; no other may be given outputs
 * @standby: of each pair, in @drive or not, the member that takes its outputs but
 *	leaves the terminals to its partner. Always empty without %IORAIL_RACK_PAIRS.
 * @outputs: for each of @drive
 * @answered: those of @drive whose bound module gave this cycle's inputs
 * @absent: slots that are known to hold no module, in every cycle while that lasts
 * @strangers: slots that hold a module that is not bound
 * @link_down: no module can be reached, so the three sets above do not count
 * @field_power: the field supply is present; keeps its value between cycles
 * @supplies: IORAIL_STATUS_SUPPLY_*; keeps its value between cycles
 * @switches: the DIP switch; keeps its value between cycles
 * @diagnostics: for each of @answered
 * @inputs: for each of @answered
 *
 * The engine fills in the fields up to @outputs and clears the three sets and
 * @link_down. The backplane sets the rest.
 */
struct iorail_frame {
	u64 cycle;
	u64 time_ns;
	u32 cycle_us;
	u64 drive;
	u64 standby;
	u8 outputs[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES];

	u64 answered;
	u64 absent;
	u64 strangers;
	bool link_down;
	bool field_power;
	u32 supplies;
	u32 switches;
	u32 diagnostics[IORAIL_SLOT_ARRAY];
	u8 inputs[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES];
};

#endif
