// SPDX-License-Identifier: GPL-2.0
/* Counting the pulses at the terminals. */
#include <iorail.h>
#include <math.h>
#include <stdlib.h>

#include "common/clock.h"
#include "sim/rack.h"

static const struct terminal *terminal_of(const struct module *module, unsigned int channel)
{
	return &module->model.wiring->terminals[channel];
}

/* The source and the input divide a pulse between them, and the input needs half of it. */
static bool sees(const struct module *module, unsigned int channel, double width_us)
{
	static const double input_ohms[] = { INFINITY, 200, 500, 1000 };
	const struct terminal *terminal = terminal_of(module, channel);

	return model_operates(module) && !terminal->broken &&
	       terminal->source_ohms <=
		       input_ohms[model_setting(module, RSERIES_IMPEDANCE, channel)] &&
	       (!model_setting(module, RSERIES_FILTER, channel) ||
		width_us >= model_setting(module, RSERIES_FILTER_US, 0));
}

static uint32_t highest_count(const struct module *module, unsigned int channel)
{
	return model_setting(module, RSERIES_WIDE_COUNT, channel) ? UINT16_MAX : INT16_MAX;
}

static void count(struct module *module, unsigned int channel, int64_t edges)
{
	struct counter *counter = &module->model.counters[channel];
	int32_t code = model_setting(module, RSERIES_TYPE_CODE, channel);

	if (code == RSERIES_FREQUENCY)
		return;
	counter->count += (uint32_t)(code < RSERIES_FIRST_TWO_WAY ? llabs(edges) : edges);
	counter->count &= highest_count(module, channel);
}

void counter_take_pulses(struct module *module, unsigned int channel, int64_t pulses,
			 double width_us)
{
	bool both = model_setting(module, RSERIES_EDGE, channel) == RSERIES_BOTH;

	if (sees(module, channel, width_us))
		count(module, channel, both ? 2 * pulses : pulses);
}

static double hertz_of(const struct terminal *terminal)
{
	return terminal->quantity == QUANTITY_FREQUENCY ? terminal->value : 0;
}

/* Of a square wave. */
static double width_us_of(double hertz)
{
	return hertz ? 0.5e6 / fabs(hertz) : 0;
}

static void follow(struct module *module, unsigned int channel, double seconds)
{
	const struct terminal *terminal = terminal_of(module, channel);
	struct counter *counter = &module->model.counters[channel];
	double pulses;

	counter->phase = modf(counter->phase + hertz_of(terminal) * seconds, &pulses);
	if (pulses)
		counter_take_pulses(module, channel, (int64_t)pulses,
				    width_us_of(hertz_of(terminal)));
	if (counter->high == terminal->high)
		return;
	counter->high = terminal->high;
	if (sees(module, channel, INFINITY) &&
	    model_setting(module, RSERIES_EDGE, channel) !=
		    (terminal->high ? RSERIES_FALLING : RSERIES_RISING))
		count(module, channel, 1);
}

void counters_follow(struct module *module, uint64_t now_ns)
{
	struct model *model = &module->model;
	double seconds = 0;

	if (!model->type || model->type->kind != RSERIES_COUNTER)
		return;
	if (now_ns > model->counted_ns) {
		seconds = model->counted_ns ? (double)(now_ns - model->counted_ns) / NS_PER_S : 0;
		model->counted_ns = now_ns;
	}
	for (unsigned int channel = 0; channel < model->type->channels; channel++)
		follow(module, channel, seconds);
}

/* Only whole pulses fall within the gate time, which so sets the resolution. */
static uint32_t measured_hertz(const struct module *module, unsigned int channel)
{
	double gate_ms = model_setting(module, RSERIES_SHORT_GATE, channel) ? 100 : 330;
	double hertz = fabs(hertz_of(terminal_of(module, channel)));

	if (!sees(module, channel, width_us_of(hertz)))
		return 0;
	return (uint32_t)lround(floor(hertz * gate_ms / 1000) * 1000 / gate_ms);
}

void counters_report(const struct module *module, uint8_t *inputs)
{
	for (unsigned int channel = 0; channel < module->model.type->channels; channel++) {
		uint32_t value =
			module->model.counters[channel].count & highest_count(module, channel);

		if (model_setting(module, RSERIES_TYPE_CODE, channel) == RSERIES_FREQUENCY)
			value = measured_hertz(module, channel);
		iorail_channel_set(&module->identity.input, inputs, channel, value);
	}
}
