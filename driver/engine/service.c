// SPDX-License-Identifier: GPL-2.0
/* Users' service messages: who may send which, and what an answer must look like. */
#include "internal.h"

static bool only_reads(u32 code)
{
	return code == IORAIL_READ_PARAMETERS || code == IORAIL_READ_MEMORY;
}

static bool is_update_step(u32 code)
{
	return code >= IORAIL_ENTER_BOOTLOADER && code <= IORAIL_START_FIRMWARE;
}

static int check_extent(const struct iorail_module *module, const struct iorail_service *request)
{
	switch (request->code) {
	case IORAIL_READ_PARAMETERS:
	case IORAIL_WRITE_PARAMETERS:
		if (request->offset || request->length != module->parameter_size)
			return -ERANGE;
		return request->length ? 0 : -EOPNOTSUPP;
	case IORAIL_READ_MEMORY:
	case IORAIL_WRITE_MEMORY:
		if (!request->length ||
		    (u64)request->offset + request->length > module->memory_size)
			return -ERANGE;
		return 0;
	case IORAIL_ENTER_BOOTLOADER:
		return (request->offset & ~IORAIL_ENTER_FORCE) || request->length ? -ERANGE : 0;
	case IORAIL_ERASE_FIRMWARE:
		return request->offset || !request->length ? -ERANGE : 0;
	case IORAIL_WRITE_FIRMWARE:
		if (!request->length ||
		    (u64)request->offset + request->length > module->firmware_size)
			return -ERANGE;
		return 0;
	case IORAIL_START_FIRMWARE:
		return request->offset || request->length ? -ERANGE : 0;
	default:
		return 0;
	}
}

int iorail_engine_begin_service(struct iorail_engine *engine, const struct iorail_client *client,
				const struct iorail_service *request)
{
	const struct iorail_image *image = engine->image;
	bool known = request->code >= IORAIL_READ_PARAMETERS &&
		     request->code <= IORAIL_START_FIRMWARE;
	bool changes = known && !only_reads(request->code);
	int err;

	if (image->status.state == IORAIL_GONE)
		return -ENODEV;
	if (changes && client && !client->writable)
		return -EBADF;
	if (!known || !iorail_slot_is_valid(request->slot) ||
	    !iorail_is_zero(request->reserved, sizeof(request->reserved)))
		return -EINVAL;
	if (request->length > IORAIL_SERVICE_BYTES)
		return -ERANGE;
	if (request->topology != image->status.topology)
		return -ESTALE;
	if (!iorail_has_slot(image->status.slots, request->slot))
		return -ENXIO;

	err = check_extent(&image->modules[request->slot], request);
	if (err)
		return err;
	if (is_update_step(request->code))
		return client ? iorail_begin_update_step(engine, client, request) : -EINVAL;
	if (changes && iorail_has_slot(iorail_taken_slots(engine, client), request->slot))
		return -EBUSY;
	return image->slots[request->slot].state == IORAIL_SLOT_OK ? 0 : -EHOSTDOWN;
}

int iorail_engine_end_service(struct iorail_engine *engine, const struct iorail_service *request,
			      struct iorail_service *answer, int result)
{
	struct iorail_engine_slot *own = &engine->slots[request->slot];

	if (is_update_step(request->code))
		iorail_end_update_step(engine, request);
	if (result)
		return engine->image->status.state == IORAIL_GONE ? -ENODEV : result;

	if (only_reads(request->code)) {
		if (answer->length != request->length)
			return -EREMOTEIO;
	} else if (request->code != IORAIL_MODULE_COMMAND) {
		*answer = *request;
	} else if (answer->length > IORAIL_SERVICE_BYTES) {
		return -EREMOTEIO;
	}
	memset(answer->data + answer->length, 0, IORAIL_SERVICE_BYTES - answer->length);

	if (request->code == IORAIL_WRITE_PARAMETERS) {
		memcpy(own->parameters, request->data, request->length);
		own->has_parameters = true;
		engine->unconfigured &= ~IORAIL_SLOT_BIT(request->slot);
		iorail_share_parameters(engine, request->slot);
	}
	return 0;
}
