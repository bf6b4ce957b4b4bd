// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/shape.h"

#include "common/parse.h"
#include "daemon/station/bits.h"

#include <iorail.h>
#include <stdio.h>
#include <strings.h>

char *shape_format(char text[SHAPE_TEXT_BYTES], const struct iorail_data *shape)
{
	if (shape->type == IORAIL_DATA_NONE)
		snprintf(text, SHAPE_TEXT_BYTES, "none");
	else
		snprintf(text, SHAPE_TEXT_BYTES, "%u x %u bit, %s data", shape->channels,
			 shape->channel_bits, iorail_data_type_name(shape->type));
	return text;
}

bool shape_parse(const char *text, struct iorail_data *shape)
{
	char channels_text[5], bits_text[3], type_text[5];
	uint32_t channels, bits;
	int end = 0;

	if (strcasecmp(text, "none") == 0) {
		*shape = (struct iorail_data){ 0 };
		return true;
	}
	sscanf(text, "%4[0-9] x %2[0-9] bit , %4s data%n", channels_text, bits_text, type_text,
	       &end);
	if (!end || text[end] || !parse_number(bits_text, 1, 32, &bits) ||
	    (bits != 1 && bits != 8 && bits != 16 && bits != 32) ||
	    !parse_number(channels_text, 1, IORAIL_SLOT_BYTES * 8 / bits, &channels))
		return false;
	for (unsigned int type = IORAIL_DATA_BIT; type <= IORAIL_DATA_WORD; type++) {
		if (strcasecmp(type_text, iorail_data_type_name(type)) != 0)
			continue;
		*shape = (struct iorail_data){
			.type = (uint8_t)type,
			.channel_bits = (uint8_t)bits,
			.channels = (uint16_t)channels,
			.size = (uint16_t)bits_to_bytes(channels * bits),
		};
		return true;
	}
	return false;
}
