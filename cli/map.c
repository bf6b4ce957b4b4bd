// SPDX-License-Identifier: GPL-2.0
/* iorailctl map. The layout is the daemon's own code, so the two cannot disagree. */
#include "cli/output.h"
#include "cli/station_options.h"
#include "cli/view.h"
#include "common/slots.h"
#include "daemon/modbus/addresses.h"
#include "daemon/station/pin.h"
#include "daemon/station/settings_file.h"

#include <stdio.h>
#include <string.h>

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
	struct station_config station;
	struct settings stored;
	struct setting_values settings; /* all of them */
	struct pin pin;
	struct view view; /* its rack is the pinned one, if there is a pin */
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

static void print_heading(const struct map *map)
{
	const struct layout_mode *mode = &map->layout.mode;

	printf("Profile %s. These are wire addresses, from 0; add 1 for a tool that counts from "
	       "1.\n"
	       "Bits past 15 go on from bit 0 of the next register.\n",
	       map->station.profile->name);
	if (map->station.profile->image_modes)
		printf("Input mode %u, output mode %u.%s\n",
		       map->settings.values[SETTING_INPUT_MODE],
		       map->settings.values[SETTING_OUTPUT_MODE],
		       mode->status_word ? " Register 0 is the status word." : "");
	if (map->pin.state == PIN_SET)
		puts("The rack is pinned.");
	for_each_slot(slot, mode->inactive_slots & map->view.rack.status.slots)
		printf("Slot %u is inactive, and has no addresses.\n", slot);
}

static void print_tables(const struct map *map)
{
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

static json_t *map_json(const struct map *map)
{
	const struct profile *profile = map->station.profile;
	const uint32_t *values = map->settings.values;
	json_t *inactive = json_array();

	for_each_slot(slot, map->layout.mode.inactive_slots & map->view.rack.status.slots)
		json_array_append_new(inactive, json_integer(slot));
	return json_pack("{ss so? so? so sb so so}", "profile", profile->name, "input_mode",
			 profile->image_modes ? json_integer(values[SETTING_INPUT_MODE]) : NULL,
			 "output_mode",
			 profile->image_modes ? json_integer(values[SETTING_OUTPUT_MODE]) : NULL,
			 "inactive_slots", inactive, "pinned", map->pin.state == PIN_SET, "inputs",
			 channels_json(map, DIRECTION_INPUT), "outputs",
			 channels_json(map, DIRECTION_OUTPUT));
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

/* Whatever is on the rail, the addresses are those of the pinned rack. */
static void take_pinned_rack(struct map *map)
{
	struct iorail_modules *rack = &map->view.rack;
	char fault[PIN_FAULT_TEXT];
	uint64_t wrong;

	if (!require_running(&map->view) && !pin_allows(&map->pin, rack, &wrong, fault))
		log_line("%s; these are the addresses of the pinned rack", fault);
	rack->status.slots = map->pin.slots;
	memcpy(rack->modules, map->pin.modules, sizeof(rack->modules));
}

static int lay_out(struct map *map)
{
	const struct iorail_modules *rack = &map->view.rack;
	struct layout_mode mode;

	if (map->pin.state == PIN_SET)
		take_pinned_rack(map);
	else if (require_rack(&map->view))
		return EXIT_FAILURE;
	settings_drop_replaced(&map->stored, rack->status.slots, rack->modules);
	mode = layout_mode_of(map->station.profile, &map->settings, map->stored.slots);
	if (layout_compile(&map->layout, map->station.profile, &mode, rack->status.slots,
			   rack->modules))
		return failure("%s; remove modules or choose another profile",
			       map->layout.fault_text);
	return 0;
}

static int read_state(struct map *map)
{
	if (settings_peek(map->station.state_dir, &map->stored) == SETTINGS_UNUSABLE)
		return EXIT_FAILURE;
	pin_load(map->station.state_dir, &map->pin);
	if (map->pin.state == PIN_DAMAGED)
		return failure("the pin cannot be read, so ioraild serves no addresses; "
			       "run 'iorailctl pin' again");
	return 0;
}

static int preview_mode(struct map *map, const struct invocation *call, const char *name,
			enum setting setting)
{
	const struct number_option numbers[] = {
		{ name, 0, setting_specs[setting].max, &map->settings.values[setting] },
		{ 0 },
	};

	if (option(call, name) && !map->station.profile->image_modes)
		return usage_error("--%s: profile %s has no image modes", name,
				   map->station.profile->name);
	return parse_number_options(call, numbers);
}

static int read_set_up(struct map *map, const struct invocation *call)
{
	int status = parse_station_options(call, &map->station);

	if (!status && option(call, "config"))
		status = read_state(map);
	if (status)
		return status;
	map->settings = station_config_resolve(&map->station, &map->stored.station);
	if (preview_mode(map, call, "input-mode", SETTING_INPUT_MODE) ||
	    preview_mode(map, call, "output-mode", SETTING_OUTPUT_MODE))
		return EXIT_USAGE;
	return 0;
}

static int run_map(const struct invocation *call)
{
	struct map map = { .pin.state = PIN_NONE };
	int status = read_set_up(&map, call);

	if (!status)
		status = view_open(&map.view, map.station.rail, 0);
	if (!status)
		status = lay_out(&map);
	if (!status && call->json) {
		print_json(map_json(&map));
	} else if (!status) {
		print_heading(&map);
		print_tables(&map);
	}
	view_close(&map.view);
	return status;
}

static const struct option_spec map_options[] = {
	{ "profile", "NAME", "the coupler presented (default native)", 0 },
	{ "config", "FILE", "follow ioraild's file, stored settings and pin", 0 },
	{ "input-mode", "N", "preview input image mode 0 to 3", 0 },
	{ "output-mode", "N", "preview output image mode 0 or 1", 0 },
	{ 0 },
};

const struct command map_command = {
	.name = "map",
	.operands = "",
	.summary = "show each channel's Modbus addresses",
	.help = "Show where ioraild puts each channel: its register and bits and, for a digital\n"
		"channel, its discrete input or coil. The daemon need not be running.\n"
		"Only with --config do its image modes, inactive slots and pin count.\n"
		"\n"
		"Addresses are those on the wire, from 0. A tool that counts from 1 needs one\n"
		"more: register 0x0800 (2048) is its 2049, or 402049.\n",
	.options = map_options,
	.run = run_map,
};
