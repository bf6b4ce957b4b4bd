// SPDX-License-Identifier: GPL-2.0
/* Frames to characters and back: a CRC-32, consistent overhead byte stuffing, and delimiters. */
#include <linux/crc32.h>
#include <linux/string.h>

#include "protocol.h"

#define IORAIL_WIRE_FULL_BLOCK	0xff

static __le32 iorail_wire_crc(const u8 *bytes, size_t size)
{
	return cpu_to_le32(~crc32_le(~0U, bytes, size));
}

/* @frame needs room for the CRC after its @size bytes. Returns the number of @characters. */
size_t iorail_wire_encode(u8 *characters, u8 *frame, size_t size)
{
	__le32 crc = iorail_wire_crc(frame, size);
	size_t block = 1, end = 2, i;

	memcpy(frame + size, &crc, sizeof(crc));
	characters[0] = 0;
	for (i = 0; i < size + sizeof(crc); i++) {
		if (frame[i])
			characters[end++] = frame[i];
		if (!frame[i] || end - block == IORAIL_WIRE_FULL_BLOCK) {
			characters[block] = end - block;
			block = end++;
		}
	}
	characters[block] = end - block;
	characters[end] = 0;
	return end + 1;
}

static void iorail_wire_keep(struct iorail_wire_decoder *decoder, u8 byte)
{
	if (decoder->size < sizeof(decoder->bytes))
		decoder->bytes[decoder->size++] = byte;
	else
		decoder->spoilt = true;
}

static size_t iorail_wire_finish(struct iorail_wire_decoder *decoder)
{
	bool whole = !decoder->spoilt && !decoder->run && decoder->size > IORAIL_WIRE_CRC_BYTES;
	size_t size = decoder->size - IORAIL_WIRE_CRC_BYTES;
	__le32 crc;

	decoder->size = 0;
	decoder->run = 0;
	decoder->zero_due = false;
	decoder->spoilt = false;
	if (!whole)
		return 0;

	crc = iorail_wire_crc(decoder->bytes, size);
	return memcmp(decoder->bytes + size, &crc, sizeof(crc)) ? 0 : size;
}

/* Returns the size of the sound answer that @character ends, or 0. */
size_t iorail_wire_decode(struct iorail_wire_decoder *decoder, u8 character)
{
	if (!character)
		return iorail_wire_finish(decoder);

	if (decoder->run) {
		decoder->run--;
		iorail_wire_keep(decoder, character);
		return 0;
	}
	if (decoder->zero_due)
		iorail_wire_keep(decoder, 0);
	decoder->run = character - 1;
	decoder->zero_due = character != IORAIL_WIRE_FULL_BLOCK;
	return 0;
}
