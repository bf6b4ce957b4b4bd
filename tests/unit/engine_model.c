// SPDX-License-Identifier: GPL-2.0
#include "engine_model.h"

static bool is_fit(const struct world *world, unsigned int number)
{
	const struct iorail_slot *shown = &world->rail->image.slots[number];

	return shown->state == IORAIL_SLOT_OK && !(shown->diagnostics & IORAIL_DIAG_BROKEN_CABLE);
}

static bool has_answered(const struct world *world, unsigned int number)
{
	return world->rail->frame.answered & IORAIL_SLOT_BIT(number);
}

/* Returns the slot whose inputs @number must show, or 0 for none. */
static unsigned int check_role(struct world *world, unsigned int number)
{
	const struct iorail_slot *slots = world->rail->image.slots;
	unsigned int partner = IORAIL_PARTNER(number);
	unsigned int active = slots[number].flags & IORAIL_SLOT_ACTIVE ? number : partner;
	u64 both = IORAIL_SLOT_BIT(number) | IORAIL_SLOT_BIT(partner);
	int standing_by = __builtin_popcountll(world->rail->frame.standby & both);

	expect(world, !(slots[number].flags & IORAIL_SLOT_PAIRED) == !(world->paired & both));
	expect(world, standing_by == (world->paired & both ? 1 : 0));
	if (!(world->paired & both))
		return slots[number].state == IORAIL_SLOT_OK ? number : 0;

	expect(world, (slots[number].flags ^ slots[partner].flags) & IORAIL_SLOT_ACTIVE);
	expect(world, is_fit(world, active) || !is_fit(world, number));
	if (is_fit(world, number) && has_answered(world, number))
		expect(world, has_answered(world, active));
	expect(world, !memcmp(slots[number].outputs, slots[partner].outputs, IORAIL_SLOT_BYTES));
	return is_fit(world, active) ? active : 0;
}

static void check_inputs(struct world *world, unsigned int number, unsigned int source)
{
	static const u8 zeroes[IORAIL_SLOT_BYTES];
	const struct paper_module *module = &world->rail->modules[source];
	const struct iorail_slot *shown = &world->rail->image.slots[number];
	const struct iorail_data *shape = &module->description.input;

	if (!source)
		expect(world, !(shown->flags & IORAIL_SLOT_LIVE) &&
				      !memcmp(shown->inputs, zeroes, sizeof(zeroes)));
	if (!has_answered(world, source))
		return;
	expect(world, shown->flags & IORAIL_SLOT_LIVE);
	for (unsigned int i = 0; i < shape->channels; i++)
		expect(world, iorail_channel_get(shape, shown->inputs, i) ==
				      iorail_channel_get(shape, module->inputs, i));
}

void check_slot(struct world *world, unsigned int number)
{
	const struct paper_module *module = &world->rail->modules[number];
	const struct iorail_slot *shown = &world->rail->image.slots[number];
	const struct model_slot *slot = &world->slots[number];
	u8 expected[IORAIL_SLOT_BYTES] = { 0 };

	expect(world, !(shown->flags & IORAIL_SLOT_CLAIMED) == !slot->owner);
	expect(world, !(shown->flags & IORAIL_SLOT_STANDBY) ==
			      !(slot->standby && world->rail->now < slot->standby->lease_end));
	check_inputs(world, number, check_role(world, number));
	if (!has_answered(world, number))
		return;

	expect(world, slot->type && module->description.id == slot->type->id);
	if (slot->has_parameters && shown->state == IORAIL_SLOT_OK &&
	    !(slot->from_partner && iorail_engine_has_chore(&world->rail->engine, UINT64_MAX)))
		expect(world, !memcmp(module->parameters, slot->parameters,
				      module->description.parameter_size));

	for (unsigned int i = 0; i < module->description.output.channels; i++)
		iorail_channel_set(&module->description.output, expected, i, slot->values[i]);
	expect(world, !memcmp(module->terminals, expected, sizeof(expected)));
	expect(world, !memcmp(shown->outputs, expected, sizeof(expected)));
}

void check_events_add_up_to_the_inputs(struct world *world)
{
	struct iorail_event event;

	while (iorail_client_take_events(&world->watcher, &event, 1)) {
		expect(world, event.kind == IORAIL_EVENT_INPUT);
		for (unsigned int i = 0; i < 8; i++)
			world->slots[event.slot].replayed_inputs[event.offset + i] ^=
				(u8)(event.changed >> 8 * i);
	}
	for (unsigned int i = 1; i <= SLOTS; i++)
		expect(world, !memcmp(world->slots[i].replayed_inputs,
				      world->rail->image.slots[i].inputs, IORAIL_SLOT_BYTES));
}
