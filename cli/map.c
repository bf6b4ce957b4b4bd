// SPDX-License-Identifier: GPL-2.0
/* iorailctl map. The layout is the daemon's own code, so the two cannot disagree. */
#include "cli/output.h"
#include "cli/station_rack.h"
#include "common/slots.h"
#include "daemon/station/addresses.h"
#include "daemon/station/link_map.h"

#include <stdio.h>

#define ROW "%-7s  %-13s  %-5s  %-14s  %-*s%s\n"
#define LINK_COLUMN_WIDTH 12

static const struct area {
	const char *title;
	const char *bit_heading;
	const char *bit_key;
} areas[DIRECTION_COUNT] = {
	[DIRECTION_INPUT] = { "Inputs: registers by function 4 or 3, discrete inputs by 2",
			      "DISCRETE INPUT", "discrete_input" },
	[DIRECTION_OUTPUT] = { "Outputs: registers by function 3, 6, 16 or 23, coils by 1, 5 or 15",
			       "COIL", "coil" },
};

static struct channel_addresses locate(const struct station_rack *map, enum direction direction,
				       unsigned int slot, unsigned int channel)
{
	return addresses_of(&map->layout, direction, slot, view_shape(&map->view, slot, direction),
			    channel);
}

static void print_row(const struct station_rack *map, const struct link_map *link,
		      enum direction direction, unsigned int slot, unsigned int channel)
{
	struct channel_addresses at = locate(map, direction, slot, channel);
	char name[24], word[24], bits[24], bit_address[24] = "-";
	char device[LINK_ADDRESS_TEXT] = "";

	snprintf(name, sizeof(name), "%u.%u", slot, channel);
	snprintf(word, sizeof(word), "0x%04x (%u)", at.modbus.word, at.modbus.word);
	if (at.width == 1) {
		snprintf(bits, sizeof(bits), "%u", at.modbus.bit);
		snprintf(bit_address, sizeof(bit_address), "0x%04x (%u)", at.modbus.bit_address,
			 at.modbus.bit_address);
	} else {
		snprintf(bits, sizeof(bits), "%u-%u", at.modbus.bit, at.modbus.bit + at.width - 1);
	}
	if (link->stations)
		link_map_address(link, direction, slot, channel, at.width, device);
	printf(ROW, name, word, bits, bit_address, link->stations ? LINK_COLUMN_WIDTH : 0, device,
	       map->view.rack.modules[slot].name);
}

static void print_heading(const struct station_rack *map, const struct link_map *link)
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
	if (link->stations)
		printf("For CC-Link it occupies %u station%s. Those addresses are hexadecimal.\n",
		       link->stations, link->stations == 1 ? "" : "s");
	if (link->fault_text[0])
		printf("CC-Link cannot serve it: %s.\n", link->fault_text);
	if (map->pin.state == PIN_SET)
		puts("The rack is pinned.");
	for_each_slot(slot, mode->inactive_slots & map->view.rack.status.slots)
		printf("Slot %u is inactive, and has no addresses.\n", slot);
}

static void print_tables(const struct station_rack *map, const struct link_map *link)
{
	for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
		uint64_t slots = map->layout.images[direction].slots;

		if (slots)
			printf("\n%s\n" ROW, areas[direction].title, "CHANNEL", "REGISTER", "BITS",
			       areas[direction].bit_heading, link->stations ? LINK_COLUMN_WIDTH : 0,
			       link->stations ? "CC-LINK" : "", "MODULE");
		for_each_slot(slot, slots)
			for (unsigned int channel = 0;
			     channel < view_shape(&map->view, slot, direction)->channels; channel++)
				print_row(map, link, direction, slot, channel);
	}
}

static json_t *channels_json(const struct station_rack *map, const struct link_map *link,
			     enum direction direction)
{
	json_t *channels = json_array();

	for_each_slot(slot, map->layout.images[direction].slots) {
		for (unsigned int channel = 0;
		     channel < view_shape(&map->view, slot, direction)->channels; channel++) {
			struct channel_addresses at = locate(map, direction, slot, channel);
			json_t *bit_address =
				at.width == 1 ? json_integer(at.modbus.bit_address) : NULL;
			char text[LINK_ADDRESS_TEXT];
			const char *device =
				link_map_address(link, direction, slot, channel, at.width, text);

			json_array_append_new(channels,
					      json_pack("{si si si si si so? ss?}", "slot", slot,
							"channel", channel, "register",
							at.modbus.word, "bit", at.modbus.bit,
							"width", at.width, areas[direction].bit_key,
							bit_address, "cclink", device));
		}
	}
	return channels;
}

static json_t *map_json(const struct station_rack *map, const struct link_map *link)
{
	const struct profile *profile = map->station.profile;
	const uint32_t *values = map->settings.values;
	json_t *inactive = json_array();

	for_each_slot(slot, map->layout.mode.inactive_slots & map->view.rack.status.slots)
		json_array_append_new(inactive, json_integer(slot));
	return json_pack("{ss so? so? so sb so? ss? so so}", "profile", profile->name, "input_mode",
			 profile->image_modes ? json_integer(values[SETTING_INPUT_MODE]) : NULL,
			 "output_mode",
			 profile->image_modes ? json_integer(values[SETTING_OUTPUT_MODE]) : NULL,
			 "inactive_slots", inactive, "pinned", map->pin.state == PIN_SET,
			 "cclink_stations", link->stations ? json_integer(link->stations) : NULL,
			 "cclink_fault", link->fault_text[0] ? link->fault_text : NULL, "inputs",
			 channels_json(map, link, DIRECTION_INPUT), "outputs",
			 channels_json(map, link, DIRECTION_OUTPUT));
}

static int preview_mode(struct station_rack *map, const struct invocation *call, const char *name,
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

static int read_set_up(struct station_rack *map, const struct invocation *call)
{
	int status = station_rack_set_up(map, call);

	if (status)
		return status;
	if (preview_mode(map, call, "input-mode", SETTING_INPUT_MODE) ||
	    preview_mode(map, call, "output-mode", SETTING_OUTPUT_MODE))
		return EXIT_USAGE;
	return 0;
}

static int run_map(const struct invocation *call)
{
	struct link_map link = { .stations = 0 };
	struct station_rack map;
	int status = read_set_up(&map, call);

	if (!status)
		status = station_rack_read(&map);
	if (!status && map.station.profile->cclink_name)
		link_map_compile(&link, &map.layout, map.view.rack.modules,
				 map.station.cclink_stations);
	if (!status && call->json) {
		print_json(map_json(&map, &link));
	} else if (!status) {
		print_heading(&map, &link);
		print_tables(&map, &link);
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
	.summary = "show each channel's Modbus and CC-Link addresses",
	.help = "Show where ioraild puts each channel: its register and bits and, for a digital\n"
		"channel, its discrete input or coil; with a profile that has CC-Link, its link\n"
		"device too. The daemon need not be running.\n"
		"Its file, image modes, inactive slots and pin count, unless --profile is given.\n"
		"\n"
		"Addresses are those on the wire, from 0. A tool that counts from 1 needs one\n"
		"more: register 0x0800 (2048) is its 2049, or 402049.\n",
	.options = map_options,
	.run = run_map,
};
