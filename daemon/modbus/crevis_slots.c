// SPDX-License-Identifier: GPL-2.0
/* Registers from 0x2000: 32 for each module. Where rows come in pairs, @argument is the direction.
 */
#include "daemon/modbus/crevis.h"
#include "daemon/station/addresses.h"
#include "daemon/station/bits.h"

#include <string.h>
#include <sys/param.h>

#define PADDED_PARAMETER_WORDS 4 /* "up to 8 bytes" */
#define OFFSET_BYTES 2

static const struct iorail_module *module(struct map_access *access)
{
	return &map_status(access)->modules[access->slot];
}

static const struct iorail_data *shape(struct map_access *access)
{
	return access->row->argument == DIRECTION_INPUT ? &module(access)->input :
							  &module(access)->output;
}

static const struct image_layout *image(struct map_access *access)
{
	return &map_status(access)->layout->images[access->row->argument];
}

static uint64_t get_id(struct map_access *access)
{
	return module(access)->id;
}

static uint64_t get_data_code(struct map_access *access)
{
	return (uint64_t)identity_data_code(&module(access)->output) << 8 |
	       identity_data_code(&module(access)->input);
}

static unsigned int if_placed(struct map_access *access)
{
	return !!(image(access)->slots & IORAIL_SLOT_BIT(access->slot));
}

static uint64_t get_register(struct map_access *access)
{
	return image(access)->places[access->slot].first / 16 +
	       (access->row->argument == DIRECTION_INPUT ? MODBUS_INPUT_REGISTER_BASE :
							   MODBUS_OUTPUT_REGISTER_BASE);
}

static uint64_t get_bit_offset(struct map_access *access)
{
	return image(access)->places[access->slot].first % 16;
}

static uint64_t get_bit_address(struct map_access *access)
{
	return image(access)->places[access->slot].first +
	       (access->row->argument == DIRECTION_INPUT ? MODBUS_INPUT_BIT_BASE :
							   MODBUS_OUTPUT_BIT_BASE);
}

static uint64_t get_bit_count(struct map_access *access)
{
	return (uint64_t)shape(access)->channels * shape(access)->channel_bits;
}

static unsigned int data_words(struct map_access *access)
{
	if (map_status(access)->inactive_slots & IORAIL_SLOT_BIT(access->slot))
		return 0;
	return howmany(shape(access)->size, 2U);
}

static unsigned int if_data(struct map_access *access)
{
	return data_words(access) != 0;
}

static enum pdu_exception read_data(struct map_access *access, uint8_t *values)
{
	uint8_t data[IORAIL_SLOT_BYTES];

	station_read_slot(access->station, access->slot, access->row->argument, data);
	bits_copy(values, 0, data, 0, (unsigned int)get_bit_count(access));
	return PDU_OK;
}

static enum pdu_exception write_data(struct map_access *access, const uint8_t *values)
{
	struct bit_range bits = { 0, MIN(access->bits.count, (unsigned int)get_bit_count(access)) };

	return map_exception(station_write_slot(access->station, &access->exchange->writer,
						access->slot, bits, values));
}

static uint64_t get_inactive(struct map_access *access)
{
	return map_status(access)->stored_inactive_slots >> access->slot & 1;
}

static enum pdu_exception set_inactive(struct map_access *access, uint64_t value)
{
	const struct station_request request = {
		.kind = STATION_SET_INACTIVE,
		.slots = IORAIL_SLOT_BIT(access->slot),
		.inactive = value << access->slot,
	};

	return value > 1 ? PDU_ILLEGAL_VALUE : map_submit(access, &request);
}

static enum pdu_exception read_name(struct map_access *access, uint8_t *values)
{
	return map_put_text(access, module(access)->name, values);
}

/* Sends a service message. @data is NULL for a read. */
static enum pdu_exception ask_module(struct map_access *access, enum station_request_kind kind,
				     uint32_t offset, size_t size, const uint8_t *data)
{
	struct station_request request = {
		.kind = kind,
		.slot = access->slot,
		.offset = offset,
		.size = size,
	};

	if (data)
		memcpy(request.data, data, size);
	return map_submit(access, &request);
}

static uint64_t get_parameter_size(struct map_access *access)
{
	return module(access)->parameter_size;
}

static unsigned int parameter_words(struct map_access *access)
{
	return howmany(module(access)->parameter_size, 2U);
}

static unsigned int padded_parameter_words(struct map_access *access)
{
	unsigned int words = parameter_words(access);

	return words ? MAX(words, PADDED_PARAMETER_WORDS) : 0;
}

static enum pdu_exception read_parameters(struct map_access *access, uint8_t *values)
{
	(void)values;
	return ask_module(access, STATION_READ_PARAMETERS, 0, module(access)->parameter_size, NULL);
}

static enum pdu_exception write_parameters(struct map_access *access, const uint8_t *values)
{
	return ask_module(access, STATION_WRITE_PARAMETERS, 0,
			  MIN(access->bits.count / 8, module(access)->parameter_size), values);
}

static uint64_t get_memory_size(struct map_access *access)
{
	return map_saturate(module(access)->memory_size);
}

static unsigned int memory_words(struct map_access *access)
{
	return (unsigned int)howmany(get_memory_size(access), 2);
}

/* @size bytes from @offset, of which the last may be the padding of a word. */
static enum pdu_exception move_memory(struct map_access *access, uint32_t offset, size_t size,
				      const uint8_t *data)
{
	uint32_t end = module(access)->memory_size;

	if (offset >= end || size - 1 > end - offset)
		return data ? PDU_ILLEGAL_VALUE : PDU_ILLEGAL_ADDRESS;
	return ask_module(access, data ? STATION_WRITE_MEMORY : STATION_READ_MEMORY, offset,
			  MIN(size, end - offset), data);
}

static enum pdu_exception read_memory(struct map_access *access, uint8_t *values)
{
	(void)values;
	return move_memory(access, 0, access->bits.count / 8, NULL);
}

static enum pdu_exception write_memory(struct map_access *access, const uint8_t *values)
{
	return move_memory(access, 0, access->bits.count / 8, values);
}

static unsigned int offset_memory_words(struct map_access *access)
{
	unsigned int words = memory_words(access);

	return words ? words + OFFSET_BYTES / 2 : 0;
}

/* A request that brings its own offset is safe from other clients while it is parked. */
static enum pdu_exception read_offset_memory(struct map_access *access, uint8_t *values)
{
	const struct pdu_request *request = &access->exchange->request;
	uint32_t offset = access->server->memory_offsets[access->slot];

	(void)values;
	if (request->write.count && request->write.address == request->read.address)
		offset = (uint32_t)map_take(request->values, 1);
	return move_memory(access, offset, access->bits.count / 8, NULL);
}

static enum pdu_exception write_offset_memory(struct map_access *access, const uint8_t *values)
{
	uint16_t offset = (uint16_t)map_take(values, 1);
	size_t size = access->bits.count / 8 - OFFSET_BYTES;
	enum pdu_exception exception = PDU_OK;

	if (size)
		exception = move_memory(access, offset, size, values + OFFSET_BYTES);
	else if (offset >= module(access)->memory_size)
		exception = PDU_ILLEGAL_VALUE;
	else if (!station_permits(access->station, &access->exchange->writer))
		exception = map_exception(STATION_DENIED);
	if (exception == PDU_OK || exception == PDU_PARKED)
		access->server->memory_offsets[access->slot] = offset;
	return exception;
}

static uint64_t get_revision(struct map_access *access)
{
	return module(access)->revision;
}

static uint64_t get_wide_revision(struct map_access *access)
{
	return get_revision(access) >> 8 << 16 | (get_revision(access) & 0xff);
}

#define PLACE(direction, getter) .size = if_placed, .get = (getter), .argument = (direction)

static const struct map_row rows[] = {
	{ 0x2000, NATIVE | NA9289, 1, "module id", .get = get_id },
	{ 0x2001, NATIVE | NA9289, 1,
	  "I/O data code, outputs in the high byte: 0x40 bytes, 0x80 words or 0xC0 bits, plus "
	  "their number if under 64",
	  .get = get_data_code },
	{ 0x2002, ALL, 1, "register of its first input", PLACE(DIRECTION_INPUT, get_register) },
	{ 0x2003, ALL, 1, "bit of that register", PLACE(DIRECTION_INPUT, get_bit_offset) },
	{ 0x2004, ALL, 1, "register of its first output", PLACE(DIRECTION_OUTPUT, get_register) },
	{ 0x2005, ALL, 1, "bit of that register", PLACE(DIRECTION_OUTPUT, get_bit_offset) },
	{ 0x2006, ALL, 1, "its first discrete input", PLACE(DIRECTION_INPUT, get_bit_address) },
	{ 0x2007, ALL, 1, "its first coil", PLACE(DIRECTION_OUTPUT, get_bit_address) },
	{ 0x2008, ALL, 1, "number of its input bits", .size = if_data, .get = get_bit_count,
	  .argument = DIRECTION_INPUT },
	{ 0x2009, ALL, 1, "number of its output bits", .size = if_data, .get = get_bit_count,
	  .argument = DIRECTION_OUTPUT },
	{ 0x200a, ALL, 0, "its inputs; 0 unless it exchanges data", .size = data_words,
	  .read = read_data, .argument = DIRECTION_INPUT },
	{ 0x200b, ALL, 0, "its outputs, whatever 0x1080 says", .size = data_words,
	  .read = read_data, .write = write_data, .maskable = true, .argument = DIRECTION_OUTPUT },
	{ 0x200c, NATIVE | NA9289, 1, "1 if inactive; acts at restart", .get = get_inactive,
	  .set = set_inactive },
	{ 0x200e, ALL, 1, "module id", .get = get_id },
	{ 0x200f, NEWER, 36, "name, as text", .read = read_name },
	{ 0x200f, NA9289, 37, .read = read_name },
	{ 0x200f, NATIVE, 1 + IORAIL_NAME_BYTES / 2, .read = read_name },
	{ 0x2010, ALL, 1, "bytes of parameters", .get = get_parameter_size },
	{ 0x2011, RIO3 | GL9089, 0, "[parameters](modules.md#parameters)", .size = parameter_words,
	  .read = read_parameters, .write = write_parameters },
	{ 0x2011, NATIVE | M9289 | NA9289, .size = padded_parameter_words, .read = read_parameters,
	  .write = write_parameters },
	{ 0x2012, NATIVE | NA9289, 1, "bytes of memory", .get = get_memory_size },
	{ 0x2013, NATIVE | NA9289, 0, "memory, from its start", .size = memory_words,
	  .read = read_memory, .write = write_memory },
	{ 0x2014, NATIVE | NA9289, 0,
	  "memory: a write is a byte offset and any data; a read begins at the last such offset",
	  .size = offset_memory_words, .read = read_offset_memory, .write = write_offset_memory },
	{ 0x2015, NATIVE | NA9289, 2, "product code: all 32 bits of the module id", .get = get_id },
	{ 0x2016, NATIVE | NA9289, 2, "catalogue number: the same", .get = get_id },
	{ 0x2017, NATIVE | NEWER, 2,
	  "firmware revision: minor, then major; in one word, major is the high byte",
	  .get = get_wide_revision },
	{ 0x2017, NA9289, 1, .get = get_revision },
	{ 0x2018, NATIVE | NA9289, 1, "as 0x111D", MAP_CONSTANT(CREVIS_BUS_REVISION) },
	{ 0x2019, NATIVE | NEWER, 2, "firmware date: 0, as a module reports none",
	  MAP_CONSTANT(0) },
	{ 0 },
};

const struct map_block crevis_slots = { "Slots", rows, CREVIS_SLOT_STRIDE };
