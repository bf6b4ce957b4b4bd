// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/rack.h"

#include "common/log.h"
#include "common/slots.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define PLACE_TEXT 64

bool rack_is_scanned(uint32_t state)
{
	return state == IORAIL_RUNNING || state == IORAIL_COMMUNICATION_LOST ||
	       state == IORAIL_CONFIGURATION_CHANGED;
}

static bool same_map(const struct rack *a, const struct rack *b)
{
	if (a->scan.status.slots != b->scan.status.slots || a->fault != b->fault)
		return false;
	for_each_slot(slot, a->scan.status.slots) {
		const struct iorail_module *one = &a->scan.modules[slot];
		const struct iorail_module *other = &b->scan.modules[slot];

		if (one->id != other->id ||
		    memcmp(&one->input, &other->input, sizeof(one->input)) != 0 ||
		    memcmp(&one->output, &other->output, sizeof(one->output)) != 0)
			return false;
	}
	return true;
}

static const char *describe_place(char text[PLACE_TEXT], const char *kind, struct bit_range place)
{
	text[0] = '\0';
	if (place.count)
		snprintf(text, PLACE_TEXT, "; %u %s bits from word %u bit %u", place.count, kind,
			 place.first / 16, place.first % 16);
	return text;
}

static void log_map(const struct rack *rack)
{
	const struct image_layout *inputs = &rack->layout.images[DIRECTION_INPUT];
	const struct image_layout *outputs = &rack->layout.images[DIRECTION_OUTPUT];
	char input[PLACE_TEXT];
	char output[PLACE_TEXT];

	log_line("map: %u input bytes, %u output bytes", inputs->bytes, outputs->bytes);
	for_each_slot(slot, rack->scan.status.slots)
		log_line("map: slot %u: %s%s%s", slot, rack->scan.modules[slot].name,
			 describe_place(input, "input", inputs->places[slot]),
			 describe_place(output, "output", outputs->places[slot]));
}

int rack_read(struct rack *rack, struct iorail *rail, const struct profile *profile)
{
	struct rack found;
	int error = iorail_read_modules(rail, &found.scan);

	if (error)
		return error;
	if (!rack_is_scanned(found.scan.status.state))
		return -ENETDOWN;
	found.fault =
		layout_compile(&found.layout, profile, found.scan.status.slots, found.scan.modules);
	if (!found.fault && !same_map(rack, &found))
		log_map(&found);
	*rack = found;
	return 0;
}
