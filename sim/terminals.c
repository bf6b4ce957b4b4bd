// SPDX-License-Identifier: GPL-2.0
#include "sim/terminals.h"

#include <string.h>

#include "common/slots.h"

static uint64_t both_members(uint64_t slots)
{
	return slots | iorail_partners(slots);
}

unsigned int terminals_partner(const struct rack *rack, unsigned int slot)
{
	return both_members(rack->standby) & IORAIL_SLOT_BIT(slot) ? IORAIL_PARTNER(slot) : 0;
}

unsigned int terminals_driver(const struct rack *rack, unsigned int slot)
{
	return rack->yielding & IORAIL_SLOT_BIT(slot) ? IORAIL_PARTNER(slot) : slot;
}

unsigned int terminals_module(const struct rack *rack, unsigned int slot)
{
	unsigned int driver = terminals_driver(rack, slot);

	if (rack->occupied & IORAIL_SLOT_BIT(driver))
		return driver;
	return terminals_partner(rack, driver) ?: driver;
}

void terminals_share_inputs(struct rack *rack, unsigned int slot)
{
	const struct module *from = &rack->modules[slot];
	struct module *to = &rack->modules[terminals_partner(rack, slot)];

	if (!from->identity.serial || !to->identity.serial)
		return;
	memcpy(to->inputs, from->inputs, sizeof(to->inputs));
	to->forced = from->forced;
}

struct wiring *terminals_wiring(struct rack *rack, unsigned int slot)
{
	unsigned int partner = terminals_partner(rack, slot);

	return &rack->wirings[partner && partner < slot ? partner : slot];
}

void terminals_set_standby(struct rack *rack, uint64_t standby)
{
	uint64_t joined = standby & ~both_members(rack->standby);
	uint64_t rewired = both_members(standby) ^ both_members(rack->standby);

	rack->standby = standby;
	rack->yielding = (rack->yielding & both_members(standby)) | joined;
	for_each_slot(slot, joined)
		terminals_share_inputs(rack, IORAIL_PARTNER(slot));
	for_each_slot(slot, rewired)
		rack->modules[slot].model.wiring = terminals_wiring(rack, slot);
}

static bool can_drive(const struct rack *rack, unsigned int slot)
{
	uint8_t inputs[IORAIL_SLOT_BYTES];

	return rack->modules[slot].fed &&
	       !(rack_read_inputs(rack, slot, inputs) & IORAIL_DIAG_BROKEN_CABLE);
}

/*
 * With neither able to, the one that drove last goes on with its safe state. What the other holds
 * may be older, and must not come back.
 */
static void interlock(struct rack *rack, unsigned int standby)
{
	unsigned int active = IORAIL_PARTNER(standby);
	uint64_t others = rack->yielding & ~both_members(IORAIL_SLOT_BIT(standby));

	if (can_drive(rack, active))
		rack->yielding = others | IORAIL_SLOT_BIT(standby);
	else if (can_drive(rack, standby))
		rack->yielding = others | IORAIL_SLOT_BIT(active);
}

void terminals_settle(struct rack *rack, struct moment now)
{
	rack->settled_cycle = now.cycle;
	for_each_slot(slot, rack->standby)
		interlock(rack, slot);

	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		const struct module *driver = &rack->modules[terminals_driver(rack, slot)];
		struct terminals *terminals = &rack->terminals[slot];

		if (memcmp(terminals->values, driver->terminals, sizeof(terminals->values)) == 0)
			continue;
		/* A module that has been pulled leaves as many terminals off as it had. */
		terminals->size = driver->identity.output.size ?: terminals->size;
		memcpy(terminals->values, driver->terminals, sizeof(terminals->values));
		history_add(&rack->histories[slot], now, terminals->values, terminals->size);
	}
}
