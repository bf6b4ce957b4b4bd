/* SPDX-License-Identifier: GPL-2.0 */
/* Runs of bits in an image, where bit 0 is the lowest bit of byte 0. */
#ifndef STATION_BITS_H
#define STATION_BITS_H

#include <stdint.h>

static inline unsigned int bits_to_bytes(unsigned int bits)
{
	return (bits + 7) / 8;
}

/* Copies @count bits between two buffers. The other bits of @to stay as they are. */
void bits_copy(uint8_t *to, unsigned int to_bit, const uint8_t *from, unsigned int from_bit,
	       unsigned int count);

#endif
