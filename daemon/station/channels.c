// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/channels.h"

#include "common/rseries_parameters.h"
#include "common/slots.h"
#include "daemon/station/bits.h"
#include "daemon/station/internal.h"

#include <string.h>

const struct iorail_module *station_module(const struct station *station, unsigned int slot)
{
	const struct iorail_modules *scan = &station->rack.scan;

	return station->laid_out && scan->status.slots & IORAIL_SLOT_BIT(slot) ?
		       &scan->modules[slot] :
		       NULL;
}

bool station_read_channel_settings(const struct station *station, unsigned int slot,
				   uint8_t parameters[IORAIL_SERVICE_BYTES])
{
	const struct iorail_module *module = station_module(station, slot);
	const struct rseries_type *type = module ? rseries_type_of(module) : NULL;
	const struct slot_settings *stored = &station->stored.slots[slot];

	if (!type || station->config->read_only)
		return false;
	if (stored->has_parameters && module_is_of_type(module, &stored->type))
		memcpy(parameters, stored->parameters, IORAIL_SERVICE_BYTES);
	else if (station->setup.done & IORAIL_SLOT_BIT(slot))
		memcpy(parameters, station->setup.parameters[slot], IORAIL_SERVICE_BYTES);
	else
		rseries_defaults(type, parameters);
	return true;
}

/* The members of a pair share their outputs, so the lower stands for both. */
static unsigned int taker_of(const struct image *image, unsigned int slot)
{
	bool paired = image->snapshot.slots[slot].flags & IORAIL_SLOT_PAIRED;

	return paired && IORAIL_PARTNER(slot) < slot ? IORAIL_PARTNER(slot) : slot;
}

enum station_result station_write_channels(struct station *station,
					   const struct station_writer *writer,
					   const struct slot_write *writes, size_t count,
					   const uint8_t *values)
{
	const struct image *image = &station->image;
	const struct image_layout *layout = &image->layout.images[DIRECTION_OUTPUT];
	uint8_t outputs[PROFILE_MAX_BYTES];
	uint64_t slots = 0;

	if (!station_lets_drive(station, writer))
		return STATION_DENIED;
	if (!image->view.live)
		return STATION_FAILED;
	memcpy(outputs, image->view.data[DIRECTION_OUTPUT], sizeof(outputs));
	while (count--) {
		const struct slot_write *write = &writes[count];
		unsigned int slot = taker_of(image, write->slot);

		if (write->range.first + write->range.count > layout->places[slot].count)
			return STATION_INVALID;
		bits_copy(outputs, layout->places[slot].first + write->range.first, values,
			  write->first_value, write->range.count);
		slots |= IORAIL_SLOT_BIT(slot);
	}
	return station_write_slots(station, writer, slots, outputs);
}

/* Puts a slot's power-on values in its place in @outputs. Returns whether it has any. */
static bool pack_power_on_values(const struct station *station, unsigned int slot, uint8_t *outputs)
{
	const struct iorail_module *module = &station->rack.scan.modules[slot];
	const struct rseries_type *type = rseries_type_of(module);
	const uint8_t *parameters = station->setup.parameters[slot];
	uint8_t data[IORAIL_SLOT_BYTES] = { 0 };
	bool any = false;

	for (unsigned int channel = 0; type && channel < module->output.channels; channel++) {
		int32_t value = rseries_get(type, parameters, RSERIES_POWER_ON_VALUE, channel);

		if (rseries_get(type, parameters, RSERIES_POWER_ON_MODE, channel) != RSERIES_PRESET)
			continue;
		iorail_channel_set(&module->output, data, channel, (uint32_t)value);
		any = true;
	}
	layout_pack(&station->image.layout.images[DIRECTION_OUTPUT], slot, data, outputs);
	return any;
}

int channels_power_on(struct station *station, uint64_t slots)
{
	const struct bit_range all = { 0,
				       station->image.layout.images[DIRECTION_OUTPUT].bytes * 8 };
	uint8_t outputs[PROFILE_MAX_BYTES] = { 0 };

	/* A module that comes late must not move what has been stopped on purpose. */
	if (station->watchdog.tripped || station->output_mode != OUTPUTS_NORMAL)
		return 0;
	for_each_slot(slot, slots) {
		if (!pack_power_on_values(station, slot, outputs))
			slots &= ~IORAIL_SLOT_BIT(slot);
	}
	if (!slots)
		return 0;
	return setup_guard_outputs(station) ?:
		       image_commit(&station->image, station->rail, slots, all, outputs);
}
