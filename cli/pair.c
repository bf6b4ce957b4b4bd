// SPDX-License-Identifier: GPL-2.0
/* iorailctl pair, unpair and switch */
#include "cli/list.h"
#include "cli/output.h"
#include "common/slots.h"

#include <errno.h>
#include <string.h>

static int parse_members(const struct invocation *call, uint64_t *slots)
{
	for (int i = 0; i < call->operand_count; i++) {
		const char *text = call->operands[i];
		struct target target;
		int status = parse_target(text, strlen(text), &target);

		if (status)
			return status;
		if (target.channel != WHOLE_SLOT)
			return usage_error("'%s': pairs are made of whole slots", text);
		if (target.slot == IORAIL_MAX_SLOT)
			return usage_error("slot %u has no partner", target.slot);
		*slots |= IORAIL_SLOT_BIT(target.slot);
	}
	return 0;
}

static int make_pairs(struct view *view, uint64_t slots)
{
	uint64_t members = slots | iorail_partners(slots);
	int error;

	for_each_slot(slot, members)
		if (require_module(view, slot))
			return EXIT_FAILURE;
	error = iorail_pair(view->rail, slots);
	if (error == -EOPNOTSUPP)
		return failure("this backplane has no pairs, as its modules cannot stand by");
	if (error == -EMEDIUMTYPE)
		return failure("a pair takes two modules of one type; see 'iorailctl list'");
	return view_explain(view, members, error);
}

static int end_pairs(struct view *view, uint64_t slots)
{
	return view_explain(view, slots, iorail_unpair(view->rail, slots));
}

static int switch_over(struct view *view, uint64_t slots)
{
	unsigned int slot = next_slot(slots, 0);
	int error = iorail_switch_over(view->rail, slot);

	if (error != -EHOSTDOWN)
		return view_explain(view, slots, error);
	if (view_refresh(view) || require_slot_ok(view, slot))
		return EXIT_FAILURE;
	return failure("slot %u cannot take over: %s", slot,
		       view->now.slots[slot].diagnostics & IORAIL_DIAG_BROKEN_CABLE ?
			       "its cable is broken" :
			       "it has just missed a cycle, or lacks its parameters; try again");
}

static int run(const struct invocation *call, int (*act)(struct view *view, uint64_t slots))
{
	uint64_t slots = 0;
	struct view view;
	int status = parse_members(call, &slots);

	if (status)
		return status;
	status = view_open(&view, call->rail_path, IORAIL_OPEN_WRITE);
	if (!status)
		status = act(&view, slots);
	if (!status)
		status = view_refresh(&view);
	if (!status)
		print_rack(&view, call->json);
	view_close(&view);
	return status;
}

static int run_pair(const struct invocation *call)
{
	return run(call, make_pairs);
}

static int run_unpair(const struct invocation *call)
{
	return run(call, end_pairs);
}

static int run_switch(const struct invocation *call)
{
	return run(call, switch_over);
}

const struct command pair_command = {
	.name = "pair",
	.operands = "SLOT...",
	.summary = "make redundant pairs of slots 1 and 2, 3 and 4, ...",
	.help = "Pair each SLOT with its partner, for as long as the rail exists, and list the\n"
		"rail. The two must be of one type, and no program may have claimed them. If\n"
		"their outputs differ, both take the safe state of the active one.\n",
	.min_operands = 1,
	.max_operands = ANY_OPERANDS,
	.run = run_pair,
};

const struct command unpair_command = {
	.name = "unpair",
	.operands = "SLOT...",
	.summary = "end redundant pairs",
	.help = "End the pair that each SLOT is in, and list the rail. No program may have\n"
		"claimed it. With hot swap off, a member that is not ok then faults the rail.\n",
	.min_operands = 1,
	.max_operands = ANY_OPERANDS,
	.run = run_unpair,
};

const struct command switch_command = {
	.name = "switch",
	.operands = "SLOT",
	.summary = "make a slot the active member of its pair",
	.help = "Let SLOT take over from its partner, whichever program drives them, and list\n"
		"the rail. No output changes.\n",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_switch,
};
