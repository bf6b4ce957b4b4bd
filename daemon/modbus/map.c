// SPDX-License-Identifier: GPL-2.0
#include "daemon/modbus/map.h"

#include <string.h>
#include <sys/param.h>

#define REGISTER_TABLES (PDU_HOLDING_REGISTERS | PDU_INPUT_REGISTERS)

void map_clear_counters(struct map_server *server)
{
	server->counters = (struct map_counters){ 0 };
	server->traffic.foreign_frames = 0;
	server->traffic.crc_errors = 0;
}

static bool locate_in_row(struct map_access *access, const struct map_block *block,
			  const struct map_row *row, const struct pdu_range *range)
{
	unsigned int width = pdu_item_bits(range->table);
	unsigned int offset = range->address - row->address;
	unsigned int slot = 0;

	if (block->stride) {
		slot = offset / block->stride + 1;
		offset %= block->stride;
	}
	if (offset && !row->area)
		return false;
	if (slot && (slot > access->server->profile->max_slot ||
		     !(map_status(access)->slots & IORAIL_SLOT_BIT(slot))))
		return false;
	access->row = row;
	access->slot = slot;
	access->bits = (struct bit_range){ offset * width, range->count * width };
	return access->bits.first + access->bits.count <=
	       (row->size ? row->size(access) : row->words) * 16U;
}

bool map_locate(struct map_access *access, const struct pdu_range *range)
{
	const struct map_server *server = access->server;

	for (const struct map_block *const *block = server->family->blocks; *block; block++) {
		for (const struct map_row *row = (*block)->rows; row->members; row++) {
			if (range->address >= row->address && row->members & server->members &&
			    (row->tables ?: REGISTER_TABLES) & range->table &&
			    locate_in_row(access, *block, row, range))
				return true;
		}
	}
	return false;
}

enum pdu_exception map_read(struct map_access *access, uint8_t values[PDU_MAX_VALUE_BYTES])
{
	const struct map_row *row = access->row;

	if (row->read)
		return row->read(access, values);
	map_put(values, row->get(access), row->words);
	return PDU_OK;
}

enum pdu_exception map_write(struct map_access *access, const uint8_t *values)
{
	const struct map_row *row = access->row;

	if (row->write)
		return row->write(access, values);
	if (access->bits.count != row->words * 16U)
		return PDU_ILLEGAL_VALUE;
	return row->set(access, map_take(values, row->words));
}

const struct station_status *map_status(struct map_access *access)
{
	if (!access->has_status)
		station_status(access->station, access->status);
	access->has_status = true;
	return access->status;
}

enum pdu_exception map_exception(enum station_result result)
{
	static const enum pdu_exception exceptions[] = {
		[STATION_DONE] = PDU_OK,
		[STATION_PENDING] = PDU_PARKED,
		[STATION_DENIED] = PDU_ILLEGAL_FUNCTION,
		[STATION_INVALID] = PDU_ILLEGAL_VALUE,
		[STATION_BUSY] = PDU_DEVICE_BUSY,
		[STATION_FAILED] = PDU_DEVICE_FAILURE,
	};

	return exceptions[result];
}

enum pdu_exception map_submit(struct map_access *access, const struct station_request *request)
{
	return map_exception(station_submit(access->station, &access->exchange->writer, request,
					    access->server->resume, access->exchange));
}

enum pdu_exception map_store(struct map_access *access, enum setting setting, uint32_t value)
{
	struct station_request request = { .kind = STATION_SET };

	setting_give(&request.changes, setting, value);
	return map_submit(access, &request);
}

uint64_t map_get_constant(struct map_access *access)
{
	return access->row->argument;
}

/* Rounded up, since 0 would say that a timer is off. */
uint64_t map_get_setting(struct map_access *access)
{
	uint64_t unit = access->row->unit ?: 1;

	return map_saturate(howmany(station_setting(access->station, access->row->argument), unit));
}

enum pdu_exception map_set_setting(struct map_access *access, uint64_t value)
{
	const struct map_row *row = access->row;

	if (row->limit && value > row->limit)
		return PDU_ILLEGAL_VALUE;
	return map_store(access, row->argument, (uint32_t)value * (row->unit ?: 1));
}

enum pdu_exception map_put_text(const struct map_access *access, const char *text, uint8_t *values)
{
	size_t length = strnlen(text, 2 * (access->row->words - 1U));
	uint8_t *characters = map_put(values, length, 1);

	for (size_t i = 0; i < length; i++)
		characters[i ^ 1] = (uint8_t)text[i];
	return PDU_OK;
}

uint8_t *map_put(uint8_t *values, uint64_t value, unsigned int words)
{
	for (unsigned int i = 0; i < 2 * words; i++, value >>= 8)
		*values++ = (uint8_t)value;
	return values;
}

uint64_t map_take(const uint8_t *values, unsigned int words)
{
	uint64_t value = 0;

	for (unsigned int i = 2 * words; i > 0; i--)
		value = value << 8 | values[i - 1];
	return value;
}
