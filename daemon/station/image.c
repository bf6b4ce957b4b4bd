// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/image.h"

#include "common/slots.h"

#include <string.h>

void image_reset(struct image *image, const struct profile *profile, const struct layout *layout)
{
	memset(image, 0, sizeof(*image));
	if (layout)
		image->layout = *layout;
	for (unsigned int direction = 0; direction < DIRECTION_COUNT; direction++)
		image->view.words[direction] =
			layout ? layout_words(&layout->images[direction]) : profile->max_bytes / 2;
}

uint64_t image_flagged(const struct image *image, uint64_t slots, uint32_t flag)
{
	uint64_t flagged = 0;

	for_each_slot(slot, slots) {
		if (image->snapshot.slots[slot].flags & flag)
			flagged |= IORAIL_SLOT_BIT(slot);
	}
	return flagged;
}

int image_refresh(struct image *image, struct iorail *rail, bool all_slots)
{
	const struct image_layout *inputs = &image->layout.images[DIRECTION_INPUT];
	const struct image_layout *outputs = &image->layout.images[DIRECTION_OUTPUT];
	const struct iorail_slot *slots = image->snapshot.slots;
	uint64_t wanted = all_slots ? 0 : inputs->slots | outputs->slots;
	int error = iorail_read_snapshot(rail, wanted ?: IORAIL_ALL_SLOTS, &image->snapshot);

	if (error)
		return error;
	for_each_slot(slot, inputs->slots)
		layout_pack(inputs, slot, slots[slot].inputs, image->view.data[DIRECTION_INPUT]);
	for_each_slot(slot, outputs->slots & ~image->armed)
		layout_pack(outputs, slot, slots[slot].outputs, image->view.data[DIRECTION_OUTPUT]);

	image->paired = image_flagged(image, IORAIL_ALL_SLOTS, IORAIL_SLOT_PAIRED);
	image->paired |= iorail_partners(image->paired);
	image->claimed = 0;
	image->safe = 0;
	for_each_slot(slot, outputs->slots) {
		if (slots[slot].flags & IORAIL_SLOT_CLAIMED)
			image->claimed |= IORAIL_SLOT_BIT(slot);
		if (slots[slot].flags & IORAIL_SLOT_SAFE)
			image->safe |= IORAIL_SLOT_BIT(slot);
	}
	image->claimed = image_whole_pairs(image, image->claimed);
	image->safe = image_whole_pairs(image, image->safe);
	return 0;
}

void image_adopt(struct image *image, struct iorail *rail, uint64_t slots)
{
	for_each_slot(slot, slots)
		layout_pack(&image->layout.images[DIRECTION_OUTPUT], slot, iorail_stage(rail, slot),
			    image->view.data[DIRECTION_OUTPUT]);
	image->armed |= slots;
}

int image_commit(struct image *image, struct iorail *rail, uint64_t slots, struct bit_range range,
		 const uint8_t *values)
{
	const struct image_layout *outputs = &image->layout.images[DIRECTION_OUTPUT];
	uint64_t placed = slots & outputs->slots;
	uint64_t merged = placed & (placed & image->paired & IORAIL_LOWER_MEMBERS) << 1;
	int error;

	/* Each slot is staged afresh, so that nothing is left of a commit that failed. */
	for_each_slot(slot, placed & ~merged) {
		uint8_t *stage = iorail_stage(rail, slot);

		layout_unpack(outputs, slot, image->view.data[DIRECTION_OUTPUT], stage);
		if (merged & IORAIL_SLOT_BIT(slot) << 1)
			layout_overlay(outputs, slot + 1, range, values, stage);
		layout_overlay(outputs, slot, range, values, stage);
		if (image->paired & IORAIL_SLOT_BIT(slot))
			memcpy(iorail_stage(rail, IORAIL_PARTNER(slot)), stage, IORAIL_SLOT_BYTES);
	}
	error = iorail_commit(rail, placed, NULL);
	if (!error)
		image_adopt(image, rail, image_whole_pairs(image, placed));
	return error;
}
