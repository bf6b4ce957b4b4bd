// SPDX-License-Identifier: LGPL-2.1-or-later
/* Firmware files, as docs/module-firmware.md lays them down. */
#include <endian.h>
#include <errno.h>
#include <string.h>

#include "iorail.h"

#define MAGIC "IORAILFW"
#define FORMAT 1
#define CRC_POLYNOMIAL 0xedb88320U

struct header {
	char magic[sizeof(MAGIC) - 1];
	uint16_t format;
	uint16_t vendor;
	uint32_t id;
	uint16_t revision;
	uint16_t reserved;
	uint32_t size;
	uint32_t image_crc;
	uint32_t header_crc;
};

_Static_assert(sizeof(struct header) == IORAIL_FIRMWARE_HEADER_BYTES, "the header has padding");

static uint32_t crc_of(const void *data, size_t size)
{
	uint32_t crc = UINT32_MAX;

	for (const uint8_t *byte = data; size--; byte++) {
		crc ^= *byte;
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
	}
	return ~crc;
}

static uint32_t crc_of_header(const struct header *header)
{
	return htole32(crc_of(header, offsetof(struct header, header_crc)));
}

int iorail_firmware_pack(struct iorail_firmware *firmware, const void *image, size_t size,
			 uint8_t header[IORAIL_FIRMWARE_HEADER_BYTES])
{
	struct header made = { .magic = MAGIC,
			       .format = htole16(FORMAT),
			       .vendor = htole16(firmware->vendor),
			       .id = htole32(firmware->id),
			       .revision = htole16(firmware->revision) };

	if (!size || size > IORAIL_FIRMWARE_MAX_BYTES)
		return size ? -EFBIG : -ENODATA;
	firmware->size = (uint32_t)size;
	firmware->crc = crc_of(image, size);
	made.size = htole32(firmware->size);
	made.image_crc = htole32(firmware->crc);
	made.header_crc = crc_of_header(&made);
	memcpy(header, &made, sizeof(made));
	return 0;
}

int iorail_firmware_parse(const void *file, size_t size, struct iorail_firmware *firmware)
{
	struct header header;

	if (size < sizeof(header))
		return size ? -ENOEXEC : -ENODATA;
	memcpy(&header, file, sizeof(header));
	size -= sizeof(header);
	if (memcmp(header.magic, MAGIC, sizeof(header.magic)) != 0 ||
	    le16toh(header.format) != FORMAT)
		return -ENOEXEC;
	if (size > IORAIL_FIRMWARE_MAX_BYTES)
		return -EFBIG;
	if (header.header_crc != crc_of_header(&header) || le32toh(header.size) != size ||
	    le32toh(header.image_crc) != crc_of((const uint8_t *)file + sizeof(header), size))
		return -EBADMSG;
	if (!size)
		return -ENODATA;

	*firmware = (struct iorail_firmware){ .id = le32toh(header.id),
					      .vendor = le16toh(header.vendor),
					      .revision = le16toh(header.revision),
					      .size = (uint32_t)size,
					      .crc = le32toh(header.image_crc) };
	return 0;
}

const char *iorail_flash_strerror(int error)
{
	switch (error) {
	case -ENOEXEC:
		return "it is no module firmware file, or one of a later format";
	case -ENODATA:
		return "the image is empty";
	case -EBADMSG:
		return "the file is damaged: its length or checksum is wrong";
	case -EFBIG:
		return "the image is larger than 1 MiB";
	case -ENOSPC:
		return "the image is larger than the module's flash";
	case -EMEDIUMTYPE:
		return "the image is for another type of module";
	case -EOPNOTSUPP:
		return "the module has no bootloader";
	case -EBUSY:
		return "its outputs are in use, or its partner cannot stand in";
	case -EALREADY:
		return "another update of this module is under way";
	case -EHOSTDOWN:
		return "the module was pulled, restarted or does not answer";
	case -EILSEQ:
		return "the checksum of what the module stored is wrong";
	case -ENOTRECOVERABLE:
		return "the new firmware did not start as a module of this type";
	case -ECANCELED:
		return "the update was stopped";
	default:
		return iorail_strerror(error);
	}
}
