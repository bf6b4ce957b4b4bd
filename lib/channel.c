// SPDX-License-Identifier: LGPL-2.1-or-later
/* Channels within a slot's bytes. */
#include "iorail.h"

uint32_t iorail_channel_get(const struct iorail_data *shape, const uint8_t *data,
			    unsigned int channel)
{
	unsigned int width = shape->channel_bits / 8;
	uint32_t value = 0;

	if (shape->channel_bits == 1)
		return data[channel / 8] >> channel % 8 & 1;

	for (unsigned int i = 0; i < width; i++)
		value |= (uint32_t)data[channel * width + i] << 8 * i;
	return value;
}

void iorail_channel_set(const struct iorail_data *shape, uint8_t *data, unsigned int channel,
			uint32_t value)
{
	unsigned int width = shape->channel_bits / 8;

	if (shape->channel_bits == 1) {
		data[channel / 8] &= (uint8_t) ~(1U << channel % 8);
		data[channel / 8] |= (uint8_t)((value & 1) << channel % 8);
	}
	for (unsigned int i = 0; i < width; i++)
		data[channel * width + i] = (uint8_t)(value >> 8 * i);
}
