// SPDX-License-Identifier: GPL-2.0
/* iorailctl map. The layout is the daemon's own code, so the two cannot disagree. */
#include "cli/output.h"
#include "cli/view.h"
#include "common/nearest.h"
#include "common/slots.h"
#include "daemon/config.h"
#include "daemon/modbus/addresses.h"

#include <stdio.h>

#define REGISTER_BITS 16
#define ROW "%-7s  %-13s  %-5s  %-14s  %s\n"

static const struct area {
	const char *title;
	const char *bit_heading;
	const char *bit_key;
	unsigned int register_base;
	unsigned int bit_base;
} areas[DIRECTION_COUNT] = {
	[DIRECTION_INPUT] = { "Inputs: registers by function 4 or 3, discrete inputs by 2",
			      "DISCRETE INPUT", "discrete_input", MODBUS_INPUT_REGISTER_BASE,
			      MODBUS_INPUT_BIT_BASE },
	[DIRECTION_OUTPUT] = { "Outputs: registers by function 3, 6, 16 or 23, coils by 1, 5 or 15",
			       "COIL", "coil", MODBUS_OUTPUT_REGISTER_BASE,
			       MODBUS_OUTPUT_BIT_BASE },
};

struct map {
	const struct profile *profile;
	struct view view;
	struct layout layout;
};

/* Where one channel is, in wire addresses. */
struct address {
	unsigned int word;
	unsigned int bit; /* of that register */
	unsigned int width;
	unsigned int bit_address;
};

static struct address locate(const struct map *map, enum direction direction, unsigned int slot,
			     unsigned int channel)
{
	unsigned int width = view_shape(&map->view, slot, direction)->channel_bits;
	unsigned int first = map->layout.images[direction].places[slot].first + channel * width;

	return (struct address){
		.word = areas[direction].register_base + first / REGISTER_BITS,
		.bit = first % REGISTER_BITS,
		.width = width,
		.bit_address = areas[direction].bit_base + first,
	};
}

static void print_row(const struct map *map, enum direction direction, unsigned int slot,
		      unsigned int channel)
{
	struct address at = locate(map, direction, slot, channel);
	char name[24], word[24], bits[24], bit_address[24] = "-";

	snprintf(name, sizeof(name), "%u.%u", slot, channel);
	snprintf(word, sizeof(word), "0x%04x (%u)", at.word, at.word);
	if (at.width == 1) {
		snprintf(bits, sizeof(bits), "%u", at.bit);
		snprintf(bit_address, sizeof(bit_address), "0x%04x (%u)", at.bit_address,
			 at.bit_address);
	} else {
		snprintf(bits, sizeof(bits), "%u-%u", at.bit, at.bit + at.width - 1);
	}
	printf(ROW, name, word, bits, bit_address, map->view.rack.modules[slot].name);
}

static void print_tables(const struct map *map)
{
	printf("Profile %s. These are wire addresses, from 0; add 1 for a tool that counts from "
	       "1.\n"
	       "Bits past 15 go on from bit 0 of the next register.\n",
	       map->profile->name);
	for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
		uint64_t slots = map->layout.images[direction].slots;

		if (slots)
			printf("\n%s\n" ROW, areas[direction].title, "CHANNEL", "REGISTER", "BITS",
			       areas[direction].bit_heading, "MODULE");
		for_each_slot(slot, slots)
			for (unsigned int channel = 0;
			     channel < view_shape(&map->view, slot, direction)->channels; channel++)
				print_row(map, direction, slot, channel);
	}
}

static json_t *channels_json(const struct map *map, enum direction direction)
{
	json_t *channels = json_array();

	for_each_slot(slot, map->layout.images[direction].slots) {
		for (unsigned int channel = 0;
		     channel < view_shape(&map->view, slot, direction)->channels; channel++) {
			struct address at = locate(map, direction, slot, channel);
			json_t *bit_address = at.width == 1 ? json_integer(at.bit_address) : NULL;

			json_array_append_new(channels,
					      json_pack("{si si si si si so?}", "slot", slot,
							"channel", channel, "register", at.word,
							"bit", at.bit, "width", at.width,
							areas[direction].bit_key, bit_address));
		}
	}
	return channels;
}

/* A fault of a running rail moves no address, but a failed scan leaves nothing to address. */
static int require_rack(const struct view *view)
{
	uint32_t first = view->now.slots[next_slot(view->rack.status.slots, 0)].state;

	if (require_running(view) && (first == IORAIL_SLOT_EMPTY || first == IORAIL_SLOT_STOPPED ||
				      first == IORAIL_SLOT_INVALID))
		return EXIT_FAILURE;
	return 0;
}

static int print_map(struct map *map, bool json)
{
	const struct iorail_modules *rack = &map->view.rack;

	if (layout_compile(&map->layout, map->profile, rack->status.slots, rack->modules))
		return failure("%s; remove modules or choose another profile",
			       map->layout.fault_text);
	if (json)
		print_json(json_pack("{ss so so}", "profile", map->profile->name, "inputs",
				     channels_json(map, DIRECTION_INPUT), "outputs",
				     channels_json(map, DIRECTION_OUTPUT)));
	else
		print_tables(map);
	return 0;
}

static int map_rail(const char *path, const struct profile *profile, bool json)
{
	struct map map = { .profile = profile };
	int status = view_open(&map.view, path, 0);

	if (!status)
		status = require_rack(&map.view);
	if (!status)
		status = print_map(&map, json);
	view_close(&map.view);
	return status;
}

static int refuse_profile(const char *name)
{
	struct nearest nearest = { .typed = name };

	for (const struct profile *profile = profiles; profile->name; profile++)
		nearest_offer(&nearest, profile->name);
	return usage_error("unknown profile '%s'; the nearest is '%s'", name, nearest.word);
}

static int run_map(const struct invocation *call)
{
	const char *name = option(call, "profile");
	const struct profile *profile = name ? profile_find(name) : profiles;
	struct config config;

	if (refuse_together(call, "profile", "config"))
		return EXIT_USAGE;
	if (!profile)
		return refuse_profile(name);
	if (!option(call, "config"))
		return map_rail(call->rail_path, profile, call->json);

	if (!config_load(&config, option(call, "config")))
		return EXIT_FAILURE;
	return map_rail(option(call, "rail") ? call->rail_path : config.station.rail,
			config.station.profile, call->json);
}

static const struct option_spec map_options[] = {
	{ .name = "profile", .value = "NAME", .help = "the coupler presented (default native)" },
	{ .name = "config", .value = "FILE", .help = "take profile and rail from ioraild's file" },
	{ 0 },
};

const struct command map_command = {
	.name = "map",
	.operands = "",
	.summary = "show each channel's Modbus addresses",
	.help = "Show where ioraild puts each channel: its register and bits and, for a digital\n"
		"channel, its discrete input or coil. The daemon need not be running.\n"
		"\n"
		"Addresses are those on the wire, from 0. A tool that counts from 1 needs one\n"
		"more: register 0x0800 (2048) is its 2049, or 402049.\n",
	.options = map_options,
	.run = run_map,
};
