// SPDX-License-Identifier: GPL-2.0
/* Slot information, section 4.3. */
#include "daemon/modbus/rio9830.h"

#include <math.h>
#include <sys/param.h>

#define SLOT_WORDS 512

enum state {
	EMPTY = 0x01,
	HALT = 0x02,
	BOOTUP = 0x04,
	BOOTLOADER = 0x08,
	PRE_OPERATION = 0x10,
	OPERATION = 0x20,
	STOP = 0x40,
};

enum mode {
	MODE_INIT = 0,
	MODE_SINGLE = 1,
	MODE_SLAVE = 2,
	MODE_MASTER = 5,
};

/* Tables 4.4 and 4.5. */
#define LIGHT_CABLE (1U << 0)
#define LIGHT_COLD_JUNCTION (1U << 1)
#define LIGHT_WIRE (1U << 2)
#define LIGHT_SUPPLY_A (1U << 16)
#define LIGHT_SUPPLY_B (1U << 17)
#define LIGHT_LOW_LOW (1U << 25)
#define LIGHT_HIGH_HIGH (1U << 26)
#define LIGHT_WIRE_AGAIN (1U << 27)
#define HEAVY_MEMORY (1U << 2)
#define HEAVY_BUS (1U << 4)
#define HEAVY_FIELD_POWER (1U << 5)

static const struct iorail_slot *live_data(struct map_access *access)
{
	return &map_status(access)->rail->slots[access->slot];
}

/* The module that the rack has in the slot, if it is there now. */
static const struct iorail_module *module_in_place(struct map_access *access)
{
	if (live_data(access)->state == IORAIL_SLOT_MISSING ||
	    live_data(access)->state == IORAIL_SLOT_WRONG)
		return NULL;
	return station_module(access->station, access->slot);
}

/* NULL unless it has filled in @parameters. */
static const struct rseries_type *read_settings(struct map_access *access, uint8_t *parameters)
{
	map_status(access);
	return station_read_channel_settings(access->station, access->slot, parameters) ?
		       rio9830_rseries_in(access, access->slot) :
		       NULL;
}

static bool is_set_to(struct map_access *access, enum rseries_setting setting, int32_t value)
{
	uint8_t parameters[IORAIL_SERVICE_BYTES];
	const struct rseries_type *type = read_settings(access, parameters);

	return type && rseries_get(type, parameters, setting, 0) == value;
}

static bool lacks_parameters(struct map_access *access)
{
	return live_data(access)->state == IORAIL_SLOT_OK &&
	       map_status(access)->error_slots & IORAIL_SLOT_BIT(access->slot);
}

uint32_t rio9830_get_id(struct map_access *access, unsigned int argument)
{
	const struct iorail_module *module = module_in_place(access);

	(void)argument;
	return module ? module->id : live_data(access)->found_id;
}

uint32_t rio9830_get_types(struct map_access *access, unsigned int argument)
{
	const struct iorail_module *module = module_in_place(access);

	(void)argument;
	return module ? rio9830_types_of(module) : 0;
}

uint32_t rio9830_get_state(struct map_access *access, unsigned int argument)
{
	(void)argument;
	switch (live_data(access)->state) {
	case IORAIL_SLOT_EMPTY:
	case IORAIL_SLOT_MISSING:
		return EMPTY;
	case IORAIL_SLOT_SILENT:
		return HALT;
	case IORAIL_SLOT_STARTING:
		return BOOTUP;
	case IORAIL_SLOT_BOOTLOADER:
		return BOOTLOADER;
	case IORAIL_SLOT_OK:
		break;
	default:
		return STOP;
	}
	if (map_status(access)->condition != CONDITION_RUNNING)
		return STOP;
	if (lacks_parameters(access))
		return HALT;
	return is_set_to(access, RSERIES_STATE, RSERIES_PRE_OPERATION) ? PRE_OPERATION : OPERATION;
}

uint32_t rio9830_get_mode(struct map_access *access, unsigned int argument)
{
	const struct iorail_slot *data = live_data(access);

	(void)argument;
	if (data->state != IORAIL_SLOT_OK || is_set_to(access, RSERIES_PORT, 0))
		return MODE_INIT;
	if (!(data->flags & IORAIL_SLOT_PAIRED))
		return MODE_SINGLE;
	return data->flags & IORAIL_SLOT_ACTIVE ? MODE_MASTER : MODE_SLAVE;
}

uint32_t rio9830_get_flags(struct map_access *access, unsigned int argument)
{
	const struct iorail_slot *data = live_data(access);
	const struct rseries_type *type = rio9830_rseries_in(access, access->slot);

	if (!type || !(type->kind & RSERIES_ANALOG))
		return 0;
	return rio9830_word(data->inputs, rseries_flag_word(type, argument));
}

/* A rail that runs with neither supply good does not sense them. */
static uint32_t failed_supply(struct map_access *access)
{
	bool a = map_status(access)->rail->status.flags & IORAIL_STATUS_SUPPLY_A;
	bool b = map_status(access)->rail->status.flags & IORAIL_STATUS_SUPPLY_B;

	if (a == b || !module_in_place(access))
		return 0;
	return a ? LIGHT_SUPPLY_B : LIGHT_SUPPLY_A;
}

uint32_t rio9830_get_light_emergency(struct map_access *access, unsigned int argument)
{
	uint32_t bits = live_data(access)->diagnostics;

	(void)argument;
	if (!rio9830_rseries_in(access, access->slot))
		bits &= ~RSERIES_DIAG_COLD_JUNCTION;
	return (bits & IORAIL_DIAG_BROKEN_CABLE ? LIGHT_CABLE : 0) |
	       (bits & RSERIES_DIAG_COLD_JUNCTION ? LIGHT_COLD_JUNCTION : 0) |
	       (bits & IORAIL_DIAG_BROKEN_WIRE ? LIGHT_WIRE | LIGHT_WIRE_AGAIN : 0) |
	       (rio9830_get_flags(access, RSERIES_UNDER_RANGE) ? LIGHT_LOW_LOW : 0) |
	       (rio9830_get_flags(access, RSERIES_OVER_RANGE) ? LIGHT_HIGH_HIGH : 0) |
	       failed_supply(access);
}

uint32_t rio9830_get_heavy_emergency(struct map_access *access, unsigned int argument)
{
	(void)argument;
	if (!module_in_place(access))
		return 0;
	return (lacks_parameters(access) ? HEAVY_MEMORY : 0) |
	       (live_data(access)->state == IORAIL_SLOT_SILENT ? HEAVY_BUS : 0) |
	       (map_status(access)->field_power ? 0 : HEAVY_FIELD_POWER);
}

/* In tenths. */
static uint32_t get_revision(struct map_access *access, unsigned int argument)
{
	const struct iorail_module *module = module_in_place(access);

	(void)argument;
	return module ? (module->revision >> 8) * 10U + MIN(module->revision & 0xffU, 9U) : 0;
}

static uint32_t get_paired(struct map_access *access, unsigned int argument)
{
	(void)argument;
	return !!(live_data(access)->flags & IORAIL_SLOT_PAIRED);
}

/* Registers that PWM shares have its setting in the high byte of their argument. */
#define OR_PWM(setting) ((setting) << 8)

/* A register for each channel, or bits packed from the first register on. */
static uint16_t get_channels(struct map_access *access, unsigned int argument, unsigned int index)
{
	uint8_t parameters[IORAIL_SERVICE_BYTES];
	const struct rseries_type *type = read_settings(access, parameters);
	const struct rseries_field *field;

	if (!type)
		return 0;
	field = rseries_field(type, argument & 0xff) ?: rseries_field(type, argument >> 8);
	if (!field || index >= howmany(type->channels * (field->bits < 8 ? field->bits : 16U), 16))
		return 0;
	if (field->bits < 8)
		return (uint16_t)rio9830_word(parameters + field->offset, index);
	if (field->setting == RSERIES_SCALE_LOW)
		return (uint16_t)lround(rseries_range(type, parameters, index).low * 10);
	if (field->setting == RSERIES_SCALE_HIGH)
		return (uint16_t)lround(rseries_range(type, parameters, index).high * 10);
	return (uint16_t)rseries_get(type, parameters, field->setting, index);
}

static uint32_t get_setting(struct map_access *access, unsigned int argument)
{
	return get_channels(access, argument, 0);
}

#define SETTING(setting) .get = get_setting, .argument = (setting)
#define CHANNELS(setting) .get_word = get_channels, .argument = (setting)
#define FLAGS(flags) .get = rio9830_get_flags, .argument = (flags)

static const struct map_part parts[] = {
	{ 0x0400, 1, .meaning = "module id", .get = rio9830_get_id },
	{ 0x0401, 1, .meaning = "module type", .get = rio9830_get_types },
	{ 0x0402, 1, .meaning = "slot status", .get = rio9830_get_state },
	{ 0x0403, 1, .meaning = "operation mode", .get = rio9830_get_mode },
	{ 0x0404, 1, .meaning = "emergency", .get = rio9830_get_light_emergency },
	{ 0x0405, 1, .meaning = "channels under their low alarm limit",
	  FLAGS(RSERIES_UNDER_LIMIT) },
	{ 0x0406, 1, .meaning = "under their range", FLAGS(RSERIES_UNDER_RANGE) },
	{ 0x0407, 1, .meaning = "over their high alarm limit", FLAGS(RSERIES_OVER_LIMIT) },
	{ 0x0408, 1, .meaning = "over their range", FLAGS(RSERIES_OVER_RANGE) },
	{ 0x0409, 1, .meaning = "firmware version, in tenths", .get = get_revision },
	{ 0x040a, 1, .meaning = "1 if it is paired", .get = get_paired },
	{ 0x040b, 1, .meaning = "cable detection", SETTING(RSERIES_CABLE_DETECTION) },
	{ 0x040c, 16, .meaning = "power-on modes", CHANNELS(RSERIES_POWER_ON_MODE) },
	{ 0x041c, 16, .meaning = "safety modes", CHANNELS(RSERIES_SAFETY_MODE) },
	{ 0x042c, 16, .meaning = "power-on values; digital ones as bits, in two registers",
	  CHANNELS(RSERIES_POWER_ON_VALUE) },
	{ 0x043c, 32, .meaning = "safety values, likewise", CHANNELS(RSERIES_SAFETY_VALUE) },
	{ 0x045c, 16, .meaning = "type codes", CHANNELS(RSERIES_TYPE_CODE) },
	{ 0x046c, 16, .meaning = "temperatures that read 0; PWM periods",
	  CHANNELS(RSERIES_SCALE_LOW | OR_PWM(RSERIES_PERIOD_STEPS)) },
	{ 0x047c, 16, .meaning = "temperatures that read 10000; PWM duties",
	  CHANNELS(RSERIES_SCALE_HIGH | OR_PWM(RSERIES_DUTY_STEPS)) },
	{ 0x048c, 16, .meaning = "low alarm limits; PWM offset times",
	  CHANNELS(RSERIES_LOW_LIMIT | OR_PWM(RSERIES_OFFSET_MS)) },
	{ 0x049c, 16, .meaning = "high alarm limits", CHANNELS(RSERIES_HIGH_LIMIT) },
	{ 0x04ac, 1, .meaning = "alarms enabled", SETTING(RSERIES_ALARMS) },
	{ 0x04ad, 1, .meaning = "cold junction compensation", SETTING(RSERIES_COMPENSATION) },
	{ 0x04ae, 1, .meaning = "cold junction offset", SETTING(RSERIES_JUNCTION_OFFSET) },
	{ 0x04af, 1, .meaning = "broken wire detection", SETTING(RSERIES_WIRE_DETECTION) },
	{ 0x04b0, 1, .meaning = "broken wire switch-over", SETTING(RSERIES_WIRE_SWITCH) },
	{ 0x04b1, 1, .meaning = "counter filters", SETTING(RSERIES_FILTER) },
	{ 0x04b2, 1, .meaning = "counter gate times", SETTING(RSERIES_SHORT_GATE) },
	{ 0x04b3, 1, .meaning = "counter edges", SETTING(RSERIES_EDGE) },
	{ 0x04b4, 2, .meaning = "counter filter interval", SETTING(RSERIES_FILTER_US) },
	{ 0x04b6, 1, .meaning = "counter input impedances", SETTING(RSERIES_IMPEDANCE) },
	{ 0x04b7, 1, .meaning = "counter limits", SETTING(RSERIES_WIDE_COUNT) },
	{ 0x04b8, 16, .meaning = "PWM reference times", CHANNELS(RSERIES_STEP_MS) },
	{ 0x04c8, 2, .meaning = "light emergency", .get = rio9830_get_light_emergency },
	{ 0x04ca, 2, .meaning = "heavy emergency", .get = rio9830_get_heavy_emergency },
	{ 0 },
};

static const struct map_row rows[] = {
	{ 0x0400, RIO9830, RIO9830_SLOTS *SLOT_WORDS,
	  "by function 3; these are slot 0's, and each further one is 0x200 on",
	  .tables = PDU_HOLDING_REGISTERS, MAP_PARTS(parts), .unit = SLOT_WORDS },
	{ 0 },
};

const struct map_block rio9830_slots = { "Slot information", .rows = rows };
