// SPDX-License-Identifier: GPL-2.0
/* The words for a module's parameters, whose layout docs/modules.md describes. */
#include "common/catalogue.h"
#include "common/hex.h"
#include "common/rseries_parameters.h"
#include "daemon/http/fields.h"
#include "daemon/station/bits.h"

#include <stdio.h>

/* M9289 manual, 2.6.3; that of analog inputs is second-hand. */
#define DIGITAL_FILTER_MAX_MS 10
#define ANALOG_FILTER_MAX 0x3e

struct described_module {
	const struct iorail_module *module;
	struct parameter_layout layout;
};

static void name(struct parameter *parameter, const char *key, const char *label, int channel)
{
	struct field *field = &parameter->field;

	parameter->channel = channel;
	if (channel < 0) {
		snprintf(field->key, sizeof(field->key), "%s", key);
		snprintf(field->label, sizeof(field->label), "%s", label);
	} else {
		snprintf(field->key, sizeof(field->key), "%s.%d", key, channel);
		snprintf(field->label, sizeof(field->label), "%s %d", label, channel);
	}
}

static struct bit_range element(struct parameter_field array, unsigned int index, unsigned int bits)
{
	return (struct bit_range){ array.offset * 8 + index * bits, bits };
}

static void describe_action(const struct described_module *of, unsigned int channel,
			    struct parameter *parameter)
{
	static const struct field digital = { .group = "Fault action",
					      FIELD_CHOICE,
					      { { 0, "Fault value" }, { 1, "Hold" } } };
	static const struct field analog = {
		.group = "Fault action",
		FIELD_CHOICE,
		{ { 0, "Fault value" }, { 1, "Hold" }, { 2, "Low limit" }, { 3, "High limit" } }
	};
	bool is_analog = of->module->output.type == IORAIL_DATA_WORD;

	parameter->field = is_analog ? analog : digital;
	parameter->place = element(of->layout.fault_actions, channel, is_analog ? 2 : 1);
	name(parameter, "fault_action", "Fault action of output", (int)channel);
}

static void describe_value(const struct described_module *of, unsigned int channel,
			   struct parameter *parameter)
{
	unsigned int bits = of->module->output.channel_bits;
	struct field *field = &parameter->field;

	*field = (struct field){ .group = "Fault value",
				 .type = bits == 1 ? FIELD_BOOLEAN : FIELD_INTEGER,
				 .max = (1U << bits) - 1 };
	parameter->place = element(of->layout.fault_values, channel, bits);
	if (of->module->output.type != IORAIL_DATA_WORD) {
		name(parameter, "fault_value", "Fault value of output", (int)channel);
		return;
	}
	field->help = "A raw value, for every output whose action is the fault value.";
	name(parameter, "fault_value", "Fault value", -1);
}

static void describe_range(const struct described_module *of, unsigned int channel,
			   struct parameter *parameter)
{
	struct field *field = &parameter->field;
	struct scale scale;

	*field = (struct field){ .group = "Range", .max = UINT8_MAX };
	for (unsigned int range = 0;
	     range < FIELD_MAX_CHOICES && catalogue_range(of->module, range, &scale); range++) {
		struct field_choice *choice = &field->choices[range];

		choice->value = (uint8_t)range;
		snprintf(choice->label, sizeof(choice->label), "%d to %d %s", (uint8_t)scale.low,
			 (uint8_t)scale.high, scale.unit);
		field->type = FIELD_CHOICE;
	}
	parameter->place = element(of->layout.ranges, channel, 8);
	name(parameter, "range", "Range of input", (int)channel);
}

static void describe_filter(const struct described_module *of, unsigned int channel,
			    struct parameter *parameter)
{
	static const struct field digital = { .group = "Filter",
					      .unit = "ms",
					      .max = DIGITAL_FILTER_MAX_MS };
	static const struct field analog = {
		.group = "Filter",
		.help = "1 is the fastest, and 0 the module's default.",
		.max = ANALOG_FILTER_MAX
	};

	parameter->field = of->module->input.type == IORAIL_DATA_WORD ? analog : digital;
	parameter->place = element(of->layout.filter, channel, 8);
	name(parameter, "filter", "Input filter", -1);
}

static void describe_setting(const struct rseries_type *type, const struct rseries_field *setting,
			     unsigned int channel, struct parameter *parameter)
{
	struct rseries_limits limits = rseries_limits(type, setting);
	struct field *field = &parameter->field;

	*field = (struct field){ .group = setting->per_channel ? setting->label : "Module",
				 .type = !limits.min && limits.max == 1 ? FIELD_BOOLEAN :
									  FIELD_INTEGER,
				 .unit = setting->unit,
				 .min = limits.min,
				 .max = limits.max };
	for (int i = 0; limits.choices && limits.choices[i].label && i < FIELD_MAX_CHOICES; i++) {
		field->type = FIELD_CHOICE;
		field->choices[i].value = limits.choices[i].value;
		snprintf(field->choices[i].label, sizeof(field->choices[i].label), "%s",
			 limits.choices[i].label);
	}
	parameter->place = element((struct parameter_field){ .offset = setting->offset }, channel,
				   setting->bits);
	name(parameter, setting->key, setting->label, setting->per_channel ? (int)channel : -1);
}

static bool setting_at(const struct rseries_type *type, unsigned int index,
		       struct parameter *parameter)
{
	for (const struct rseries_field *setting = rseries_next_field(type, NULL); setting;
	     setting = rseries_next_field(type, setting)) {
		unsigned int count = setting->per_channel ? type->channels : 1;

		if (index < count) {
			describe_setting(type, setting, index, parameter);
			return true;
		}
		index -= count;
	}
	return false;
}

bool parameter_at(const struct iorail_module *module, unsigned int index,
		  struct parameter *parameter)
{
	struct described_module of = { .module = module };
	bool known = catalogue_parameters(module, &of.layout);
	unsigned int outputs = module->output.channels;
	const struct {
		unsigned int count;
		void (*describe)(const struct described_module *of, unsigned int channel,
				 struct parameter *parameter);
	} groups[] = {
		{ outputs, describe_action },
		{ module->output.type == IORAIL_DATA_WORD ? 1 : outputs, describe_value },
		{ of.layout.ranges.size, describe_range },
		{ of.layout.filter.size ? 1 : 0, describe_filter },
	};

	if (rseries_type_of(module))
		return setting_at(rseries_type_of(module), index, parameter);
	for (size_t i = 0; known && i < sizeof(groups) / sizeof(groups[0]); i++) {
		if (index < groups[i].count) {
			groups[i].describe(&of, index, parameter);
			return true;
		}
		index -= groups[i].count;
	}
	return false;
}

json_t *parameters_json(unsigned int slot, const struct iorail_module *module, const uint8_t *bytes)
{
	char hex[HEX_TEXT_BYTES(IORAIL_SERVICE_BYTES)];
	json_t *fields = json_array();
	struct parameter parameter;

	for (unsigned int index = 0; parameter_at(module, index, &parameter); index++) {
		uint8_t value[2] = { 0 };
		uint16_t word;
		json_t *json;

		bits_copy(value, 0, bytes, parameter.place.first, parameter.place.count);
		word = (uint16_t)(value[0] | value[1] << 8);
		json = field_json(&parameter.field, parameter.field.min < 0 ? (int16_t)word : word);
		if (parameter.channel >= 0)
			json_object_set_new(json, "channel", json_integer(parameter.channel));
		json_array_append_new(fields, json);
	}
	return json_pack("{si ss so}", "slot", slot, "hex",
			 hex_format(hex, bytes, module->parameter_size), "fields", fields);
}
