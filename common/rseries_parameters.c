// SPDX-License-Identifier: GPL-2.0
#include "common/rseries_parameters.h"

#include <string.h>
#include <sys/param.h>

#define TENTHS 10.0

static const struct rseries_choice states[] = {
	{ RSERIES_PRE_OPERATION, .label = "pre-operation" },
	{ RSERIES_OPERATION, .label = "operation" },
	{ 0 },
};

static const struct rseries_choice power_on_modes[] = {
	{ RSERIES_OFF, .label = "off" },
	{ RSERIES_PRESET, .label = "power-on value" },
	{ 0 },
};

static const struct rseries_choice safety_modes[] = {
	{ RSERIES_OFF, .label = "off" },
	{ RSERIES_PRESET, .label = "safety value" },
	{ RSERIES_HOLD, .label = "hold" },
	{ 0 },
};

static const struct rseries_choice pwm_safety_modes[] = {
	{ RSERIES_OFF, .label = "off" },
	{ RSERIES_HOLD, .label = "hold" },
	{ 0 },
};

static const struct rseries_choice gates[] = {
	{ 0, .label = "0.33 s" },
	{ 1, .label = "0.1 s" },
	{ 0 },
};

static const struct rseries_choice edges[] = {
	{ RSERIES_RISING, .label = "rising" },
	{ RSERIES_FALLING, .label = "falling" },
	{ RSERIES_BOTH, .label = "both" },
	{ 0 },
};

static const struct rseries_choice impedances[] = {
	{ 0, .label = "highest" },
	{ 1, .label = "200 Ω" },
	{ 2, .label = "500 Ω" },
	{ 3, .label = "1000 Ω" },
	{ 0 },
};

static const struct rseries_choice count_limits[] = {
	{ 0, .label = "0x7FFF" },
	{ 1, .label = "0xFFFF" },
	{ 0 },
};

#define ONE(at, width) .offset = (at), .bits = (width)
#define EACH(at, width) ONE(at, width), .per_channel = true
#define COUNTS .in_counts = true, .min = -RSERIES_FULL_SCALE, .max = RSERIES_FULL_SCALE
#define TEMPERATURE .min = -2700, .max = 23200, .unit = "0.1 °C"

/* Settings files hold these bytes: never move a field. Arrays have room for 16 channels. */
static const struct rseries_field fields[] = {
	{ RSERIES_PORT, RSERIES_ANY, "port", "Port enabled", ONE(0, 8), .max = 1, .initial = 1 },
	{ RSERIES_STATE, RSERIES_ANY, "state", "State", ONE(1, 8), .choices = states,
	  .initial = RSERIES_OPERATION },
	{ RSERIES_CABLE_DETECTION, RSERIES_ANY, "cable_detection", "Report a broken cable",
	  ONE(2, 8), .max = 1, .initial = 1 },

	{ RSERIES_ALARMS, RSERIES_ANALOG, "alarms", "Limit alarms", ONE(3, 8), .max = 1 },
	{ RSERIES_TYPE_CODE, RSERIES_ANALOG | RSERIES_COUNTER, "type_code", "Type", EACH(4, 8) },
	{ RSERIES_LOW_LIMIT, RSERIES_ANALOG, "low_limit", "Low alarm limit", EACH(20, 16), COUNTS,
	  .initial = -RSERIES_FULL_SCALE },
	{ RSERIES_HIGH_LIMIT, RSERIES_ANALOG, "high_limit", "High alarm limit", EACH(52, 16),
	  COUNTS, .initial = RSERIES_FULL_SCALE },

	{ RSERIES_SCALE_LOW, RSERIES_THERMAL, "scale_low", "Temperature that reads 0", EACH(84, 16),
	  TEMPERATURE },
	{ RSERIES_SCALE_HIGH, RSERIES_THERMAL, "scale_high", "Temperature that reads 10000",
	  EACH(116, 16), TEMPERATURE },
	{ RSERIES_WIRE_DETECTION, RSERIES_THERMAL, "wire_detection", "Report a broken wire",
	  EACH(148, 1), .max = 1 },
	{ RSERIES_WIRE_SWITCH, RSERIES_THERMAL, "wire_switch", "Switch over (reserved)",
	  EACH(150, 1), .max = 1 },
	{ RSERIES_COMPENSATION, RSERIES_TC, "compensation", "Cold junction compensation",
	  ONE(152, 8), .max = 1, .initial = 1 },
	{ RSERIES_JUNCTION_OFFSET, RSERIES_TC, "junction_offset", "Cold junction offset",
	  ONE(154, 16), .min = -1000, .max = 1000, .unit = "0.1 °C" },

	{ RSERIES_POWER_ON_MODE, RSERIES_DO, "power_on_mode", "At power-on", ONE(4, 8),
	  .choices = power_on_modes },
	{ RSERIES_SAFETY_MODE, RSERIES_DO, "safety_mode", "In the safe state", ONE(5, 8),
	  .choices = safety_modes },
	{ RSERIES_POWER_ON_VALUE, RSERIES_DO, "power_on_value", "Power-on value", EACH(6, 1),
	  .max = 1 },
	{ RSERIES_SAFETY_VALUE, RSERIES_DO, "safety_value", "Safety value", EACH(10, 1), .max = 1 },

	{ RSERIES_POWER_ON_MODE, RSERIES_AO, "power_on_mode", "At power-on", EACH(84, 8),
	  .choices = power_on_modes },
	{ RSERIES_SAFETY_MODE, RSERIES_AO, "safety_mode", "In the safe state", EACH(100, 8),
	  .choices = safety_modes },
	{ RSERIES_POWER_ON_VALUE, RSERIES_AO, "power_on_value", "Power-on value", EACH(116, 16),
	  COUNTS },
	{ RSERIES_SAFETY_VALUE, RSERIES_AO, "safety_value", "Safety value", EACH(148, 16), COUNTS },

	{ RSERIES_FILTER_US, RSERIES_COUNTER, "filter_us", "Shortest pulse", ONE(20, 16), .min = 1,
	  .max = INT16_MAX, .initial = 1, .unit = "µs" },
	{ RSERIES_FILTER, RSERIES_COUNTER, "filter", "Filter", EACH(22, 1), .max = 1 },
	{ RSERIES_SHORT_GATE, RSERIES_COUNTER, "gate", "Gate time", EACH(24, 1), .choices = gates },
	{ RSERIES_EDGE, RSERIES_COUNTER, "edge", "Edge", EACH(26, 2), .choices = edges },
	{ RSERIES_IMPEDANCE, RSERIES_COUNTER, "impedance", "Input impedance", EACH(28, 2),
	  .choices = impedances },
	{ RSERIES_WIDE_COUNT, RSERIES_COUNTER, "count_limit", "Highest count", EACH(30, 1),
	  .choices = count_limits },

	{ RSERIES_STEP_MS, RSERIES_PWM, "step_ms", "Reference time", EACH(4, 8), .min = 5,
	  .max = UINT8_MAX, .initial = 10, .unit = "ms" },
	{ RSERIES_OFFSET_MS, RSERIES_PWM, "offset_ms", "Offset time", EACH(20, 8), .max = UINT8_MAX,
	  .unit = "ms" },
	{ RSERIES_SAFETY_MODE, RSERIES_PWM, "safety_mode", "In the safe state", EACH(36, 8),
	  .choices = pwm_safety_modes },
	{ RSERIES_PERIOD_STEPS, RSERIES_PWM, "period_steps", "Period", EACH(52, 16), .min = 1,
	  .max = UINT16_MAX, .initial = 100, .unit = "steps" },
	{ RSERIES_DUTY_STEPS, RSERIES_PWM, "duty_steps", "Duty", EACH(84, 16), .max = UINT16_MAX,
	  .initial = 50, .unit = "steps" },
	{ 0 },
};

#define for_each_field(field, type)                                                                \
	for (const struct rseries_field *(field) = NULL;                                           \
	     ((field) = rseries_next_field(type, field));)

const struct rseries_field *rseries_next_field(const struct rseries_type *type,
					       const struct rseries_field *field)
{
	for (field = field ? field + 1 : fields; field->setting; field++) {
		if (field->kinds & type->kind)
			return field;
	}
	return NULL;
}

const struct rseries_field *rseries_field(const struct rseries_type *type,
					  enum rseries_setting setting)
{
	for_each_field(field, type) {
		if (field->setting == setting)
			return field;
	}
	return NULL;
}

struct rseries_limits rseries_limits(const struct rseries_type *type,
				     const struct rseries_field *field)
{
	struct rseries_limits limits = { field->min, field->max, field->initial, field->choices };

	if (field->setting == RSERIES_TYPE_CODE) {
		limits.choices = type->type_codes;
		limits.initial = type->type_codes->value;
	} else if (field->in_counts) {
		limits.min = rseries_lowest_of_any(type);
		limits.initial = MAX(limits.initial, limits.min);
	}
	return limits;
}

bool rseries_takes(const struct rseries_type *type, const struct rseries_field *field,
		   int32_t value)
{
	struct rseries_limits limits = rseries_limits(type, field);

	if (limits.choices)
		return rseries_choose(limits.choices, value);
	return value >= limits.min && value <= limits.max;
}

static unsigned int count_of(const struct rseries_type *type, const struct rseries_field *field)
{
	return field->per_channel ? type->channels : 1;
}

/* In whole words, for the registers that show parameters. */
unsigned int rseries_parameter_size(const struct rseries_type *type)
{
	unsigned int bits = 0;

	for_each_field(field, type)
		bits = MAX(bits, field->offset * 8U + count_of(type, field) * field->bits);
	return 2 * howmany(bits, 16);
}

static unsigned int first_bit(const struct rseries_field *field, unsigned int channel)
{
	return field->offset * 8U + (field->per_channel ? channel * field->bits : 0);
}

static int32_t get(const struct rseries_field *field, const uint8_t *parameters,
		   unsigned int channel)
{
	unsigned int first = first_bit(field, channel);
	const uint8_t *byte = parameters + first / 8;

	if (field->bits < 16)
		return *byte >> first % 8 & ((1 << field->bits) - 1);
	return field->min < 0 ? (int16_t)(byte[0] | byte[1] << 8) : byte[0] | byte[1] << 8;
}

int32_t rseries_get(const struct rseries_type *type, const uint8_t *parameters,
		    enum rseries_setting setting, unsigned int channel)
{
	const struct rseries_field *field = rseries_field(type, setting);

	return field ? get(field, parameters, channel) : 0;
}

void rseries_put(const struct rseries_field *field, uint8_t *parameters, unsigned int channel,
		 int32_t value)
{
	unsigned int first = first_bit(field, channel);
	unsigned int mask = ((1U << field->bits) - 1) << first % 8;
	uint8_t *byte = parameters + first / 8;

	byte[0] = (uint8_t)((byte[0] & ~mask) | ((uint32_t)value << first % 8 & mask));
	if (field->bits == 16)
		byte[1] = (uint8_t)((uint32_t)value >> 8);
}

void rseries_defaults(const struct rseries_type *type, uint8_t *parameters)
{
	memset(parameters, 0, rseries_parameter_size(type));
	for_each_field(field, type) {
		for (unsigned int channel = 0; channel < count_of(type, field); channel++)
			rseries_put(field, parameters, channel,
				    rseries_limits(type, field).initial);
	}
}

static bool channel_agrees(const struct rseries_type *type, const uint8_t *parameters,
			   unsigned int channel)
{
	int32_t low = rseries_get(type, parameters, RSERIES_SCALE_LOW, channel);
	int32_t high = rseries_get(type, parameters, RSERIES_SCALE_HIGH, channel);

	return (low < high || (!low && !high)) &&
	       rseries_get(type, parameters, RSERIES_LOW_LIMIT, channel) <=
		       rseries_get(type, parameters, RSERIES_HIGH_LIMIT, channel) &&
	       rseries_get(type, parameters, RSERIES_DUTY_STEPS, channel) <=
		       rseries_get(type, parameters, RSERIES_PERIOD_STEPS, channel);
}

bool rseries_parameters_are_valid(const struct rseries_type *type, const uint8_t *parameters)
{
	for (unsigned int channel = 0; channel < type->channels; channel++) {
		for_each_field(field, type) {
			if (!rseries_takes(type, field, get(field, parameters, channel)))
				return false;
		}
		if (!channel_agrees(type, parameters, channel))
			return false;
	}
	return true;
}

struct rseries_choice rseries_range(const struct rseries_type *type, const uint8_t *parameters,
				    unsigned int channel)
{
	int32_t code = rseries_get(type, parameters, RSERIES_TYPE_CODE, channel);
	int32_t low = rseries_get(type, parameters, RSERIES_SCALE_LOW, channel);
	int32_t high = rseries_get(type, parameters, RSERIES_SCALE_HIGH, channel);
	struct rseries_choice range = *(rseries_choose(type->type_codes, code) ?: type->type_codes);

	if (low < high) {
		range.low = low / TENTHS;
		range.high = high / TENTHS;
	}
	return range;
}
