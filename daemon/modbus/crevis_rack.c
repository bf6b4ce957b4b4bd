// SPDX-License-Identifier: GPL-2.0
/* Registers 0x1100 to 0x111F: the rack as a whole. */
#include "common/slots.h"
#include "daemon/modbus/crevis.h"
#include "daemon/station/addresses.h"

/* The high byte of the status. */
#define ERROR_DIP_SWITCH 0x0100
#define ERROR_CRC 0x4000
#define ERROR_WATCHDOG 0x8000

#define FIELD_POWER_ON 0x8000 /* beside the DIP switch */
#define GL9089_LIST_WORDS 33

enum output_state {
	STATE_READY = 0,
	STATE_CLEAR = 1, /* to 3 */
	STATE_NORMAL = 4,
	STATE_FAULT = 5, /* to 7 */
	STATE_COUNT = 8,
};

static uint64_t get_image_words(struct map_access *access)
{
	return layout_words(&map_status(access)->layout->images[access->row->argument]);
}

static uint64_t get_image_bits(struct map_access *access)
{
	return get_image_words(access) * 16;
}

uint64_t crevis_get_cycle(struct map_access *access)
{
	return map_saturate(map_status(access)->rail->status.cycle_us);
}

static uint64_t get_switches(struct map_access *access)
{
	const struct station_status *status = map_status(access);

	return (status->switches & (SWITCHES_OCTET | SWITCH_DYNAMIC | SWITCH_USE_OCTET)) |
	       (status->field_power ? access->row->argument : 0);
}

static enum pdu_exception put_ids(struct map_access *access, uint16_t own, uint8_t *values)
{
	const struct station_status *status = map_status(access);

	map_put(values, own, 1);
	for_each_slot(slot, status->slots)
		map_put(values + 2 * slot, status->modules[slot].id, 1);
	return PDU_OK;
}

static enum pdu_exception read_numbers(struct map_access *access, uint8_t *values)
{
	return put_ids(access, access->server->profile->identity.model_number, values);
}

static enum pdu_exception read_ids(struct map_access *access, uint8_t *values)
{
	return put_ids(access, 0, values);
}

static enum pdu_exception read_product_and_ids(struct map_access *access, uint8_t *values)
{
	return put_ids(access, access->server->profile->identity.product_code, values);
}

static uint64_t get_module_count(struct map_access *access)
{
	return (uint64_t)__builtin_popcountll(map_status(access)->slots);
}

static uint64_t get_inactive_count(struct map_access *access)
{
	const struct station_status *status = map_status(access);

	return (uint64_t)__builtin_popcountll(status->slots & status->inactive_slots);
}

static uint64_t get_active_count(struct map_access *access)
{
	return get_module_count(access) - get_inactive_count(access);
}

static uint64_t get_inactive_slots(struct map_access *access)
{
	return crevis_slot_list(map_status(access)->stored_inactive_slots);
}

/* A short list leaves the slots beyond it as they are. */
static enum pdu_exception write_inactive_slots(struct map_access *access, const uint8_t *values)
{
	const struct station_request request = {
		.kind = STATION_SET_INACTIVE,
		.slots = UINT64_MAX >> (64 - access->bits.count) << 1,
		.inactive = map_take(values, access->bits.count / 16) << 1,
	};

	return map_submit(access, &request);
}

static uint64_t get_live_slots(struct map_access *access)
{
	return crevis_slot_list(map_status(access)->live_slots);
}

static uint64_t get_alarm_slots(struct map_access *access)
{
	return crevis_slot_list(map_status(access)->alarm_slots);
}

uint64_t crevis_get_trips(struct map_access *access)
{
	return map_saturate(map_status(access)->watchdog.trips);
}

uint64_t crevis_get_status_word(struct map_access *access)
{
	return map_status(access)->status_word;
}

uint64_t crevis_get_status(struct map_access *access)
{
	const struct station_status *status = map_status(access);

	return status->bus_code | (status->network->bad_switch ? ERROR_DIP_SWITCH : 0) |
	       (access->server->traffic.crc_errors ? ERROR_CRC : 0) |
	       (status->watchdog.trips ? ERROR_WATCHDOG : 0);
}

static enum pdu_exception set_scan(struct map_access *access, uint64_t value)
{
	if (value != 1)
		return PDU_ILLEGAL_VALUE;
	return map_exception(station_restart(access->station, &access->exchange->writer));
}

static uint64_t get_output_state(struct map_access *access)
{
	switch (map_status(access)->output_mode) {
	case OUTPUTS_CLEARED:
		return STATE_CLEAR;
	case OUTPUTS_SAFE:
		return STATE_FAULT;
	default:
		return access->view->live ? STATE_NORMAL : STATE_READY;
	}
}

enum pdu_exception crevis_set_output_state(struct map_access *access, uint64_t state)
{
	const struct station_writer *writer = &access->exchange->writer;
	enum output_mode mode = OUTPUTS_NORMAL;

	if (state >= STATE_COUNT)
		return PDU_ILLEGAL_VALUE;
	if (state >= STATE_FAULT)
		mode = OUTPUTS_SAFE;
	else if (state >= STATE_CLEAR && state < STATE_NORMAL)
		mode = OUTPUTS_CLEARED;
	return map_exception(station_set_output_mode(access->station, writer, mode) ?:
				     station_clear_watchdog(access->station, writer));
}

static uint64_t get_fault(struct map_access *access)
{
	const struct station_status *status = map_status(access);

	return status->condition | next_slot(status->error_slots, 0) << 16;
}

static enum pdu_exception read_lamps(struct map_access *access, uint8_t *values)
{
	static const enum iorail_lamp lamps[] = { IORAIL_LAMP_MOD, IORAIL_LAMP_LINK,
						  IORAIL_LAMP_ACTIVE, IORAIL_LAMP_IOS,
						  IORAIL_LAMP_FIELD_POWER };
	const struct iorail_lamps *panel = &map_status(access)->rail->status.lamps;

	for (size_t i = 0; i < sizeof(lamps) / sizeof(lamps[0]); i++)
		values = map_put(values, panel->patterns[lamps[i]], 1);
	return PDU_OK;
}

static const struct map_row rows[] = {
	{ 0x1100, NATIVE | NEWER, 1,
	  "1: outputs go safe when their writer's connection ends; acts at restart",
	  MAP_SETTING(SETTING_MASTER_FAULT_ACTION) },
	{ 0x1102, ALL, 1, "first input register", MAP_CONSTANT(MODBUS_INPUT_REGISTER_BASE) },
	{ 0x1103, ALL, 1, "first output register", MAP_CONSTANT(MODBUS_OUTPUT_REGISTER_BASE) },
	{ 0x1104, ALL, 1, "number of input registers", .get = get_image_words,
	  .argument = DIRECTION_INPUT },
	{ 0x1105, ALL, 1, "number of output registers", .get = get_image_words,
	  .argument = DIRECTION_OUTPUT },
	{ 0x1106, ALL, 1, "first discrete input", MAP_CONSTANT(MODBUS_INPUT_BIT_BASE) },
	{ 0x1107, ALL, 1, "first coil", MAP_CONSTANT(MODBUS_OUTPUT_BIT_BASE) },
	{ 0x1108, ALL, 1, "number of discrete inputs", .get = get_image_bits,
	  .argument = DIRECTION_INPUT },
	{ 0x1109, ALL, 1, "number of coils", .get = get_image_bits, .argument = DIRECTION_OUTPUT },
	{ 0x110a, NATIVE | NEWER, 1, "as 0x1028", .get = crevis_get_cycle },
	{ 0x110d, NATIVE | RIO3 | NA9289, 1,
	  "DIP switch, pole 1 in bit 0; bit 15 is field power on, except in `gl-9089`",
	  .get = get_switches, .argument = FIELD_POWER_ON },
	{ 0x110d, GL9089, 1, .get = get_switches },
	{ 0x110e, ALL & ~GL9089, IORAIL_SLOT_ARRAY,
	  "the station's model number, then each slot's module id, 0 if empty",
	  .read = read_numbers },
	{ 0x110e, GL9089, GL9089_LIST_WORDS, .read = read_numbers },
	{ 0x1110, ALL, 1, "number of modules", .get = get_module_count },
	{ 0x1111, NATIVE | NA9289, 1, "number of active modules", .get = get_active_count },
	{ 0x1112, NATIVE | NA9289, 1, "number of inactive modules", .get = get_inactive_count },
	{ 0x1113, NATIVE | M9289, IORAIL_SLOT_ARRAY,
	  "as 0x110E, but the first word is 0, or in `m9289` and `native` the product code",
	  .read = read_product_and_ids },
	{ 0x1113, RIO3 | NA9289, IORAIL_SLOT_ARRAY, .read = read_ids },
	{ 0x1113, GL9089, GL9089_LIST_WORDS, .read = read_ids },
	{ 0x1114, NATIVE | NA9289, 1, "input [image mode](#image-modes), 0 to 3; acts at restart",
	  MAP_SETTING(SETTING_INPUT_MODE) },
	{ 0x1115, NATIVE | NA9289, 1, "output image mode, 0 or 1; acts at restart",
	  MAP_SETTING(SETTING_OUTPUT_MODE) },
	{ 0x1116, NATIVE | NA9289, 4, "list of inactive slots; acts at restart",
	  .get = get_inactive_slots, .write = write_inactive_slots },
	{ 0x1117, NATIVE | NA9289, 4, "list of active slots that exchange data",
	  .get = get_live_slots },
	{ 0x1118, NATIVE | NA9289, 4, "list of slots with a fault or a diagnostic",
	  .get = get_alarm_slots },
	{ 0x1119, NATIVE | NEWER, 1, "[status](#status)", .get = crevis_get_status },
	{ 0x1119, NA9289, 1, .get = crevis_get_status_word },
	{ 0x111a, NATIVE | NA9289, 1, "1 restarts the station, and so scans the rack",
	  .set = set_scan },
	{ 0x111b, NATIVE | NA9289, 1, "output state, as diagnostics 0x66 sets it",
	  .get = get_output_state, .set = crevis_set_output_state },
	{ 0x111c, NATIVE | NA9289, 2, "the [condition](#status), and the first faulty slot or 0",
	  .get = get_fault },
	{ 0x111d, ALL, 1, "bus revision: that of the kernel ABI, in the high byte",
	  MAP_CONSTANT(CREVIS_BUS_REVISION) },
	{ 0x111e, NATIVE | NA9289, 1, "as 0x1000", .get = crevis_get_vendor },
	{ 0x111f, NATIVE | NA9289, 5,
	  "MOD, LINK, ACTIVE, IOS and field power lamps: 1 off, 2 green, 3 red, 4 flashing green, "
	  "5 flashing red, 6 green and red, 7 flickering; 0 with no rail",
	  .read = read_lamps },
	{ 0 },
};

const struct map_block crevis_rack = { "Rack", .rows = rows };
