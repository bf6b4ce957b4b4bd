// SPDX-License-Identifier: GPL-2.0
#include "iorail_boot.h"

#include "iorail_bytes.h"

/* Offsets in an image's header. */
enum field {
	FORMAT = 8,
	VENDOR = 10,
	ID = 12,
	REVISION = 16,
	SIZE = 20,
	IMAGE_CRC = 24,
	HEADER_BYTES = 32,
};

#define KNOWN_FORMAT 1

static bool header_suits(const struct iorail_unit_identity *identity,
			 const struct iorail_unit_message *message)
{
	const uint8_t *header = message->data;

	return message->length == HEADER_BYTES &&
	       crc_over(CRC_START, header, HEADER_BYTES) == CRC_RESIDUE &&
	       get(header + FORMAT, 2) == KNOWN_FORMAT &&
	       get(header + VENDOR, 2) == identity->vendor && get(header + ID, 4) == identity->id &&
	       get(header + SIZE, 4) && get(header + SIZE, 4) <= identity->firmware_size;
}

static enum iorail_unit_status erase(struct iorail_boot *boot, const struct iorail_boot_port *port,
				     void *context, const uint8_t *header)
{
	enum iorail_unit_status status = port->invalidate(context);

	*boot = (struct iorail_boot){ .crc = CRC_START };
	if (status == IORAIL_UNIT_DONE)
		boot->image = (struct iorail_boot_image){ (uint16_t)get(header + REVISION, 2),
							  get(header + SIZE, 4),
							  get(header + IMAGE_CRC, 4) };
	return status;
}

static enum iorail_unit_status write_block(struct iorail_boot *boot,
					   const struct iorail_boot_port *port, void *context,
					   struct iorail_unit_message *message)
{
	enum iorail_unit_status status;

	if (!message->length)
		return IORAIL_UNIT_REFUSED;
	/* The host has missed our answer. */
	if (message->offset == boot->last_offset &&
	    message->length == boot->written - boot->last_offset)
		return IORAIL_UNIT_DONE;
	if (message->offset != boot->written || message->length > boot->image.size - boot->written)
		return IORAIL_UNIT_REFUSED;

	status = port->program(context, message->offset, message->data, message->length);
	if (status != IORAIL_UNIT_DONE)
		return status;
	port->read_back(context, message->offset, message->data, message->length);
	boot->crc = crc_over(boot->crc, message->data, message->length);
	boot->last_offset = message->offset;
	boot->written += message->length;
	return IORAIL_UNIT_DONE;
}

static bool is_whole(const struct iorail_boot *boot)
{
	return boot->written && boot->written == boot->image.size && ~boot->crc == boot->image.crc;
}

enum iorail_unit_status iorail_boot_serve(struct iorail_boot *boot,
					  const struct iorail_boot_port *port, void *context,
					  const struct iorail_unit_identity *identity,
					  struct iorail_unit_message *message)
{
	enum iorail_unit_status status = IORAIL_UNIT_REFUSED;

	if (message->code == IORAIL_UNIT_ERASE_FIRMWARE && header_suits(identity, message))
		status = erase(boot, port, context, message->data);
	else if (message->code == IORAIL_UNIT_WRITE_FIRMWARE)
		status = write_block(boot, port, context, message);
	else if (message->code == IORAIL_UNIT_START_FIRMWARE && is_whole(boot))
		status = port->launch(context, &boot->image);

	if (status == IORAIL_UNIT_DONE)
		message->length = 0;
	return status;
}
