// SPDX-License-Identifier: GPL-2.0
/* Writing the image under its sequence count, as struct iorail_image lays down. */
#include "internal.h"

/* For the fields that change in every cycle, and so leave the generation alone. */
struct iorail_image *iorail_edit_image(struct iorail_engine *engine)
{
	struct iorail_image *image = engine->image;

	if (!(image->sequence & 1)) {
		iorail_store(image->sequence, image->sequence + 1);
		iorail_write_barrier();
	}
	return image;
}

struct iorail_status *iorail_edit_status(struct iorail_engine *engine)
{
	struct iorail_status *status = &iorail_edit_image(engine)->status;

	status->generation++;
	return status;
}

struct iorail_slot *iorail_edit_slot(struct iorail_engine *engine, unsigned int slot)
{
	iorail_edit_status(engine);
	return &engine->image->slots[slot];
}

void iorail_publish(struct iorail_engine *engine)
{
	struct iorail_image *image = engine->image;

	if (image->sequence & 1) {
		iorail_write_barrier();
		iorail_store(image->sequence, image->sequence + 1);
	}
	iorail_wake_clients(engine);
}

/* @data is NULL for all zero. */
static void show_data(struct iorail_engine *engine, u32 kind, unsigned int slot,
		      const struct iorail_data *shape, u8 *shown, const u8 *data)
{
	u8 next[IORAIL_SLOT_BYTES];
	unsigned int size = shape->size;

	/* An invalid module claims any size, but never had data to clear. */
	if (size > IORAIL_SLOT_BYTES)
		return;

	if (!data) {
		data = memset(next, 0, size);
	} else if (iorail_has_spare_bits(shape)) {
		iorail_data_copy(shape, next, data);
		data = next;
	}
	if (!memcmp(shown, data, size))
		return;

	iorail_emit_data(engine, kind, slot, shown, data, size);
	iorail_edit_slot(engine, slot);
	memcpy(shown, data, size);
}

static void show_flags(struct iorail_engine *engine, u32 kind, unsigned int slot, u32 mask,
		       u32 flags)
{
	u32 changed = (engine->image->slots[slot].flags ^ flags) & mask;
	struct iorail_slot *shown;

	if (!changed)
		return;
	shown = iorail_edit_slot(engine, slot);
	shown->flags ^= changed;
	iorail_emit(engine, kind, slot, shown->flags, changed);
}

/* Makes the slot's flags under @mask those of @flags. */
void iorail_show_role(struct iorail_engine *engine, unsigned int slot, u32 mask, u32 flags)
{
	show_flags(engine, IORAIL_EVENT_ROLE, slot, mask, flags);
}

/* The order, here and in the next, is what IORAIL_EVENT_LIVE promises. */
void iorail_show_inputs(struct iorail_engine *engine, unsigned int slot, const u8 *inputs)
{
	show_data(engine, IORAIL_EVENT_INPUT, slot, &engine->image->modules[slot].input,
		  engine->image->slots[slot].inputs, inputs);
	show_flags(engine, IORAIL_EVENT_LIVE, slot, IORAIL_SLOT_LIVE, IORAIL_SLOT_LIVE);
}

void iorail_withdraw_inputs(struct iorail_engine *engine, unsigned int slot)
{
	show_flags(engine, IORAIL_EVENT_LIVE, slot, IORAIL_SLOT_LIVE, 0);
	show_data(engine, IORAIL_EVENT_INPUT, slot, &engine->image->modules[slot].input,
		  engine->image->slots[slot].inputs, NULL);
}

void iorail_show_outputs(struct iorail_engine *engine, unsigned int slot, const u8 *outputs)
{
	show_data(engine, IORAIL_EVENT_OUTPUT, slot, &engine->image->modules[slot].output,
		  engine->image->slots[slot].outputs, outputs);
}

void iorail_show_diagnostics(struct iorail_engine *engine, unsigned int slot, u32 diagnostics)
{
	u32 changed = engine->image->slots[slot].diagnostics ^ diagnostics;

	if (!changed)
		return;
	iorail_edit_slot(engine, slot)->diagnostics = diagnostics;
	iorail_emit(engine, IORAIL_EVENT_DIAGNOSTICS, slot, diagnostics, changed);
}

void iorail_show_panel(struct iorail_engine *engine, u32 flags, u32 switches)
{
	struct iorail_status *status = &engine->image->status;
	u64 before = (u64)status->switches << 32 | status->flags;
	u64 after = (u64)switches << 32 | flags;

	if (before == after)
		return;
	status = iorail_edit_status(engine);
	status->flags = flags;
	status->switches = switches;
	iorail_emit(engine, IORAIL_EVENT_DIAGNOSTICS, 0, after, before ^ after);
}
