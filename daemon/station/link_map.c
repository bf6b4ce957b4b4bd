// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/link_map.h"

#include "common/slots.h"
#include "daemon/station/bits.h"

#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#define WORD_BITS 16

static const char *const device_names[DIRECTION_COUNT][LINK_AREA_COUNT] = {
	[DIRECTION_INPUT] = { "RX", "RWr" },
	[DIRECTION_OUTPUT] = { "RY", "RWw" },
};

static enum link_area area_of(unsigned int channel_bits)
{
	return channel_bits == 1 ? LINK_BITS : LINK_WORDS;
}

static void place_slots(struct image_layout devices[LINK_AREA_COUNT], enum direction direction,
			const struct image_layout *packed, const struct iorail_module *modules)
{
	for_each_slot(slot, packed->slots) {
		const struct iorail_module *module = &modules[slot];
		enum link_area area =
			area_of(direction == DIRECTION_INPUT ? module->input.channel_bits :
							       module->output.channel_bits);
		struct image_layout *device = &devices[area];
		unsigned int bits = packed->places[slot].count;

		device->slots |= IORAIL_SLOT_BIT(slot);
		device->places[slot] = (struct bit_range){ device->bytes * 8, bits };
		device->bytes += bits_to_bytes(area == LINK_BITS ? bits : roundup(bits, WORD_BITS));
	}
}

static bool check_fit(struct link_map *map, enum direction direction, enum link_area area,
		      unsigned int limit)
{
	unsigned int bytes = map->devices[direction][area].bytes;
	unsigned int needed = howmany(bytes, link_area_bytes(area, 1));
	unsigned int point_bits = area == LINK_BITS ? 1 : WORD_BITS;

	map->stations = MAX(map->stations, needed);
	if (needed <= limit)
		return true;
	snprintf(map->fault_text, sizeof(map->fault_text),
		 "too-much-data: the rack needs %u points of %s, and %u CC-Link %s %u",
		 bytes * 8 / point_bits, device_names[direction][area], limit,
		 limit == 1 ? "station has" : "stations have",
		 link_area_bytes(area, limit) * 8 / point_bits);
	return false;
}

bool link_map_compile(struct link_map *map, const struct layout *layout,
		      const struct iorail_module *modules, unsigned int stations)
{
	unsigned int limit = stations ?: LINK_MAX_STATIONS;

	memset(map, 0, sizeof(*map));
	map->stations = stations ?: 1;
	for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
		place_slots(map->devices[direction], direction, &layout->images[direction],
			    modules);
		if (!check_fit(map, direction, LINK_BITS, limit) ||
		    !check_fit(map, direction, LINK_WORDS, limit)) {
			map->stations = 0;
			memset(map->devices, 0, sizeof(map->devices));
			return false;
		}
	}
	return true;
}

void link_map_read(const struct link_map *map, const struct layout *layout,
		   enum direction direction, enum link_area area, const uint8_t *image,
		   uint8_t device[LINK_MAX_BYTES])
{
	const struct image_layout *linked = &map->devices[direction][area];

	memset(device, 0, link_area_bytes(LINK_WORDS, LINK_MAX_STATIONS));
	for_each_slot(slot, linked->slots) {
		uint8_t data[IORAIL_SLOT_BYTES] = { 0 };

		layout_unpack(&layout->images[direction], slot, image, data);
		layout_pack(linked, slot, data, device);
	}
}

uint64_t link_map_write(const struct link_map *map, const struct layout *layout, uint64_t pairs,
			enum link_area area, struct bit_range range, const uint8_t *values,
			uint8_t *image)
{
	const struct image_layout *linked = &map->devices[DIRECTION_OUTPUT][area];
	const struct image_layout *packed = &layout->images[DIRECTION_OUTPUT];
	uint64_t slots = layout_slots_in(linked, range);

	for_each_slot(slot, slots) {
		uint8_t data[IORAIL_SLOT_BYTES] = { 0 };

		layout_unpack(packed, slot, image, data);
		if (pairs & IORAIL_LOWER_MEMBERS & slots >> 1 & IORAIL_SLOT_BIT(slot))
			layout_overlay(linked, slot + 1, range, values, data);
		layout_overlay(linked, slot, range, values, data);
		layout_pack(packed, slot, data, image);
	}
	return slots;
}

const char *link_map_address(const struct link_map *map, enum direction direction,
			     unsigned int slot, unsigned int channel, unsigned int channel_bits,
			     char text[LINK_ADDRESS_TEXT])
{
	enum link_area area = area_of(channel_bits);
	const struct image_layout *linked = &map->devices[direction][area];
	const char *name = device_names[direction][area];
	unsigned int first = linked->places[slot].first + channel * channel_bits;
	unsigned int word = first / WORD_BITS;

	if (!(linked->slots & IORAIL_SLOT_BIT(slot)))
		return NULL;
	if (channel_bits == 1)
		snprintf(text, LINK_ADDRESS_TEXT, "%s%X", name, first);
	else if (channel_bits < WORD_BITS)
		snprintf(text, LINK_ADDRESS_TEXT, "%s%X %s", name, word,
			 first % WORD_BITS ? "high" : "low");
	else if (channel_bits == WORD_BITS)
		snprintf(text, LINK_ADDRESS_TEXT, "%s%X", name, word);
	else
		snprintf(text, LINK_ADDRESS_TEXT, "%s%X-%X", name, word, word + 1);
	return text;
}
