// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/profile.h"

#include <stddef.h>
#include <strings.h>

#define CREVIS 741
#define COMMUNICATIONS_ADAPTER 0x000c

#define OFF IORAIL_PATTERN_OFF
#define GREEN IORAIL_PATTERN_GREEN
#define RED IORAIL_PATTERN_RED
#define FLASHING_GREEN IORAIL_PATTERN_FLASHING_GREEN
#define FLASHING_RED IORAIL_PATTERN_FLASHING_RED
#define GREEN_RED IORAIL_PATTERN_GREEN_RED

/* The codes are those of register 0x1119 in each manual, and the patterns those of its IOS LED. */
static const struct bus_signs g_bus = {
	.conditions = {
		[CONDITION_RUNNING] = { 0x00, GREEN },
		[CONDITION_STARTING] = { 0x02, OFF },
		[CONDITION_NO_RAIL] = { 0x02, RED },
		[CONDITION_NO_MODULE] = { 0x04, FLASHING_RED },
		[CONDITION_INVALID_ID] = { 0x05, RED },
		[CONDITION_TOO_MANY_MODULES] = { 0x03, RED },
		[CONDITION_TOO_MUCH_DATA] = { 0x06, RED },
		[CONDITION_VENDOR_MISMATCH] = { 0x07, RED },
		[CONDITION_COMMUNICATION_LOST] = { 0x01, RED },
		[CONDITION_CONFIGURATION_CHANGED] = { 0x08, RED },
		[CONDITION_NOT_AS_PINNED] = { 0x08, RED },
	},
	.slot_error_code = 0x08,
	.slot_error_pattern = FLASHING_RED,
};

static const struct bus_signs m_bus = {
	.conditions = {
		[CONDITION_RUNNING] = { 0x03, GREEN },
		[CONDITION_STARTING] = { 0x01, OFF },
		[CONDITION_NO_RAIL] = { 0x09, RED },
		[CONDITION_NO_MODULE] = { 0x02, OFF },
		[CONDITION_INVALID_ID] = { 0x05, RED },
		[CONDITION_TOO_MANY_MODULES] = { 0x05, RED },
		[CONDITION_TOO_MUCH_DATA] = { 0x05, RED },
		[CONDITION_VENDOR_MISMATCH] = { 0x05, RED },
		[CONDITION_COMMUNICATION_LOST] = { 0x09, RED },
		[CONDITION_CONFIGURATION_CHANGED] = { 0x05, RED },
		[CONDITION_NOT_AS_PINNED] = { 0x05, RED },
	},
	.slot_error_code = 0x80,
	.slot_error_pattern = FLASHING_RED,
};

static const struct bus_signs fn_bus = {
	.conditions = {
		[CONDITION_RUNNING] = { 0, GREEN },
		[CONDITION_STARTING] = { 1, FLASHING_GREEN },
		[CONDITION_NO_RAIL] = { 2, RED },
		[CONDITION_NO_MODULE] = { 4, OFF },
		[CONDITION_INVALID_ID] = { 3, FLASHING_RED },
		[CONDITION_TOO_MANY_MODULES] = { 3, FLASHING_RED },
		[CONDITION_TOO_MUCH_DATA] = { 3, FLASHING_RED },
		[CONDITION_VENDOR_MISMATCH] = { 3, FLASHING_RED },
		[CONDITION_COMMUNICATION_LOST] = { 2, RED },
		[CONDITION_CONFIGURATION_CHANGED] = { 2, RED },
		[CONDITION_NOT_AS_PINNED] = { 3, FLASHING_RED },
	},
	.slot_error_code = 2,
	.slot_error_pattern = RED,
};

/* RIO-9830 manual, table 4.1. It describes no lamps, so those are the others'. */
#define BUS_IDLE 0x0c /* all is sent, and the buffer is free */
#define BUS_ERROR (0x40 | BUS_IDLE)
#define BUS_OFF 0xc0

static const struct bus_signs rio_bus = {
	.conditions = {
		[CONDITION_RUNNING] = { BUS_IDLE, GREEN },
		[CONDITION_STARTING] = { 0, OFF },
		[CONDITION_NO_RAIL] = { BUS_OFF, RED },
		[CONDITION_NO_MODULE] = { BUS_IDLE, FLASHING_RED },
		[CONDITION_INVALID_ID] = { BUS_ERROR, RED },
		[CONDITION_TOO_MANY_MODULES] = { BUS_ERROR, RED },
		[CONDITION_TOO_MUCH_DATA] = { BUS_ERROR, RED },
		[CONDITION_VENDOR_MISMATCH] = { BUS_ERROR, RED },
		[CONDITION_COMMUNICATION_LOST] = { BUS_OFF, RED },
		[CONDITION_CONFIGURATION_CHANGED] = { BUS_ERROR, RED },
		[CONDITION_NOT_AS_PINNED] = { BUS_ERROR, RED },
	},
	.slot_error_code = BUS_ERROR,
	.slot_error_pattern = FLASHING_RED,
};

#define IPV4(a, b, c, d) ((uint32_t)(a) << 24 | (b) << 16 | (c) << 8 | (d))

/* RIO3-MBT and NA-9289 manuals, 5.2. None names a lamp for it, so MOD is as for "standby". */
#define USUAL_RECOVERY IPV4(192, 168, 0, 100), true, FLASHING_GREEN

/* A coupler's limits are those in the specification table of its manual. */
const struct profile profiles[] = {
	{
		.name = "native",
		.max_slot = IORAIL_MAX_SLOT,
		.max_bytes = PROFILE_MAX_BYTES,
		/* We have no vendor id of our own, so this is the last one that could be given out.
		 */
		.identity = { 0xffff, COMMUNICATIONS_ADAPTER, 0x0001, 0x0001,
			      "iorail remote I/O station", "iorail" },
		.cip_model = CIP_MODEL_NATIVE,
		.cclink_name = "iorail",
		.bus = &g_bus,
		.recovery = { USUAL_RECOVERY },
		.watchdog_pattern = GREEN_RED,
		.checksum_pattern = FLASHING_RED,
		.extensions = true,
		.image_modes = true,
		/* The couplers' outputs stay on when their PLC stops, which few would choose. */
		.defaults = { SETTING_BIT(SETTING_OUTPUT_RESET_AT_STOP),
			      { [SETTING_OUTPUT_RESET_AT_STOP] = 1 } },
	},
	{
		.name = "rio3-mbt",
		.supply_ma = 1500,
		.max_slot = 63,
		.max_bytes = PROFILE_MAX_BYTES,
		.identity = { CREVIS, COMMUNICATIONS_ADAPTER, 0x9000, 0x9289,
			      "RIO3-MBT,Modbus/TCP Adapter,GBUS", "Hitachi" },
		.cip_model = CIP_MODEL_RIO3,
		.bus = &g_bus,
		.recovery = { USUAL_RECOVERY },
		.watchdog_pattern = GREEN_RED,
		.checksum_pattern = FLASHING_RED,
	},
	{
		.name = "m9289",
		.supply_ma = 2000,
		.max_slot = 63,
		.max_bytes = PROFILE_MAX_BYTES,
		.identity = { CREVIS, COMMUNICATIONS_ADAPTER, 0xa000, 0x9289,
			      "M9289,ETHERNET TCP/IP Adapter,MBUS", "Crevis" },
		.cip_model = CIP_MODEL_M9289,
		.cclink_name = "M9289",
		.bus = &m_bus,
		.recovery = { IPV4(192, 168, 100, 100), false, GREEN },
		.watchdog_pattern = GREEN,
		.checksum_pattern = RED,
		.link_lamp_is_cyclic = true,
		.defaults = { SETTING_BIT(SETTING_HOT_SWAP), { [SETTING_HOT_SWAP] = 1 } },
	},
	{
		.name = "na-9289",
		.supply_ma = 1500,
		.max_slot = 63,
		.max_bytes = 252,
		.identity = { CREVIS, COMMUNICATIONS_ADAPTER, 0x8040, 0x9289,
			      "NA-9289,Modbus/TCP Adapter,FnBus", "Crevis" },
		.bus = &fn_bus,
		.recovery = { USUAL_RECOVERY },
		.watchdog_pattern = GREEN_RED,
		.checksum_pattern = FLASHING_RED,
		.image_modes = true,
	},
	{
		.name = "gl-9089",
		.supply_ma = 1000,
		.max_slot = 16,
		.max_bytes = 256,
		.identity = { CREVIS, COMMUNICATIONS_ADAPTER, 0x9170, 0x9089,
			      "GL-9089,Modbus/TCP Adapter,GBUS", "Crevis" },
		.cip_model = CIP_MODEL_GL9089,
		.bus = &g_bus,
		.recovery = { USUAL_RECOVERY },
		.watchdog_pattern = GREEN_RED,
		.checksum_pattern = FLASHING_RED,
	},
	{
		.name = "rio-9830",
		.max_slot = 8,
		.max_bytes = 8 * IORAIL_SLOT_BYTES,
		/* Its manual has no vendor or product code. */
		.identity = { 0, COMMUNICATIONS_ADAPTER, 0x9830, 0x9830, "RIO-9830", "ICP DAS" },
		.bus = &rio_bus,
		.watchdog_pattern = GREEN_RED,
		.checksum_pattern = FLASHING_RED,
		.node_switch = true,
		.defaults = { SETTING_BIT(SETTING_HOT_SWAP) | SETTING_BIT(SETTING_IDLE_TIMEOUT_MS),
			      { [SETTING_HOT_SWAP] = 1, [SETTING_IDLE_TIMEOUT_MS] = 300000 } },
	},
	{ .name = NULL },
};

const struct profile *profile_find(const char *name)
{
	for (const struct profile *profile = profiles; profile->name; profile++) {
		if (strcasecmp(profile->name, name) == 0)
			return profile;
	}
	return NULL;
}
