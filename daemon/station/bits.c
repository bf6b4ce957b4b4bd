// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/bits.h"

#include <string.h>

void bits_copy(uint8_t *to, unsigned int to_bit, const uint8_t *from, unsigned int from_bit,
	       unsigned int count)
{
	unsigned int done = 0;

	if (to_bit % 8 == 0 && from_bit % 8 == 0) {
		memcpy(to + to_bit / 8, from + from_bit / 8, count / 8);
		done = count / 8 * 8;
	}

	/* Each step goes as far as the nearest byte boundary on either side. */
	while (done < count) {
		unsigned int to_shift = (to_bit + done) % 8;
		unsigned int from_shift = (from_bit + done) % 8;
		unsigned int room = 8 - (to_shift > from_shift ? to_shift : from_shift);
		unsigned int step = count - done < room ? count - done : room;
		unsigned int mask = ((1U << step) - 1) << to_shift;
		unsigned int value = from[(from_bit + done) / 8] >> from_shift << to_shift;
		uint8_t *target = &to[(to_bit + done) / 8];

		*target = (uint8_t)((*target & ~mask) | (value & mask));
		done += step;
	}
}
