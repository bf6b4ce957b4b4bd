// SPDX-License-Identifier: GPL-2.0
/* Areas that consist of many small values, of which one request may read any run. */
#include "daemon/modbus/map.h"

static uint16_t read_word(struct map_access *access, unsigned int offset)
{
	const struct map_row *row = access->row;
	unsigned int address = row->address + (row->unit ? offset % row->unit : offset);
	const struct map_part *part = row->parts;
	unsigned int index;

	while (part->words && address - part->address >= part->words)
		part++;
	if (!part->words)
		return 0;
	index = address - part->address;
	access->slot = row->unit ? offset / row->unit + 1 : 0;
	if (part->slot_words) {
		access->slot = index / part->slot_words + 1;
		index %= part->slot_words;
	}
	if (part->get_word)
		return part->get_word(access, part->argument, index);
	return (uint16_t)(part->get(access, part->argument) >> 16 * index);
}

enum pdu_exception map_read_parts(struct map_access *access, uint8_t *values)
{
	unsigned int first = access->bits.first / 16;

	for (unsigned int offset = first; offset < first + access->bits.count / 16; offset++)
		values = map_put(values, read_word(access, offset), 1);
	return PDU_OK;
}
