// SPDX-License-Identifier: GPL-2.0
/* Walking the token along the chain, and planning the cycle for what it finds. */
#include "serial.h"

/* Allows for a late start, and for a sender whose baud rate is 3 % low. */
static unsigned int iorail_turn_characters(unsigned int input_size)
{
	unsigned int count = IORAIL_WIRE_CHARACTERS(offsetof(struct iorail_wire_answer, inputs) +
						    input_size);

	return count + count / 32 + 3;
}

static void iorail_plan_slot(struct iorail_plan *plan, unsigned int slot,
			     const struct iorail_module *module)
{
	if (module->input.size > IORAIL_SLOT_BYTES || module->output.size > IORAIL_SLOT_BYTES)
		return;

	plan->places[slot] = (struct iorail_place){
		.output_offset = plan->output_size,
		.delay = plan->window_delay,
		.output_size = module->output.size,
		.input_size = module->input.size,
	};
	plan->slots |= IORAIL_SLOT_BIT(slot);
	plan->output_size += module->output.size;
	plan->window_delay += iorail_turn_characters(module->input.size);
}

/* Leaves in the plan how far it came. */
static int iorail_chain_walk(struct iorail_chain *chain, struct iorail_scan *scan)
{
	unsigned int position;
	int flags, err;

	iorail_for_each_slot(position, IORAIL_ALL_SLOTS) {
		chain->plan.positions = position;
		flags = iorail_chain_bind(chain, position);
		if (flags < 0)
			return flags;

		if (!(flags & IORAIL_WIRE_EMPTY)) {
			err = iorail_chain_read_identity(chain, position, &scan->modules[position]);
			if (err)
				return err;
			scan->found |= IORAIL_SLOT_BIT(position);
		}
		if (flags & IORAIL_WIRE_LAST)
			return 0;
	}
	scan->overlong = true;
	return 0;
}

/* A new session ends every binding, so no module is ever reported as unbroken. */
static void iorail_chain_forget(struct iorail_chain *chain)
{
	chain->line.session++;
	iorail_plan_clear(&chain->plan, chain->line.baud);
	chain->answering = 0;
	chain->suspects = 0;
	chain->last_probed = 0;
	chain->silent = false;

	spin_lock(&chain->lock);
	chain->bound = 0;
	chain->absent = 0;
	chain->strangers = 0;
	spin_unlock(&chain->lock);
}

static void iorail_chain_adopt(struct iorail_chain *chain, struct iorail_scan *scan)
{
	u64 paired = chain->line.standby | iorail_partners(chain->line.standby);
	u64 vacant = iorail_partners(scan->found & paired) & ~scan->found;
	struct iorail_plan plan = chain->plan;
	unsigned int slot;

	spin_lock(&chain->lock);
	chain->absent = IORAIL_ALL_SLOTS & ~scan->found;
	chain->strangers = scan->found;
	spin_unlock(&chain->lock);

	/* A pair's missing member keeps a place, so that it can come back with no scan. */
	iorail_for_each_slot(slot, scan->found | vacant)
		iorail_plan_slot(&plan, slot, &scan->modules[vacant & IORAIL_SLOT_BIT(slot) ?
							     IORAIL_PARTNER(slot) : slot]);
	scan->min_cycle_us = iorail_line_cycle_us(&chain->line, &plan);

	/* The frames keep their short form until the end. One that fails stays a stranger. */
	chain->plan.slots = plan.slots;
	memcpy(chain->plan.places, plan.places, sizeof(plan.places));
	iorail_for_each_slot(slot, scan->found)
		iorail_chain_admit(chain, slot, &scan->modules[slot]);
	chain->plan = plan;
}

void iorail_chain_scan(void *context, struct iorail_scan *scan)
{
	struct iorail_chain *chain = context;

	iorail_chain_forget(chain);
	chain->scanning = true;
	scan->link_down = iorail_chain_walk(chain, scan);
	if (!scan->link_down)
		iorail_chain_adopt(chain, scan);
	else if (!iorail_line_is_closing(&chain->line))
		pr_warn_ratelimited("iorail: %s: position %u does not answer%s\n", chain->name,
				    chain->plan.positions, chain->plan.positions == 1 ? "" :
				    ", and the one before it is not marked as the last");
	chain->scanning = false;
	chain->plan.failed = scan->link_down;
	chain->broken = scan->link_down;
}

/* A plan with no slot in it. */
void iorail_plan_clear(struct iorail_plan *plan, u32 baud)
{
	plan->slots = 0;
	plan->positions = 1;
	plan->output_size = 0;
	plan->window_delay = DIV_ROUND_UP_ULL((u64)baud * IORAIL_WIRE_TURNAROUND_US,
					      IORAIL_WIRE_CHARACTER_BITS * USEC_PER_SEC);
}
