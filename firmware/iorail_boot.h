/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A module's bootloader, as far as it is the same on every microcontroller: "Firmware update" in
 * docs/backplane-protocol.md. Call it from the port's serve(), beside iorail_unit.c.
 */
#ifndef IORAIL_BOOT_H
#define IORAIL_BOOT_H

#include "iorail_unit.h"

/* What a header announces. */
struct iorail_boot_image {
	uint16_t revision;
	uint32_t size;
	uint32_t crc;
};

/* The flash. A call that returns IORAIL_UNIT_BUSY is made again, with the same arguments. */
struct iorail_boot_port {
	/* From now on, and after a loss of power, the module must start in its bootloader. */
	enum iorail_unit_status (*invalidate)(void *context);
	/* Blocks come in order. Erase each page as it is reached, so that no call takes long. */
	enum iorail_unit_status (*program)(void *context, uint32_t offset, const uint8_t *data,
					   size_t size);
	/* Reads the block that has just been programmed. */
	void (*read_back)(void *context, uint32_t offset, uint8_t *data, size_t size);
	/* Marks the image as good, and starts it once the reply has left. */
	enum iorail_unit_status (*launch)(void *context, const struct iorail_boot_image *image);
};

/* Starts zeroed. */
struct iorail_boot {
	struct iorail_boot_image image; /* its size is 0 until the old one has been invalidated */
	uint32_t written;
	uint32_t last_offset;
	uint32_t crc; /* of what was read back */
};

/* Serves any message that reaches a module in its bootloader. */
enum iorail_unit_status iorail_boot_serve(struct iorail_boot *boot,
					  const struct iorail_boot_port *port, void *context,
					  const struct iorail_unit_identity *identity,
					  struct iorail_unit_message *message);

#endif
