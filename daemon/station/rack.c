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
	if (a->scan.status.slots != b->scan.status.slots || !rack_is_sound(a) ||
	    memcmp(a->layout.images[DIRECTION_INPUT].places,
		   b->layout.images[DIRECTION_INPUT].places,
		   sizeof(a->layout.images[DIRECTION_INPUT].places)) != 0 ||
	    memcmp(a->layout.images[DIRECTION_OUTPUT].places,
		   b->layout.images[DIRECTION_OUTPUT].places,
		   sizeof(a->layout.images[DIRECTION_OUTPUT].places)) != 0)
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

bool rack_stands_under(const struct rack *rack, const struct pin *pin)
{
	char text[PIN_FAULT_TEXT];
	uint64_t wrong;

	return rack->as_pinned && pin_allows(pin, &rack->scan, &wrong, text);
}

int rack_read(struct rack *rack, struct iorail *rail, const struct pin *pin)
{
	int error = iorail_read_modules(rail, &rack->scan);

	if (error)
		return error;
	if (!rack_is_scanned(rack->scan.status.state))
		return -ENETDOWN;
	rack->output_slots = 0;
	for_each_slot(slot, rack->scan.status.slots) {
		if (rack->scan.modules[slot].output.size)
			rack->output_slots |= IORAIL_SLOT_BIT(slot);
	}
	rack->unpinned_slots = 0;
	rack->as_pinned = pin_allows(pin, &rack->scan, &rack->unpinned_slots, rack->pin_fault);
	if (!rack->as_pinned && pin->state == PIN_SET) {
		rack->scan.status.slots = pin->slots;
		memcpy(rack->scan.modules, pin->modules, sizeof(pin->modules));
	}
	return 0;
}

void rack_lay_out(struct rack *rack, const struct rack *before, const struct profile *profile,
		  const struct layout_mode *mode)
{
	rack->fault = layout_compile(&rack->layout, profile, mode, rack->scan.status.slots,
				     rack->scan.modules);
	if (rack_is_sound(rack) && !same_map(before, rack))
		log_map(rack);
}
