// SPDX-License-Identifier: GPL-2.0
/* A slot: its module, channels, addresses and values. */
#include "daemon/http/views.h"
#include "daemon/station/addresses.h"

#include <string.h>

/* One slot's inputs, or its outputs. */
struct side {
	const struct station_config *config;
	const struct station_report *report;
	unsigned int slot;
	enum direction direction;
	const struct iorail_data *shape;
};

bool slot_is_live(const struct station_report *report, unsigned int slot)
{
	const struct station_status *status = &report->status;

	return status->condition == CONDITION_RUNNING &&
	       (status->live_slots | (status->slots & ~status->error_slots)) &
		       IORAIL_SLOT_BIT(slot) &&
	       report->rail.slots[slot].flags & IORAIL_SLOT_LIVE;
}

static json_t *owner_json(const struct station_report *report, unsigned int slot)
{
	const struct iorail_slot *data = &report->rail.slots[slot];

	if (report->owned_slots & IORAIL_SLOT_BIT(slot))
		return json_string("station");
	return data->flags & IORAIL_SLOT_CLAIMED ? json_sprintf("process %u", data->owner) : NULL;
}

static json_t *pair_json(const struct station_report *report, unsigned int slot)
{
	uint32_t flags = report->rail.slots[slot].flags;

	if (!(flags & IORAIL_SLOT_PAIRED))
		return json_null();
	return json_pack("{si ss}", "partner", IORAIL_PARTNER(slot), "role",
			 iorail_role_name(flags));
}

static json_t *last_write_json(const struct last_write *write)
{
	if (!write->service)
		return NULL;
	return json_pack("{ss so so}", "service", write->service, "peer", peer_json(&write->peer),
			 "time", time_json(write->time));
}

json_t *slot_values_json(const struct station_report *report, unsigned int slot)
{
	const struct iorail_module *module = &report->rack.modules[slot];
	const struct iorail_slot *data = &report->rail.slots[slot];
	bool live = slot_is_live(report, slot);

	return json_pack("{si ss sb so? so? sb so? sb sb sb sI so?}", "slot", slot, "state",
			 iorail_slot_state_name(data->state), "live", live, "inputs",
			 live ? hex_json(data->inputs, module->input.size) : NULL, "outputs",
			 live ? hex_json(data->outputs, module->output.size) : NULL, "safe",
			 !!(data->flags & IORAIL_SLOT_SAFE), "owner", owner_json(report, slot),
			 "error", !!(report->status.error_slots & IORAIL_SLOT_BIT(slot)), "alarm",
			 !!(data->diagnostics & IORAIL_DIAG_ALARM), "broken_wire",
			 !!(data->diagnostics & IORAIL_DIAG_BROKEN_WIRE), "errors",
			 (json_int_t)data->errors, "last_write",
			 last_write_json(&report->last_writes[slot]));
}

static json_t *modbus_json(const struct side *side, const struct channel_addresses *at)
{
	unsigned int word = at->modbus.word, bit = at->modbus.bit;
	json_t *text;

	if (at->width == 1)
		text = json_sprintf("register 0x%04x bit %u, %s 0x%04x", word, bit,
				    side->direction == DIRECTION_INPUT ? "discrete input" : "coil",
				    at->modbus.bit_address);
	else if (at->width == 8)
		text = json_sprintf("register 0x%04x, %s byte", word, bit ? "high" : "low");
	else
		text = json_sprintf("register 0x%04x%s", word, bit ? ", from its high byte" : "");
	return json_pack("{ss ss so si si so*}", "protocol", "modbus", "label", "Modbus", "text",
			 text, "register", word, "bit", bit, "bit_address",
			 at->width == 1 ? json_integer(at->modbus.bit_address) : NULL);
}

static json_t *enip_json(const struct channel_addresses *at)
{
	unsigned int assembly = at->enip.assembly, byte = at->enip.byte, bit = at->enip.bit;
	json_t *text = at->width == 1 ?
			       json_sprintf("assembly %u, byte %u bit %u", assembly, byte, bit) :
			       json_sprintf("assembly %u, byte %u", assembly, byte);

	return json_pack("{ss ss so si si si}", "protocol", "enip", "label", "EtherNet/IP", "text",
			 text, "assembly", assembly, "byte", byte, "bit", bit);
}

static json_t *addresses_json(const struct side *side, unsigned int channel)
{
	const struct layout *layout = &side->report->layout;
	json_t *addresses = json_array();
	char device[LINK_ADDRESS_TEXT];
	struct channel_addresses at;

	if (!(layout->images[side->direction].slots & IORAIL_SLOT_BIT(side->slot)))
		return addresses;
	at = addresses_of(layout, side->direction, side->slot, side->shape, channel);
	json_array_append_new(addresses, modbus_json(side, &at));
	if (side->config->profile->cip_model)
		json_array_append_new(addresses, enip_json(&at));
	if (link_map_address(&side->report->link_map, side->direction, side->slot, channel,
			     at.width, device))
		json_array_append_new(addresses, json_pack("{ss ss ss}", "protocol", "cclink",
							   "label", "CC-Link", "text", device));
	return addresses;
}

static json_t *channel_json(const struct side *side, unsigned int channel, bool with_addresses)
{
	const struct label *label =
		report_label(side->report, side->slot, side->direction, channel);
	struct scale scale;
	bool scaled = report_scale(side->report, side->slot, side->direction, channel, &scale);

	return json_pack("{si ss ss so? sb so*}", "channel", channel, "name",
			 label ? label->name : "", "unit", scaled ? scale.unit : "", "scale",
			 scaled ? scale_encode(&scale) : NULL, "custom", label && label->scaled,
			 "addresses", with_addresses ? addresses_json(side, channel) : NULL);
}

static json_t *side_json(struct side side, enum direction direction, bool with_addresses)
{
	const struct iorail_data *shape = report_shape(side.report, side.slot, direction);
	const char *kind = shape->channel_bits == 1 ? "digital" : "bytes";
	json_t *channels;

	if (!(side.report->status.slots & IORAIL_SLOT_BIT(side.slot)) || !shape->channels)
		return json_null();
	side.direction = direction;
	side.shape = shape;
	channels = json_array();
	for (unsigned int channel = 0; channel < shape->channels; channel++)
		json_array_append_new(channels, channel_json(&side, channel, with_addresses));
	return json_pack("{ss si si so so}", "kind",
			 shape->type == IORAIL_DATA_WORD ? "analog" : kind, "bits",
			 shape->channel_bits, "size", shape->size, "addresses",
			 addresses_json(&side, 0), "channels", channels);
}

static json_t *module_json(const struct iorail_module *module)
{
	size_t length = strcspn(module->name, ",");

	return json_pack("{ss ss% ss sI si sI so si si sI sI}", "name", module->name, "model",
			 module->name, length, "description",
			 module->name + length + strspn(module->name + length, ", "), "id",
			 (json_int_t)module->id, "vendor", module->vendor, "serial",
			 (json_int_t)module->serial, "revision", revision_json(module->revision),
			 "current_ma", module->current_ma, "parameter_bytes",
			 module->parameter_size, "memory_bytes", (json_int_t)module->memory_size,
			 "firmware_bytes", (json_int_t)module->firmware_size);
}

json_t *slot_json(const struct station_config *config, const struct station_report *report,
		  unsigned int slot, bool with_addresses)
{
	const struct side side = { .config = config, .report = report, .slot = slot };
	const struct station_status *status = &report->status;
	uint64_t bit = IORAIL_SLOT_BIT(slot);

	return json_pack("{si sI so sb sb so so so so}", "slot", slot, "layout",
			 (json_int_t)status->layout_serial, "module",
			 status->slots & bit ? module_json(&report->rack.modules[slot]) :
					       json_null(),
			 "active", !!(status->slots & ~status->inactive_slots & bit), "local",
			 !!(config->local_slots & bit), "pair", pair_json(report, slot), "inputs",
			 side_json(side, DIRECTION_INPUT, with_addresses), "outputs",
			 side_json(side, DIRECTION_OUTPUT, with_addresses), "values",
			 slot_values_json(report, slot));
}
