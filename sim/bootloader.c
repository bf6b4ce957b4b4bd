// SPDX-License-Identifier: GPL-2.0
#include "sim/bootloader.h"

#include <errno.h>
#include <string.h>

#include "sim/rack.h"

static enum iorail_unit_status invalidate(void *context)
{
	struct module *module = context;

	module->flash.erased = true;
	return IORAIL_UNIT_DONE;
}

static enum iorail_unit_status program(void *context, uint32_t offset, const uint8_t *data,
				       size_t size)
{
	struct flash *flash = &((struct module *)context)->flash;

	if (offset && flash->condition == FLASH_STALLED)
		return IORAIL_UNIT_BUSY;
	memcpy(flash->block, data, size);
	if (!offset && flash->condition == FLASH_WORN)
		flash->block[0] ^= 1;
	return IORAIL_UNIT_DONE;
}

static void read_back(void *context, uint32_t offset, uint8_t *data, size_t size)
{
	const struct module *module = context;

	(void)offset;
	memcpy(data, module->flash.block, size);
}

static enum iorail_unit_status launch(void *context, const struct iorail_boot_image *image)
{
	struct module *module = context;

	module->flash.erased = false;
	module->flash.image = *image;
	module->identity.revision = image->revision;
	module->identity.flags &= ~IORAIL_MODULE_BOOTLOADER;
	return IORAIL_UNIT_DONE;
}

int bootloader_serve(struct module *module, struct iorail_service *service)
{
	static const struct iorail_boot_port port = { invalidate, program, read_back, launch };
	const struct iorail_unit_identity identity = {
		.id = module->identity.id,
		.vendor = module->identity.vendor,
		.firmware_size = module->identity.firmware_size,
	};
	struct iorail_unit_message message = { .code = (uint8_t)service->code,
					       .offset = service->offset,
					       .length = (uint16_t)service->length };
	enum iorail_unit_status status = IORAIL_UNIT_DONE;

	memcpy(message.data, service->data, sizeof(message.data));
	if (service->code == IORAIL_ENTER_BOOTLOADER)
		module->identity.flags |= IORAIL_MODULE_BOOTLOADER;
	else
		status = iorail_boot_serve(&module->boot, &port, module, &identity, &message);
	service->length = 0;
	if (status == IORAIL_UNIT_BUSY)
		return -ETIMEDOUT;
	return status == IORAIL_UNIT_DONE ? 0 : -EREMOTEIO;
}
