// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <iorail.h>
#include <stdio.h>
#include <string.h>

#include "common/clock.h"
#include "sim/rack.h"

#define IDLE_LOOP_MA 4.0

void model_power_up(struct module *module, const struct wiring *wiring)
{
	struct model *model = &module->model;

	*model = (struct model){ .type = rseries_type_of(&module->identity), .wiring = wiring };
	if (!model->type)
		return;
	rseries_defaults(model->type, module->parameters);
	for (unsigned int channel = 0; channel < RSERIES_MAX_CHANNELS; channel++)
		model->counters[channel].high = wiring->terminals[channel].high;
}

int32_t model_setting(const struct module *module, enum rseries_setting setting,
		      unsigned int channel)
{
	return rseries_get(module->model.type, module->parameters, setting, channel);
}

static bool reaches_field(const struct module *module)
{
	return model_setting(module, RSERIES_PORT, 0) &&
	       !(module->diagnostics & IORAIL_DIAG_BROKEN_CABLE);
}

bool model_operates(const struct module *module)
{
	return reaches_field(module) &&
	       model_setting(module, RSERIES_STATE, 0) == RSERIES_OPERATION;
}

uint32_t model_report(const struct module *module, uint8_t *inputs)
{
	uint32_t diagnostics = module->diagnostics;

	if (!model_setting(module, RSERIES_CABLE_DETECTION, 0))
		diagnostics &= ~IORAIL_DIAG_BROKEN_CABLE;
	if (!model_operates(module))
		memset(inputs, 0, IORAIL_SLOT_BYTES);
	else if (module->model.type->kind & RSERIES_ANALOG)
		diagnostics |= analog_report(module, inputs);
	else if (module->model.type->kind == RSERIES_COUNTER && !module->forced)
		counters_report(module, inputs);
	return diagnostics;
}

static uint32_t safety_value(const struct module *module, unsigned int channel)
{
	switch (model_setting(module, RSERIES_SAFETY_MODE, channel)) {
	case RSERIES_PRESET:
		return (uint32_t)model_setting(module, RSERIES_SAFETY_VALUE, channel);
	case RSERIES_HOLD:
		return iorail_channel_get(&module->identity.output, module->terminals, channel);
	default:
		return 0;
	}
}

void model_output(const struct module *module, uint8_t terminals[IORAIL_SLOT_BYTES])
{
	const struct iorail_data *shape = &module->identity.output;

	memset(terminals, 0, IORAIL_SLOT_BYTES);
	if (model_operates(module)) {
		memcpy(terminals, module->model.driven, shape->size);
	} else if (reaches_field(module)) {
		for (unsigned int channel = 0; channel < shape->channels; channel++)
			iorail_channel_set(shape, terminals, channel,
					   safety_value(module, channel));
	}
}

static bool is_connected(const struct module *module, unsigned int channel)
{
	return reaches_field(module) && !module->model.wiring->terminals[channel].broken;
}

void model_measure(const struct module *module, unsigned int channel,
		   char reading[MODEL_READING_BYTES])
{
	const struct rseries_type *type = module->model.type;
	int32_t step_ms = model_setting(module, RSERIES_STEP_MS, channel);

	if (type->kind == RSERIES_AO)
		snprintf(reading, MODEL_READING_BYTES, "%.3f %s",
			 is_connected(module, channel) ? analog_output(module, channel) : 0,
			 type->quantity == QUANTITY_CURRENT ? "mA" : "V");
	else if (iorail_channel_get(&module->identity.output, module->terminals, channel))
		snprintf(reading, MODEL_READING_BYTES, "period %d ms, high %d ms, offset %d ms",
			 step_ms * model_setting(module, RSERIES_PERIOD_STEPS, channel),
			 step_ms * model_setting(module, RSERIES_DUTY_STEPS, channel),
			 model_setting(module, RSERIES_OFFSET_MS, channel));
	else
		snprintf(reading, MODEL_READING_BYTES, "off");
}

static int clear_counters(struct model *model, const struct iorail_service *service)
{
	if (service->length != 2)
		return -EREMOTEIO;
	for (unsigned int channel = 0; channel < model->type->channels; channel++) {
		if (service->data[channel / 8] >> channel % 8 & 1)
			model->counters[channel].count = 0;
	}
	return 0;
}

static int send_hart(struct module *module, const struct iorail_service *service)
{
	struct model *model = &module->model;
	unsigned int channel = service->data[0];
	const struct terminal *terminal;
	double loop_ma = IDLE_LOOP_MA;

	if (service->length < 2 || service->length > sizeof(service->data) ||
	    channel >= model->type->channels)
		return -EREMOTEIO;
	terminal = &model->wiring->terminals[channel];
	if (model->type->kind == RSERIES_AO)
		loop_ma = analog_output(module, channel);
	else if (terminal->quantity == QUANTITY_CURRENT)
		loop_ma = terminal->value;
	hart_send(&model->modem, service->data + 1, service->length - 1,
		  terminal->hart && is_connected(module, channel) ? &loop_ma : NULL,
		  monotonic_ns());
	return 0;
}

static int run_command(struct module *module, struct iorail_service *service)
{
	const struct rseries_type *type = module->model.type;
	int result = -EOPNOTSUPP;

	if (service->offset == RSERIES_CLEAR_COUNTERS && type->kind == RSERIES_COUNTER)
		result = clear_counters(&module->model, service);
	else if (service->offset == RSERIES_SEND_HART && type->hart)
		result = send_hart(module, service);
	service->length = 0;
	return result;
}

static bool are_valid(const struct module *module, const struct iorail_service *service)
{
	return !service->offset && service->length == module->identity.parameter_size &&
	       rseries_parameters_are_valid(module->model.type, service->data);
}

int model_serve(struct module *module, struct iorail_service *service)
{
	counters_follow(module, monotonic_ns());
	switch (service->code) {
	case IORAIL_MODULE_COMMAND:
		return run_command(module, service);
	case IORAIL_WRITE_PARAMETERS:
		return are_valid(module, service) ? MODEL_PASSES : -EREMOTEIO;
	case IORAIL_WRITE_MEMORY:
		return -EOPNOTSUPP;
	case IORAIL_READ_MEMORY:
		hart_fill_mailbox(&module->model.modem, module->memory, monotonic_ns());
		return MODEL_PASSES;
	default:
		return MODEL_PASSES;
	}
}
