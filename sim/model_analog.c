// SPDX-License-Identifier: GPL-2.0
/* Between currents, voltages and temperatures at the terminals, and counts. */
#include <iorail.h>
#include <math.h>

#include "sim/rack.h"

#define ROOM_CELSIUS 25.0

static double junction_celsius(const struct module *module)
{
	const struct terminal *junction = &module->model.wiring->junction;

	return junction->quantity ? junction->value : ROOM_CELSIUS;
}

static bool compensation_fails(const struct module *module)
{
	return model_setting(module, RSERIES_COMPENSATION, 0) &&
	       module->model.wiring->junction.broken;
}

/* A thermocouple gives the difference to its cold junction. Its curve is taken as straight. */
static double sensed(const struct module *module, double value)
{
	if (module->model.type->kind != RSERIES_TC)
		return value;
	if (!model_setting(module, RSERIES_COMPENSATION, 0) || compensation_fails(module))
		return value - junction_celsius(module);
	return value + model_setting(module, RSERIES_JUNCTION_OFFSET, 0) / 10.0;
}

/* A channel's counts, which may lie beyond its range. Without a signal they are @raw. */
static double counts_of(const struct module *module, unsigned int channel,
			const struct rseries_choice *range, int16_t raw)
{
	const struct rseries_type *type = module->model.type;
	const struct terminal *terminal = &module->model.wiring->terminals[channel];
	double lowest = rseries_lowest(type, range);
	double value = terminal->broken ? 0 : sensed(module, terminal->value);

	if (type->kind == RSERIES_AO || module->forced ||
	    (terminal->quantity != type->quantity && !terminal->broken))
		return raw;
	if (terminal->broken && type->kind & RSERIES_THERMAL)
		return INFINITY;
	return round(lowest + (value - range->low) * (RSERIES_FULL_SCALE - lowest) /
				      (range->high - range->low));
}

static double limited(double counts, double lowest)
{
	return fmin(fmax(counts, lowest), RSERIES_FULL_SCALE);
}

static int16_t output_counts(const struct module *module, unsigned int channel)
{
	return (int16_t)iorail_channel_get(&module->identity.output, module->terminals, channel);
}

/* Stores an input's counts, and returns a bit for each enum rseries_flags that the channel has. */
static unsigned int report_channel(const struct module *module, unsigned int channel,
				   uint8_t *inputs)
{
	const struct rseries_type *type = module->model.type;
	const struct iorail_data *shape = &module->identity.input;
	struct rseries_choice range = rseries_range(type, module->parameters, channel);
	bool is_output = type->kind == RSERIES_AO;
	double wanted = counts_of(module, channel, &range,
				  is_output ? output_counts(module, channel) :
					      (int16_t)iorail_channel_get(shape, inputs, channel));
	double counts = limited(wanted, rseries_lowest(type, &range));
	bool alarms = model_setting(module, RSERIES_ALARMS, 0);
	const bool flags[RSERIES_FLAG_WORDS] = {
		[RSERIES_UNDER_LIMIT] =
			alarms && counts < model_setting(module, RSERIES_LOW_LIMIT, channel),
		[RSERIES_UNDER_RANGE] = wanted < counts,
		[RSERIES_OVER_LIMIT] =
			alarms && counts > model_setting(module, RSERIES_HIGH_LIMIT, channel),
		[RSERIES_OVER_RANGE] = wanted > counts,
		[RSERIES_BROKEN] = module->model.wiring->terminals[channel].broken &&
				   model_setting(module, RSERIES_WIRE_DETECTION, channel),
	};
	unsigned int bits = 0;

	if (!is_output && !module->forced)
		iorail_channel_set(shape, inputs, channel, (uint32_t)(int32_t)counts);
	for (enum rseries_flags flag = 0; flag < RSERIES_FLAG_WORDS; flag++)
		bits |= (unsigned int)flags[flag] << flag;
	return bits;
}

uint32_t analog_report(const struct module *module, uint8_t *inputs)
{
	const struct rseries_type *type = module->model.type;
	uint32_t words[RSERIES_FLAG_WORDS] = { 0 };

	for (unsigned int channel = 0; channel < type->channels; channel++) {
		unsigned int bits = report_channel(module, channel, inputs);

		for (enum rseries_flags flag = 0; flag < RSERIES_FLAG_WORDS; flag++)
			words[flag] |= (bits >> flag & 1) << channel;
	}
	for (enum rseries_flags flag = 0; flag < RSERIES_FLAG_WORDS; flag++)
		iorail_channel_set(&module->identity.input, inputs, rseries_flag_word(type, flag),
				   words[flag]);
	return (words[RSERIES_UNDER_LIMIT] | words[RSERIES_OVER_LIMIT] ? IORAIL_DIAG_ALARM : 0) |
	       (words[RSERIES_BROKEN] ? IORAIL_DIAG_BROKEN_WIRE : 0) |
	       (compensation_fails(module) ? RSERIES_DIAG_COLD_JUNCTION : 0);
}

double analog_output(const struct module *module, unsigned int channel)
{
	const struct rseries_type *type = module->model.type;
	struct rseries_choice range = rseries_range(type, module->parameters, channel);
	double lowest = rseries_lowest(type, &range);

	return range.low + (limited(output_counts(module, channel), lowest) - lowest) *
				   (range.high - range.low) / (RSERIES_FULL_SCALE - lowest);
}
