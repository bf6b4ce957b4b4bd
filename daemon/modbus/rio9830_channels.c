// SPDX-License-Identifier: GPL-2.0
/* Channel values, section 4.1: each slot has a fixed place for each type of channel. */
#include "daemon/modbus/rio9830.h"
#include "daemon/station/bits.h"

#include <sys/param.h>

/* In bits, which are 16 to a register. */
static const struct area {
	enum rio9830_type type;
	enum pdu_table table;
	enum direction direction;
	unsigned int first, slot_bits, channels;
} areas[] = {
	{ RIO9830_DI, PDU_DISCRETE_INPUTS, DIRECTION_INPUT, 0, 32, 32 },
	{ RIO9830_DO, PDU_COILS, DIRECTION_OUTPUT, 0, 32, 32 },
	{ RIO9830_AI, PDU_INPUT_REGISTERS, DIRECTION_INPUT, 0, 16 * 16, 16 },
	{ RIO9830_COUNTER, PDU_INPUT_REGISTERS, DIRECTION_INPUT, 128 * 16, 32 * 16, 16 },
	{ RIO9830_AO, PDU_HOLDING_REGISTERS, DIRECTION_OUTPUT, 0, 16 * 16, 16 },
	{ RIO9830_PWM, PDU_HOLDING_REGISTERS, DIRECTION_OUTPUT, 256 * 16, 32 * 16, 16 },
};

#define AREA_COUNT (sizeof(areas) / sizeof(areas[0]))

unsigned int rio9830_types_of(const struct iorail_module *module)
{
	const struct rseries_type *type = rseries_type_of(module);
	unsigned int in = module->input.channel_bits, out = module->output.channel_bits;

	if (type && type->kind & (RSERIES_AO | RSERIES_PWM))
		return type->kind == RSERIES_AO ? RIO9830_AO : RIO9830_PWM;
	return (in == 1 ? RIO9830_DI : 0) | (in == 16 ? RIO9830_AI : 0) |
	       (in == 32 ? RIO9830_COUNTER : 0) | (out == 1 ? RIO9830_DO : 0) |
	       (out == 16 ? RIO9830_AO : 0);
}

const struct rseries_type *rio9830_rseries_in(const struct map_access *access, unsigned int slot)
{
	const struct iorail_module *module = station_module(access->station, slot);

	return module ? rseries_type_of(module) : NULL;
}

/* How many bits of its place in @area a slot fills. */
static unsigned int bits_of(const struct map_access *access, const struct area *area,
			    unsigned int slot)
{
	const struct iorail_module *module = station_module(access->station, slot);
	const struct rseries_type *type = rio9830_rseries_in(access, slot);
	const struct iorail_data *data;

	if (!module || !(rio9830_types_of(module) & area->type))
		return 0;
	data = area->direction == DIRECTION_INPUT ? &module->input : &module->output;
	return MIN(type ? type->channels : data->channels, area->channels) * data->channel_bits;
}

/* Finds each slot's share of what was located, and returns how many there are. */
static size_t find_shares(const struct map_access *access,
			  struct slot_write shares[AREA_COUNT * RIO9830_SLOTS])
{
	const struct bit_range *bits = &access->bits;
	size_t count = 0;

	for (const struct area *area = areas; area < areas + AREA_COUNT; area++) {
		if (area->table != access->row->tables)
			continue;
		for (unsigned int slot = 1; slot <= RIO9830_SLOTS; slot++) {
			unsigned int place = area->first + (slot - 1) * area->slot_bits;
			unsigned int first = MAX(place, bits->first);
			unsigned int end = place + bits_of(access, area, slot);

			end = MIN(end, bits->first + bits->count);
			if (first < end)
				shares[count++] = (struct slot_write){
					slot, { first - place, end - first }, first - bits->first
				};
		}
	}
	return count;
}

static bool is_live(struct map_access *access)
{
	return access->view->live;
}

static enum pdu_exception read_channels(struct map_access *access, uint8_t *values)
{
	struct slot_write shares[AREA_COUNT * RIO9830_SLOTS];
	size_t count = find_shares(access, shares);
	uint8_t data[IORAIL_SLOT_BYTES];

	for (const struct slot_write *share = shares; share < shares + count; share++) {
		station_read_slot(access->station, share->slot,
				  access->row->write ? DIRECTION_OUTPUT : DIRECTION_INPUT, data);
		bits_copy(values, share->first_value, data, share->range.first, share->range.count);
	}
	return PDU_OK;
}

static bool is_in_range(const struct map_access *access, const struct slot_write *share,
			const uint8_t *values)
{
	const struct rseries_type *type = rio9830_rseries_in(access, share->slot);

	if (!type || type->kind != RSERIES_AO)
		return true;
	for (unsigned int word = 0; word < share->range.count / 16; word++) {
		int16_t counts = (int16_t)rio9830_word(values, share->first_value / 16 + word);

		if (counts < rseries_lowest_of_any(type) || counts > RSERIES_FULL_SCALE)
			return false;
	}
	return true;
}

static enum pdu_exception write_channels(struct map_access *access, const uint8_t *values)
{
	struct slot_write shares[AREA_COUNT * RIO9830_SLOTS];
	size_t count = find_shares(access, shares);

	if (!count && is_live(access))
		return PDU_ILLEGAL_ADDRESS;
	for (size_t i = 0; i < count; i++) {
		if (!is_in_range(access, &shares[i], values))
			return PDU_ILLEGAL_VALUE;
	}
	return map_exception(station_write_channels(access->station, &access->exchange->writer,
						    shares, count, values));
}

#define CHANNELS(table) .tables = (table), .area = true, .ready = is_live, .read = read_channels

static const struct map_row rows[] = {
	{ 0x0000, RIO9830, 16, "discrete inputs 0 to 255: digital inputs, 32 a slot",
	  CHANNELS(PDU_DISCRETE_INPUTS) },
	{ 0x0000, RIO9830, 16, "coils 0 to 255: digital outputs, 32 a slot", CHANNELS(PDU_COILS),
	  .write = write_channels },
	{ 0x0000, RIO9830, 384,
	  "input registers 0 to 127: analog inputs, 16 a slot; 128 to 383: counters, two registers "
	  "a channel and 32 a slot",
	  CHANNELS(PDU_INPUT_REGISTERS) },
	{ 0x0000, RIO9830, 512,
	  "holding registers 0 to 127: analog outputs, 16 a slot; 256 to 511: PWM, 32 a slot",
	  CHANNELS(PDU_HOLDING_REGISTERS), .write = write_channels },
	{ 0 },
};

const struct map_block rio9830_channels = { "Channel values", .rows = rows };
