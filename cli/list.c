// SPDX-License-Identifier: GPL-2.0
/* iorailctl list */
#include "cli/list.h"

#include "cli/output.h"
#include "common/revision.h"
#include "common/slots.h"

#include <stdio.h>
#include <string.h>

#define ROW "%-4s  %-10s  %-6s  %-12s  %-12s  %-24s  %s\n"

static struct phrase shape_text(const struct iorail_data *shape)
{
	struct phrase phrase = { "-" };

	if (shape->channels)
		snprintf(phrase.text, sizeof(phrase.text), "%u x %u bit", shape->channels,
			 shape->channel_bits);
	return phrase;
}

static struct phrase owner_text(const struct iorail_slot *data)
{
	struct phrase phrase = { "-" };

	if (data->flags & IORAIL_SLOT_CLAIMED)
		snprintf(phrase.text, sizeof(phrase.text), "%.16s[%u]%s",
			 process_name(data->owner).text, data->owner,
			 data->flags & IORAIL_SLOT_SAFE ? " safe" : "");
	return phrase;
}

static void print_row(const struct view *view, unsigned int slot)
{
	const struct iorail_module *module = &view->rack.modules[slot];
	const struct iorail_slot *data = &view->now.slots[slot];
	char number[12], id[12], name[IORAIL_NAME_BYTES + 64];

	snprintf(number, sizeof(number), "%u", slot);
	snprintf(id, sizeof(id), "0x%04x", module->id);
	if (data->found_id)
		snprintf(name, sizeof(name), "%s%s(found 0x%04x)", module->name,
			 *module->name ? " " : "", data->found_id);
	else
		snprintf(name, sizeof(name), "%s", module->name);
	if (data->flags & IORAIL_SLOT_PAIRED)
		snprintf(name + strlen(name), sizeof(name) - strlen(name), " (%s, paired with %u)",
			 iorail_role_name(data->flags), IORAIL_PARTNER(slot));
	printf(ROW, number, iorail_slot_state_name(data->state), module->id ? id : "-",
	       shape_text(&module->input).text, shape_text(&module->output).text,
	       owner_text(data).text, name);
}

static void print_panel(const struct iorail_status *status)
{
	printf("Switches 0x%03x, lamps", status->switches);
	for (unsigned int lamp = 0; lamp < IORAIL_LAMP_FIELD_POWER; lamp++)
		printf(" %s=%s", iorail_lamp_name(lamp),
		       iorail_pattern_name(status->lamps.patterns[lamp]));
	putchar('\n');
}

static void print_table(const struct view *view)
{
	const struct iorail_status *status = &view->now.status;
	uint64_t slots = occupied_slots(view);

	printf("Rail %s: %s\n", status->label, rail_condition(status).text);
	printf("Cycle %u us, %llu overruns, field power %s, hot swap %s\n", status->cycle_us,
	       status->timing.overruns, status->flags & IORAIL_STATUS_FIELD_POWER ? "on" : "off",
	       status->flags & IORAIL_STATUS_HOT_SWAP ? "on" : "off");
	if (status->flags & (IORAIL_STATUS_SUPPLY_A | IORAIL_STATUS_SUPPLY_B))
		printf("Supply A %s, supply B %s\n",
		       status->flags & IORAIL_STATUS_SUPPLY_A ? "on" : "off",
		       status->flags & IORAIL_STATUS_SUPPLY_B ? "on" : "off");
	print_panel(status);
	if (slots)
		printf("\n" ROW, "SLOT", "STATE", "ID", "INPUTS", "OUTPUTS", "OWNER", "MODULE");
	for_each_slot(slot, slots)
		print_row(view, slot);
}

static json_t *shape_json(const struct iorail_data *shape)
{
	return json_pack("{ss si si si}", "type", iorail_data_type_name(shape->type), "channels",
			 shape->channels, "channel_bits", shape->channel_bits, "size", shape->size);
}

static json_t *module_json(const struct iorail_module *module)
{
	char revision[REVISION_TEXT_BYTES];

	return json_pack("{ss sI si ss sI si sI so so}", "name", module->name, "id",
			 (json_int_t)module->id, "vendor", module->vendor, "revision",
			 revision_format(module->revision, revision), "serial",
			 (json_int_t)module->serial, "parameter_bytes", module->parameter_size,
			 "memory_bytes", (json_int_t)module->memory_size, "input",
			 shape_json(&module->input), "output", shape_json(&module->output));
}

static json_t *owner_json(const struct iorail_slot *data)
{
	if (!(data->flags & IORAIL_SLOT_CLAIMED))
		return json_null();
	return json_pack("{sI ss sb}", "pid", (json_int_t)data->owner, "name",
			 process_name(data->owner).text, "standby",
			 data->flags & IORAIL_SLOT_STANDBY);
}

static json_t *slot_json(const struct view *view, unsigned int slot)
{
	const struct iorail_slot *data = &view->now.slots[slot];
	bool scanned = view->rack.status.slots & IORAIL_SLOT_BIT(slot);

	return json_pack("{si ss ss sb so? so? so sb sI sI}", "slot", slot, "state",
			 iorail_slot_state_name(data->state), "role", iorail_role_name(data->flags),
			 "live", data->flags & IORAIL_SLOT_LIVE, "module",
			 scanned ? module_json(&view->rack.modules[slot]) : NULL, "found_id",
			 data->found_id ? json_integer(data->found_id) : NULL, "owner",
			 owner_json(data), "safe", data->flags & IORAIL_SLOT_SAFE, "errors",
			 (json_int_t)data->errors, "diagnostics", (json_int_t)data->diagnostics);
}

static json_t *lamps_json(const struct iorail_lamps *lamps)
{
	json_t *object = json_object();

	for (unsigned int lamp = 0; lamp <= IORAIL_LAMP_FIELD_POWER; lamp++)
		json_object_set_new(object, iorail_lamp_name(lamp),
				    json_string(iorail_pattern_name(lamps->patterns[lamp])));
	return object;
}

static json_t *rail_json(const struct view *view)
{
	const struct iorail_status *status = &view->now.status;
	uint64_t occupied = occupied_slots(view);
	json_t *slots = json_array();

	for_each_slot(slot, occupied)
		json_array_append_new(slots, slot_json(view, slot));
	return json_pack("{ss ss so? sI si si sI sb sb sb sb si so so}", "label", status->label,
			 "state", iorail_state_name(status->state), "fault_slot",
			 status->fault_slot ? json_integer(status->fault_slot) : NULL, "cycle",
			 (json_int_t)status->cycle, "cycle_us", status->cycle_us, "min_cycle_us",
			 status->min_cycle_us, "overruns", (json_int_t)status->timing.overruns,
			 "field_power", status->flags & IORAIL_STATUS_FIELD_POWER, "supply_a",
			 status->flags & IORAIL_STATUS_SUPPLY_A, "supply_b",
			 status->flags & IORAIL_STATUS_SUPPLY_B, "hot_swap",
			 status->flags & IORAIL_STATUS_HOT_SWAP, "switches", status->switches,
			 "lamps", lamps_json(&status->lamps), "slots", slots);
}

void print_rack(const struct view *view, bool json)
{
	if (json)
		print_json(rail_json(view));
	else
		print_table(view);
}

static int run_list(const struct invocation *call)
{
	struct view view;
	int status = view_open(&view, call->rail_path, 0);

	if (!status)
		print_rack(&view, call->json);
	view_close(&view);
	return status;
}

const struct command list_command = {
	.name = "list",
	.operands = "",
	.summary = "show the rail's state and its modules",
	.help = "Show the rail's state and, for each slot, its state, its module, its channels\n"
		"and the process that owns its outputs. 'safe' after an owner means that the\n"
		"safe state has been applied and the owner has not armed the slot again.\n",
	.run = run_list,
};
