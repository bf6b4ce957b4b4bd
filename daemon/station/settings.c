// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/settings.h"

#include "common/slots.h"

#include <stdio.h>
#include <string.h>

/* Stored files have these names and ranges: never rename a setting, or lower its maximum. */
const struct setting_spec setting_specs[SETTING_COUNT] = {
	[SETTING_WATCHDOG_MS] = { "watchdog_ms", .max = UINT16_MAX * 100 },
	[SETTING_AUTO_RECOVERY] = { "auto_recovery", .max = 1, .factory = 1 },
	[SETTING_MASTER_FAULT_ACTION] = { "master_fault_action", .max = 1, .at_restart = true },
	[SETTING_IDLE_TIMEOUT_MS] = { "idle_timeout_ms", .max = 86400000, .factory = 60000 },
	[SETTING_HOT_SWAP] = { "hot_swap", .max = 1 },
	[SETTING_OUTPUT_RIGHTS] = { "output_rights", .max = 15, .factory = 15 },
	[SETTING_INPUT_MODE] = { "input_mode", .max = 3, .factory = 2, .at_restart = true },
	[SETTING_OUTPUT_MODE] = { "output_mode", .max = 1, .at_restart = true },
	[SETTING_IP_METHOD] = { "ip_method", .max = IP_METHOD_DHCP, .factory = IP_METHOD_BOOTP,
				.at_restart = true },
	[SETTING_IP_DYNAMIC] = { "ip_dynamic", .max = 1, .at_restart = true },
	[SETTING_IP_ADDRESS] = { "ip_address", .max = UINT32_MAX, .dotted = true },
	[SETTING_IP_MASK] = { "ip_mask", .max = UINT32_MAX, .dotted = true },
	[SETTING_IP_GATEWAY] = { "ip_gateway", .max = UINT32_MAX, .dotted = true },
	[SETTING_INACTIVITY_TIMEOUT_S] = { "inactivity_timeout_s", .max = 3600, .factory = 120 },
	[SETTING_INPUT_RUN_IDLE] = { "input_run_idle", .max = 1, .at_restart = true },
	[SETTING_OUTPUT_RUN_IDLE] = { "output_run_idle", .max = 1, .factory = 1,
				      .at_restart = true },
	[SETTING_OUTPUT_RESET_AT_STOP] = { "output_reset_at_stop", .max = 1, .at_restart = true },
	[SETTING_QUICK_CONNECT] = { "quick_connect", .max = 1, .at_restart = true },
	[SETTING_CLOCK_OFFSET_S] = { "clock_offset_s", .max = UINT32_MAX },
};

struct module_type module_type_of(const struct iorail_module *module)
{
	return (struct module_type){
		.id = module->id,
		.vendor = module->vendor,
		.parameter_size = module->parameter_size,
		.input = module->input,
		.output = module->output,
	};
}

struct iorail_module module_of_type(const struct module_type *type, const char *name)
{
	struct iorail_module module = {
		.id = type->id,
		.vendor = type->vendor,
		.parameter_size = type->parameter_size,
		.input = type->input,
		.output = type->output,
	};

	snprintf(module.name, sizeof(module.name), "%s", name);
	return module;
}

static bool same_shape(const struct iorail_data *a, const struct iorail_data *b)
{
	return a->type == b->type && a->channel_bits == b->channel_bits &&
	       a->channels == b->channels;
}

bool module_is_of_type(const struct iorail_module *module, const struct module_type *type)
{
	return module->id == type->id && module->vendor == type->vendor &&
	       module->parameter_size == type->parameter_size &&
	       same_shape(&module->input, &type->input) &&
	       same_shape(&module->output, &type->output);
}

uint64_t settings_drop_replaced(struct settings *settings, uint64_t slots,
				const struct iorail_module *modules)
{
	uint64_t dropped = 0;

	for_each_slot(slot, slots) {
		struct slot_settings *stored = &settings->slots[slot];

		if (!slot_has_settings(stored) || module_is_of_type(&modules[slot], &stored->type))
			continue;
		memset(stored, 0, sizeof(*stored));
		dropped |= IORAIL_SLOT_BIT(slot);
	}
	labels_drop(&settings->labels, dropped);
	return dropped;
}

static size_t used_bytes(size_t labels)
{
	return offsetof(struct settings, labels.entries) + labels * sizeof(struct label);
}

void settings_clear(struct settings *settings)
{
	memset(settings, 0, used_bytes(0));
}

void settings_copy(struct settings *to, const struct settings *from)
{
	memcpy(to, from, used_bytes(from->labels.count));
}

bool settings_differ(const struct settings *one, const struct settings *other)
{
	return one->labels.count != other->labels.count ||
	       memcmp(one, other, used_bytes(one->labels.count)) != 0;
}

bool settings_edit_labels(struct settings *settings, unsigned int slot,
			  const struct iorail_module *module, const struct label_edits *edits)
{
	struct slot_settings *stored = &settings->slots[slot];

	for (size_t i = 0; i < edits->count; i++) {
		if (!labels_edit(&settings->labels, &edits->edits[i]))
			return false;
	}
	stored->type = module_type_of(module);
	stored->has_labels = labels_slots(&settings->labels) & IORAIL_SLOT_BIT(slot);
	if (!slot_has_settings(stored))
		memset(stored, 0, sizeof(*stored));
	return true;
}
