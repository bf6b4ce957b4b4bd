/* SPDX-License-Identifier: GPL-2.0 */
/* The straight line from an analog channel's raw values to its engineering unit. */
#ifndef COMMON_SCALE_H
#define COMMON_SCALE_H

#include <stdbool.h>
#include <stdint.h>

#define SCALE_UNIT_BYTES 16

struct scale {
	int64_t raw_low, raw_high;
	double low, high;
	char unit[SCALE_UNIT_BYTES];
};

/* Whether the channel's raw values are in two's complement. */
static inline bool scale_is_signed(const struct scale *scale)
{
	return scale->raw_low < 0;
}

static inline double scale_value(const struct scale *scale, unsigned int bits, uint32_t raw)
{
	int64_t number = raw;

	if (scale_is_signed(scale) && raw >> (bits - 1))
		number -= INT64_C(1) << bits;
	return scale->low + (double)(number - scale->raw_low) * (scale->high - scale->low) /
				    (double)(scale->raw_high - scale->raw_low);
}

#endif
