// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/layout.h"

#include "common/slots.h"
#include "daemon/station/bits.h"

#include <stdio.h>
#include <string.h>

static void append(struct image_layout *layout, unsigned int slot, const struct iorail_data *shape)
{
	unsigned int bits = (unsigned int)shape->channels * shape->channel_bits;

	if (!bits)
		return;
	layout->slots |= IORAIL_SLOT_BIT(slot);
	layout->places[slot] = (struct bit_range){ .first = layout->bytes * 8, .count = bits };
	layout->bytes += bits_to_bytes(bits);
}

static enum layout_fault check_limits(struct layout *layout, const struct profile *profile,
				      uint64_t slots)
{
	unsigned int beyond = next_slot(slots, profile->max_slot);

	if (beyond) {
		snprintf(layout->fault_text, sizeof(layout->fault_text),
			 "too-many-modules: slot %u holds a module, and profile %s ends at slot %u",
			 beyond, profile->name, profile->max_slot);
		return LAYOUT_TOO_MANY_MODULES;
	}
	for (unsigned int direction = 0; direction < DIRECTION_COUNT; direction++) {
		unsigned int bytes = layout->images[direction].bytes;

		if (bytes <= profile->max_bytes)
			continue;
		snprintf(layout->fault_text, sizeof(layout->fault_text),
			 "too-much-data: the rack has %u bytes of %s, and profile %s takes %u",
			 bytes, direction == DIRECTION_INPUT ? "inputs" : "outputs", profile->name,
			 profile->max_bytes);
		return LAYOUT_TOO_MUCH_DATA;
	}
	return LAYOUT_FITS;
}

enum layout_fault layout_compile(struct layout *layout, const struct profile *profile,
				 uint64_t slots, const struct iorail_module *modules)
{
	enum layout_fault fault;

	memset(layout, 0, sizeof(*layout));
	for_each_slot(slot, slots) {
		append(&layout->images[DIRECTION_INPUT], slot, &modules[slot].input);
		append(&layout->images[DIRECTION_OUTPUT], slot, &modules[slot].output);
	}
	fault = check_limits(layout, profile, slots);
	if (fault)
		memset(layout->images, 0, sizeof(layout->images));
	return fault;
}

void layout_pack(const struct image_layout *layout, unsigned int slot, const uint8_t *data,
		 uint8_t *image)
{
	bits_copy(image, layout->places[slot].first, data, 0, layout->places[slot].count);
}

void layout_unpack(const struct image_layout *layout, unsigned int slot, const uint8_t *image,
		   uint8_t *data)
{
	bits_copy(data, 0, image, layout->places[slot].first, layout->places[slot].count);
}

static struct bit_range intersect(struct bit_range a, struct bit_range b)
{
	unsigned int first = a.first > b.first ? a.first : b.first;
	unsigned int a_end = a.first + a.count;
	unsigned int b_end = b.first + b.count;
	unsigned int end = a_end < b_end ? a_end : b_end;

	return (struct bit_range){ .first = first, .count = end > first ? end - first : 0 };
}

uint64_t layout_slots_in(const struct image_layout *layout, struct bit_range range)
{
	uint64_t slots = 0;

	for_each_slot(slot, layout->slots) {
		if (intersect(layout->places[slot], range).count)
			slots |= IORAIL_SLOT_BIT(slot);
	}
	return slots;
}

void layout_overlay(const struct image_layout *layout, unsigned int slot, struct bit_range range,
		    const uint8_t *values, uint8_t *data)
{
	struct bit_range share = intersect(layout->places[slot], range);

	if (share.count)
		bits_copy(data, share.first - layout->places[slot].first, values,
			  share.first - range.first, share.count);
}
