// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/fault_action.h"

#include "common/catalogue.h"
#include "common/rseries_parameters.h"

enum action {
	ACTION_VALUE,
	ACTION_HOLD,
	ACTION_LOW_LIMIT,
	ACTION_HIGH_LIMIT,
};

static struct iorail_safe_channel decode_safety(const struct rseries_type *type,
						const uint8_t *parameters, unsigned int channel)
{
	int32_t mode = rseries_get(type, parameters, RSERIES_SAFETY_MODE, channel);
	int32_t value = rseries_get(type, parameters, RSERIES_SAFETY_VALUE, channel);

	return (struct iorail_safe_channel){
		.action = mode == RSERIES_HOLD ? IORAIL_SAFE_HOLD : IORAIL_SAFE_PRESET,
		.preset = mode == RSERIES_PRESET ? (uint16_t)value : 0,
	};
}

size_t fault_action_decode(const struct iorail_module *module, const uint8_t *parameters,
			   struct iorail_safe_channel channels[FAULT_ACTION_MAX_CHANNELS])
{
	const struct iorail_data *shape = &module->output;
	const struct rseries_type *rseries = rseries_type_of(module);
	bool analog = shape->type == IORAIL_DATA_WORD;
	unsigned int bits = analog ? 2 : 1;
	struct parameter_layout layout;

	if (rseries) {
		for (unsigned int channel = 0; channel < shape->channels; channel++)
			channels[channel] = decode_safety(rseries, parameters, channel);
		return shape->channels;
	}
	if (!catalogue_parameters(module, &layout) || !layout.fault_actions.size)
		return 0;
	for (unsigned int channel = 0; channel < shape->channels; channel++) {
		unsigned int first = channel * bits;
		enum action action =
			parameters[layout.fault_actions.offset + first / 8] >> first % 8 &
			((1U << bits) - 1);
		const uint32_t presets[] = {
			[ACTION_VALUE] =
				iorail_channel_get(shape, parameters + layout.fault_values.offset,
						   analog ? 0 : channel),
			[ACTION_LOW_LIMIT] = 0,
			[ACTION_HIGH_LIMIT] = layout.high_limit,
		};

		channels[channel] = (struct iorail_safe_channel){
			.action = action == ACTION_HOLD ? IORAIL_SAFE_HOLD : IORAIL_SAFE_PRESET,
			.preset = presets[action],
		};
	}
	return shape->channels;
}
