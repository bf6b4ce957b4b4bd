// SPDX-License-Identifier: GPL-2.0
#include "sim/rack.h"

#include <errno.h>
#include <iorail.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/clock.h"
#include "common/slots.h"
#include "sim/terminals.h"

struct rack *rack_new(const struct rackfile *file, uint64_t now_ns)
{
	struct rack *rack = calloc(1, sizeof(*rack));

	if (!rack)
		return NULL;
	rack->file = file;
	rack->start_ns = now_ns;
	rack->field_power = file->field_power;
	memcpy(rack->supplies, file->supplies, sizeof(rack->supplies));
	rack->switches = file->switches;
	for_each_slot(slot, file->occupied) {
		rack->wirings[slot] = file->slots[slot].wiring;
		rack_plug(rack, slot, &file->slots[slot].module);
		if (file->slots[slot].bootloader) {
			rack->modules[slot].flash.erased = true;
			rack->modules[slot].identity.flags = IORAIL_MODULE_BOOTLOADER;
		}
		memcpy(rack->modules[slot].inputs, file->slots[slot].input.bytes,
		       IORAIL_SLOT_BYTES);
	}
	return rack;
}

void rack_plug(struct rack *rack, unsigned int slot, const struct iorail_module *type)
{
	rack->modules[slot].identity = *type;
	rack->modules[slot].identity.serial = ++rack->last_serial;
	rack->modules[slot].identity.firmware_size = MODULE_FIRMWARE_BYTES;
	model_power_up(&rack->modules[slot], terminals_wiring(rack, slot));
	rack->occupied |= IORAIL_SLOT_BIT(slot);
	terminals_share_inputs(rack, terminals_partner(rack, slot));
}

static bool in_bootloader(const struct module *module)
{
	return module->identity.flags & IORAIL_MODULE_BOOTLOADER;
}

/* Only the flash, and what the field does to the module, outlast this. */
static void restart(struct rack *rack, unsigned int slot, struct module before)
{
	struct module *module = &rack->modules[slot];

	*module = (struct module){ .identity = before.identity,
				   .forced = before.forced,
				   .diagnostics = before.diagnostics,
				   .flash = before.flash };
	memcpy(module->inputs, before.inputs, sizeof(module->inputs));
	model_power_up(module, terminals_wiring(rack, slot));
}

void rack_replug(struct rack *rack, unsigned int slot)
{
	struct module *pulled = &rack->pulled[slot];

	pulled->identity.flags = pulled->flash.erased ? IORAIL_MODULE_BOOTLOADER : 0;
	restart(rack, slot, *pulled);
	rack->occupied |= IORAIL_SLOT_BIT(slot);
	terminals_share_inputs(rack, terminals_partner(rack, slot));
}

static void follow_model(struct rack *rack, unsigned int slot)
{
	uint8_t terminals[IORAIL_SLOT_BYTES];

	if (in_bootloader(&rack->modules[slot]))
		return;
	model_output(&rack->modules[slot], terminals);
	memcpy(rack->modules[slot].terminals, terminals, sizeof(terminals));
}

void rack_set_terminals(struct rack *rack, unsigned int slot, const uint8_t *values)
{
	struct module *module = &rack->modules[slot];

	if (in_bootloader(module))
		return;
	if (!module->model.type) {
		memcpy(module->terminals, values, module->identity.output.size);
		return;
	}
	memcpy(module->model.driven, values, module->identity.output.size);
	follow_model(rack, slot);
}

void rack_unplug(struct rack *rack, unsigned int slot)
{
	rack->pulled[slot] = rack->modules[slot];
	memset(&rack->modules[slot], 0, sizeof(rack->modules[slot]));
	rack->occupied &= ~IORAIL_SLOT_BIT(slot);
}

void rack_bind(struct rack *rack, unsigned int slot)
{
	struct module *module = &rack->modules[slot];

	module->bound = true;
	memset(module->hold, 0, sizeof(module->hold));
	memset(module->preset, 0, sizeof(module->preset));
}

static void fall_back(struct rack *rack, unsigned int slot)
{
	struct module *module = &rack->modules[slot];
	uint8_t safe[IORAIL_SLOT_BYTES];

	module->fed = false;
	if (rack->has_firmware)
		return;
	for (size_t i = 0; i < sizeof(safe); i++)
		safe[i] = (module->terminals[i] & module->hold[i]) | module->preset[i];
	rack_set_terminals(rack, slot, safe);
	module->bound = false;
}

void rack_set_silent(struct rack *rack, unsigned int slot, bool silent)
{
	rack->modules[slot].silent = silent;
	if (silent)
		fall_back(rack, slot);
}

void rack_set_link_down(struct rack *rack, bool down)
{
	rack->link_down = down;
	if (!down)
		return;
	for_each_slot(slot, rack->occupied)
		fall_back(rack, slot);
}

void rack_set_cable(struct rack *rack, unsigned int slot, bool broken)
{
	struct module *module = &rack->modules[slot];

	module->diagnostics &= ~IORAIL_DIAG_BROKEN_CABLE;
	module->diagnostics |= broken ? IORAIL_DIAG_BROKEN_CABLE : 0;
	if (module->model.type)
		follow_model(rack, slot);
}

bool rack_answers(const struct rack *rack, unsigned int slot)
{
	return (rack->occupied & IORAIL_SLOT_BIT(slot)) && !rack->link_down &&
	       !rack->modules[slot].silent;
}

void rack_drive(struct rack *rack, unsigned int slot, const uint8_t *outputs)
{
	if (!rack_answers(rack, slot) || in_bootloader(&rack->modules[slot]))
		return;
	rack_set_terminals(rack, slot, outputs);
	rack->modules[slot].fed = true;
}

/* A wire outlasts the module at its far end, and carries 0 if there is no such output now. */
static uint32_t wire_value(const struct rack *rack, unsigned int slot, unsigned int channel)
{
	const struct module *source = &rack->modules[terminals_module(rack, slot)];

	if (channel >= source->identity.output.channels)
		return 0;
	return iorail_channel_get(&source->identity.output, rack->terminals[slot].values, channel);
}

static void sample_slot(struct rack *rack, unsigned int slot, uint64_t time_ns)
{
	const struct rackfile_slot *field = &rack->file->slots[slot];
	struct module *module = &rack->modules[terminals_module(rack, slot)];
	const struct iorail_data *input = &module->identity.input;
	unsigned int wires = rack->file->slots[field->wire].module.output.channels;

	for (unsigned int i = 0; i < MIN(input->channels, wires); i++)
		iorail_channel_set(input, module->inputs, i, wire_value(rack, field->wire, i));

	for (unsigned int i = 0; i < MIN(input->channels, RACKFILE_CHANNELS); i++) {
		const struct signal *signal = &field->channels[i].signal;

		if (signal->kind == SIGNAL_WIRE)
			iorail_channel_set(input, module->inputs, i,
					   wire_value(rack, signal->slot, signal->channel));
		else if (signal->kind != SIGNAL_NONE)
			iorail_channel_set(input, module->inputs, i,
					   (uint32_t)signal_value(signal, time_ns));
	}
}

void rack_sample(struct rack *rack, uint64_t now_ns)
{
	for_each_slot(slot, rack->file->wired | rack->file->waving) {
		unsigned int reader = terminals_module(rack, slot);

		if (rack->modules[reader].forced)
			continue;
		sample_slot(rack, slot, now_ns - rack->start_ns);
		terminals_share_inputs(rack, reader);
	}
	for_each_slot(slot, rack->occupied)
		counters_follow(&rack->modules[slot], now_ns);
}

bool rack_is_moving(const struct rack *rack)
{
	for_each_slot(slot, rack->occupied) {
		const struct wiring *wiring = rack->modules[slot].model.wiring;

		for (unsigned int channel = 0; channel < RSERIES_MAX_CHANNELS; channel++) {
			if (wiring->terminals[channel].quantity == QUANTITY_FREQUENCY)
				return true;
		}
	}
	return rack->file->waving;
}

uint32_t rack_read_inputs(const struct rack *rack, unsigned int slot, uint8_t *inputs)
{
	const struct module *module = &rack->modules[slot];

	memcpy(inputs, module->inputs, IORAIL_SLOT_BYTES);
	if (module->model.type)
		return model_report(module, inputs);
	if (module->diagnostics & IORAIL_DIAG_BROKEN_CABLE && terminals_partner(rack, slot))
		memset(inputs, 0, IORAIL_SLOT_BYTES);
	return module->diagnostics;
}

static int transfer(struct iorail_service *service, uint8_t *store, uint32_t size, bool write)
{
	if (!size)
		return -EOPNOTSUPP;
	if (service->length > sizeof(service->data) || service->offset > size ||
	    service->length > size - service->offset)
		return -EREMOTEIO;
	if (write)
		memcpy(store + service->offset, service->data, service->length);
	else
		memcpy(service->data, store + service->offset, service->length);
	return 0;
}

static int store_safe_state(struct module *module, const struct iorail_service *service)
{
	unsigned int size = module->identity.output.size;

	if (service->length != 2 * size)
		return -EREMOTEIO;
	memcpy(module->hold, service->data, size);
	memcpy(module->preset, service->data + size, size);
	return 0;
}

static int serve(struct rack *rack, struct iorail_service *service)
{
	struct module *module = &rack->modules[service->slot];

	switch (service->code) {
	case IORAIL_READ_PARAMETERS:
	case IORAIL_WRITE_PARAMETERS:
		return transfer(service, module->parameters, module->identity.parameter_size,
				service->code == IORAIL_WRITE_PARAMETERS);
	case IORAIL_READ_MEMORY:
	case IORAIL_WRITE_MEMORY:
		return transfer(service, module->memory,
				MIN(module->identity.memory_size, MODULE_MEMORY_BYTES),
				service->code == IORAIL_WRITE_MEMORY);
	case IORAIL_WRITE_SAFE_STATE:
		return store_safe_state(module, service);
	case IORAIL_IDENTIFY:
		rack_bind(rack, service->slot);
		service->length = sizeof(module->identity);
		memcpy(service->data, &module->identity, sizeof(module->identity));
		return 0;
	default:
		return -EOPNOTSUPP;
	}
}

static int serve_update(struct rack *rack, struct iorail_service *service)
{
	struct module *module = &rack->modules[service->slot];
	bool was_in_bootloader = in_bootloader(module);
	int result = bootloader_serve(module, service);

	if (in_bootloader(module) == was_in_bootloader)
		return result;
	restart(rack, service->slot, *module);
	module->restarted = true;
	terminals_settle(rack, (struct moment){ rack->settled_cycle, monotonic_ns() });
	return result;
}

int rack_serve(struct rack *rack, struct iorail_service *service)
{
	struct module *module;
	int result;

	if (service->slot > IORAIL_MAX_SLOT || !rack_answers(rack, service->slot))
		return -ETIMEDOUT;
	module = &rack->modules[service->slot];
	if (service->code == IORAIL_ENTER_BOOTLOADER ||
	    (in_bootloader(module) && service->code != IORAIL_IDENTIFY))
		return serve_update(rack, service);
	if (!module->model.type)
		return serve(rack, service);

	result = model_serve(module, service);
	if (result == MODEL_PASSES)
		result = serve(rack, service);
	follow_model(rack, service->slot);
	terminals_settle(rack, (struct moment){ rack->settled_cycle, monotonic_ns() });
	return result;
}
