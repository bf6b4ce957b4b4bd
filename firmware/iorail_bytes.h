/* SPDX-License-Identifier: GPL-2.0 */
/* Little-endian numbers and the CRC. Only for the C files in this directory. */
#ifndef IORAIL_BYTES_H
#define IORAIL_BYTES_H

#include <stddef.h>
#include <stdint.h>

#define CRC_START 0xffffffffU
#define CRC_RESIDUE 0xdebb20e3U /* of any bytes followed by their own CRC */

static inline uint32_t get(const uint8_t *bytes, unsigned int size)
{
	uint32_t value = 0;

	while (size--)
		value = value << 8 | bytes[size];
	return value;
}

static inline uint8_t *put(uint8_t *bytes, unsigned int size, uint32_t value)
{
	for (; size; size--, value >>= 8)
		*bytes++ = (uint8_t)value;
	return bytes;
}

static inline void copy(uint8_t *to, const uint8_t *from, size_t size)
{
	while (size--)
		*to++ = *from++;
}

static inline uint32_t crc_step(uint32_t crc, uint8_t byte)
{
	static const uint32_t nibbles[16] = {
		0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4,
		0x4db26158, 0x5005713c, 0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c,
		0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c,
	};

	crc ^= byte;
	crc = crc >> 4 ^ nibbles[crc & 15];
	return crc >> 4 ^ nibbles[crc & 15];
}

static inline uint32_t crc_over(uint32_t crc, const uint8_t *bytes, size_t size)
{
	while (size--)
		crc = crc_step(crc, *bytes++);
	return crc;
}

#endif
