// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/layout.h"

#include "common/slots.h"
#include "daemon/station/bits.h"

#include <stdio.h>
#include <string.h>

/* Word data, byte data, and bit data with the most channels first; each of them in slot order. */
static unsigned int compressed_rank(const struct iorail_data *shape)
{
	if (shape->type == IORAIL_DATA_BIT)
		return shape->channels;
	return IORAIL_SLOT_BYTES * 8 + shape->type;
}

static const struct iorail_data *shape_of(const struct iorail_module *module,
					  enum direction direction)
{
	return direction == DIRECTION_INPUT ? &module->input : &module->output;
}

static unsigned int next_compressed(uint64_t slots, const struct iorail_module *modules,
				    enum direction direction)
{
	unsigned int best = next_slot(slots, 0);

	for_each_slot(slot, slots) {
		if (compressed_rank(shape_of(&modules[slot], direction)) >
		    compressed_rank(shape_of(&modules[best], direction)))
			best = slot;
	}
	return best;
}

static unsigned int status_bytes(const struct layout_mode *mode, enum direction direction)
{
	return direction == DIRECTION_INPUT && mode->status_word ? LAYOUT_STATUS_BYTES : 0;
}

static void place_slots(struct image_layout *layout, const struct layout_mode *mode,
			enum direction direction, uint64_t slots,
			const struct iorail_module *modules)
{
	bool compressed = mode->compressed[direction];
	unsigned int end = status_bytes(mode, direction) * 8;

	while (slots) {
		unsigned int slot = compressed ? next_compressed(slots, modules, direction) :
						 next_slot(slots, 0);
		const struct iorail_data *shape = shape_of(&modules[slot], direction);
		unsigned int bits = (unsigned int)shape->channels * shape->channel_bits;

		slots &= ~IORAIL_SLOT_BIT(slot);
		if (!bits)
			continue;
		layout->slots |= IORAIL_SLOT_BIT(slot);
		layout->places[slot] = (struct bit_range){ .first = end, .count = bits };
		end += compressed && shape->type == IORAIL_DATA_BIT ? bits :
								      bits_to_bytes(bits) * 8;
	}
	layout->bytes = bits_to_bytes(end);
}

struct layout_mode layout_mode_of(const struct profile *profile,
				  const struct setting_values *settings,
				  const struct slot_settings *slots)
{
	struct layout_mode mode = { .status_word = false };

	if (!profile->image_modes)
		return mode;
	mode.status_word = settings->values[SETTING_INPUT_MODE] < 2;
	mode.compressed[DIRECTION_INPUT] = settings->values[SETTING_INPUT_MODE] % 2;
	mode.compressed[DIRECTION_OUTPUT] = settings->values[SETTING_OUTPUT_MODE];
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		if (slots[slot].inactive)
			mode.inactive_slots |= IORAIL_SLOT_BIT(slot);
	}
	return mode;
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

		/* The status word comes on top of a coupler's limit, where there is room for it. */
		if (bytes <= profile->max_bytes + status_bytes(&layout->mode, direction) &&
		    bytes <= PROFILE_MAX_BYTES)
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
				 const struct layout_mode *mode, uint64_t slots,
				 const struct iorail_module *modules)
{
	enum layout_fault fault;

	memset(layout, 0, sizeof(*layout));
	layout->mode = *mode;
	for (unsigned int direction = 0; direction < DIRECTION_COUNT; direction++)
		place_slots(&layout->images[direction], mode, direction,
			    slots & ~mode->inactive_slots & IORAIL_ALL_SLOTS, modules);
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
