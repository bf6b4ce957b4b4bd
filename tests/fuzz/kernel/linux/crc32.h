/* SPDX-License-Identifier: GPL-2.0 */
/* All that the serial driver's codec takes from the kernel, so that it builds here. */
#ifndef FUZZ_KERNEL_CRC32_H
#define FUZZ_KERNEL_CRC32_H

#include "driver/engine/port.h"

#include <endian.h>

#define __packed __attribute__((packed))
#define cpu_to_le32 htole32

static inline u32 crc32_le(u32 crc, const u8 *bytes, size_t size)
{
	for (size_t bit = 0; bit < 8 * size; bit++)
		crc = crc >> 1 ^ ((crc ^ bytes[bit / 8] >> bit % 8) & 1 ? 0xedb88320 : 0);
	return crc;
}

#endif
