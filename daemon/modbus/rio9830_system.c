// SPDX-License-Identifier: GPL-2.0
/* Statuses and system information, section 4.2. */
#include "daemon/modbus/rio9830.h"

#include <sys/param.h>

/* Tables 4.2 and 4.3. */
#define MINOR_STORAGE (1U << 2)
#define MINOR_SWITCHES (1U << 8)
#define MINOR_LINK (1U << 12)
#define MAJOR_START (1U << 5)
#define MAJOR_INSTALLATION (1U << 12)
#define MAJOR_BUS_OFF (1U << 24)

#define MODE_MASTER 0x20
#define MODE_SLAVE 0x21

static uint32_t get_role(struct map_access *access, unsigned int argument)
{
	(void)argument;
	return map_status(access)->role == ROLE_STANDBY ? MODE_SLAVE : MODE_MASTER;
}

static uint32_t get_neighbour(struct map_access *access, unsigned int argument)
{
	static const uint16_t codes[] = {
		[PARTNER_NONE] = 0x00,
		[PARTNER_LATE] = 0x01,
		[PARTNER_READY] = 0x10,
	};

	(void)argument;
	return codes[map_status(access)->partner];
}

static uint32_t get_bus(struct map_access *access, unsigned int argument)
{
	(void)argument;
	return map_status(access)->bus_code;
}

static uint32_t get_supplies(struct map_access *access, unsigned int argument)
{
	uint32_t flags = map_status(access)->rail->status.flags;

	(void)argument;
	return (flags & IORAIL_STATUS_SUPPLY_A ? 1 : 0) | (flags & IORAIL_STATUS_SUPPLY_B ? 2 : 0);
}

static uint32_t get_minor_faults(struct map_access *access, unsigned int argument)
{
	const struct station_status *status = map_status(access);
	const struct network_status *network = status->network;

	(void)argument;
	return (status->settings_damaged ? MINOR_STORAGE : 0) |
	       (network->bad_switch ? MINOR_SWITCHES : 0) |
	       (network->interface[0] && !network->link ? MINOR_LINK : 0);
}

static uint32_t get_major_faults(struct map_access *access, unsigned int argument)
{
	static const uint32_t faults[CONDITION_COUNT] = {
		[CONDITION_NO_RAIL] = MAJOR_BUS_OFF,
		[CONDITION_INVALID_ID] = MAJOR_START,
		[CONDITION_TOO_MANY_MODULES] = MAJOR_START,
		[CONDITION_TOO_MUCH_DATA] = MAJOR_START,
		[CONDITION_VENDOR_MISMATCH] = MAJOR_START,
		[CONDITION_COMMUNICATION_LOST] = MAJOR_BUS_OFF,
		[CONDITION_CONFIGURATION_CHANGED] = MAJOR_INSTALLATION,
		[CONDITION_NOT_AS_PINNED] = MAJOR_INSTALLATION,
	};

	(void)argument;
	return faults[map_status(access)->condition];
}

static uint32_t get_coupler_slot(struct map_access *access, unsigned int argument)
{
	(void)argument;
	return station_config(access->station)->coupler_slot;
}

static uint32_t get_switches(struct map_access *access, unsigned int argument)
{
	(void)argument;
	return map_status(access)->switches;
}

static uint16_t get_address(struct map_access *access, unsigned int argument, unsigned int index)
{
	(void)argument;
	return (uint8_t)(map_status(access)->network->address >> (24 - 8 * index));
}

static uint16_t get_mac(struct map_access *access, unsigned int argument, unsigned int index)
{
	(void)argument;
	return map_status(access)->network->mac[index];
}

static uint16_t get_time(struct map_access *access, unsigned int argument, unsigned int index)
{
	struct tm utc;

	(void)argument;
	gmtime_r(&map_status(access)->time, &utc);
	return (uint16_t)(const int[]){ utc.tm_year + 1900, utc.tm_mon + 1, utc.tm_mday,
					utc.tm_hour,	    utc.tm_min,	    utc.tm_sec }[index];
}

static uint32_t get_release_time(struct map_access *access, unsigned int argument)
{
	(void)argument;
	return map_saturate(
		howmany(station_setting(access->station, SETTING_IDLE_TIMEOUT_MS), 1000));
}

#define EACH_SLOT(each) (each) * RIO9830_SLOTS, .slot_words = (each)

static const struct map_part parts[] = {
	{ 0x0200, 1, .meaning = "this [coupler](#redundancy): 0x20 master or alone, 0x21 standby",
	  .get = get_role },
	{ 0x0201, 1, .meaning = "the other: 0 none, 1 timeout, 0x10 normal", .get = get_neighbour },
	{ 0x0202, 1, .meaning = "[bus status](#faults)", .get = get_bus },
	{ 0x0203, 1, .meaning = "good supplies: 1 A + 2 B", .get = get_supplies },
	{ 0x0204, 2, .meaning = "[minor faults](#faults)", .get = get_minor_faults },
	{ 0x0206, 2, .meaning = "[major faults](#faults)", .get = get_major_faults },
	{ 0x0208, 1, .meaning = "`coupler_slot`", .get = get_coupler_slot },
	{ 0x0209, 1, .meaning = "the DIP switch, pole 1 in bit 0", .get = get_switches },
	{ 0x020e, 4, .meaning = "IP address, an octet a register", .get_word = get_address },
	{ 0x0212, 6, .meaning = "MAC address, likewise", .get_word = get_mac },
	{ 0x0220, 6, .meaning = "year, month, day, hour, minute, second", .get_word = get_time },
	{ 0x0229, 1, .meaning = "TCP release time, in seconds", .get = get_release_time },

	{ 0x0240, EACH_SLOT(1), .meaning = "module id", .get = rio9830_get_id },
	{ 0x0248, EACH_SLOT(1),
	  .meaning = "module type: 1 DI + 2 DO + 4 AI + 8 AO + 0x10 counter + 0x20 PWM",
	  .get = rio9830_get_types },
	{ 0x0250, EACH_SLOT(1), .meaning = "[slot status](#slots)", .get = rio9830_get_state },
	{ 0x0258, EACH_SLOT(1),
	  .meaning = "operation mode: 0 none, 1 single, 2 standing by, 5 active in a pair",
	  .get = rio9830_get_mode },
	{ 0x0260, EACH_SLOT(1),
	  .meaning = "emergency: 1 broken cable + 2 cold junction + 4 broken wire",
	  .get = rio9830_get_light_emergency },
	{ 0x0268, EACH_SLOT(1), .meaning = "channels under their low alarm limit",
	  .get = rio9830_get_flags, .argument = RSERIES_UNDER_LIMIT },
	{ 0x0270, EACH_SLOT(1), .meaning = "channels under their range", .get = rio9830_get_flags,
	  .argument = RSERIES_UNDER_RANGE },
	{ 0x0278, EACH_SLOT(1), .meaning = "channels over their high alarm limit",
	  .get = rio9830_get_flags, .argument = RSERIES_OVER_LIMIT },
	{ 0x0280, EACH_SLOT(1), .meaning = "channels over their range", .get = rio9830_get_flags,
	  .argument = RSERIES_OVER_RANGE },
	{ 0x0288, EACH_SLOT(2), .meaning = "channels with a broken wire", .get = rio9830_get_flags,
	  .argument = RSERIES_BROKEN },
	{ 0x0298, EACH_SLOT(2), .meaning = "[light emergency](#faults)",
	  .get = rio9830_get_light_emergency },
	{ 0x02a8, EACH_SLOT(2), .meaning = "[heavy emergency](#faults)",
	  .get = rio9830_get_heavy_emergency },
	{ 0 },
};

static const struct map_row rows[] = {
	{ 0x0200, RIO9830, 0xb8, "by function 3; writing 0x0200 [sends HART](#hart)",
	  .tables = PDU_HOLDING_REGISTERS, MAP_PARTS(parts), .write = rio9830_send_hart },
	{ 0 },
};

const struct map_block rio9830_system = { "System information", .rows = rows };
