/* SPDX-License-Identifier: GPL-2.0 */
/* Where a channel is in each protocol, for the protocols and for those who list the places. */
#ifndef STATION_ADDRESSES_H
#define STATION_ADDRESSES_H

#include "daemon/station/assemblies.h"

/*
 * Where the packed images begin, as wire addresses. Bit n of an image is at bit address base + n,
 * and is also bit n % 16 of register base + n / 16.
 */
#define MODBUS_INPUT_REGISTER_BASE 0x0000
#define MODBUS_OUTPUT_REGISTER_BASE 0x0800
#define MODBUS_INPUT_BIT_BASE 0x0000 /* discrete inputs */
#define MODBUS_OUTPUT_BIT_BASE 0x1000 /* coils */

struct channel_addresses {
	unsigned int width; /* in bits */
	struct {
		unsigned int word, bit; /* a register, and the first bit there */
		unsigned int bit_address;
	} modbus;
	struct {
		unsigned int assembly, byte, bit;
	} enip;
};

/* The slot must have a place in @layout. */
static inline struct channel_addresses addresses_of(const struct layout *layout,
						    enum direction direction, unsigned int slot,
						    const struct iorail_data *shape,
						    unsigned int channel)
{
	unsigned int first =
		layout->images[direction].places[slot].first + channel * shape->channel_bits;
	bool input = direction == DIRECTION_INPUT;

	return (struct channel_addresses){
		.width = shape->channel_bits,
		.modbus.word = (input ? MODBUS_INPUT_REGISTER_BASE : MODBUS_OUTPUT_REGISTER_BASE) +
			       first / 16,
		.modbus.bit = first % 16,
		.modbus.bit_address =
			(input ? MODBUS_INPUT_BIT_BASE : MODBUS_OUTPUT_BIT_BASE) + first,
		.enip = { input ? ASSEMBLY_INPUTS : ASSEMBLY_OUTPUTS, first / 8, first % 8 },
	};
}

#endif
