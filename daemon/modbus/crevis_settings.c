// SPDX-License-Identifier: GPL-2.0
/* Registers 0x1020 to 0x1082: the watchdog, TCP/IP, hot swap and protocol rights. */
#include "common/clock.h"
#include "daemon/modbus/crevis.h"

#include <sys/param.h>

#define WATCHDOG_UNIT_MS 100
#define IDLE_UNIT_MS 500
#define MAX_IDLE_UNITS 3600
#define SLOW_CYCLE_UNIT_US 100
#define ALL_RIGHTS 0xf
#define ENIP_POWERED_ON 1
#define ENIP_CONNECTED 2
#define ENIP_DISCONNECTED 4
#define CCLINK_DISCONNECTED 0
#define CCLINK_STOP 1
#define CCLINK_RUN 2

static uint64_t get_remaining(struct map_access *access)
{
	return map_saturate(howmany(map_status(access)->watchdog.remaining_ms, WATCHDOG_UNIT_MS));
}

static uint64_t get_slow_cycle(struct map_access *access)
{
	const struct iorail_status *rail = &map_status(access)->rail->status;
	uint64_t set = rail->cycle_us, measured = rail->timing.period_mean_ns / NS_PER_US;

	return (measured + SLOW_CYCLE_UNIT_US / 2) / SLOW_CYCLE_UNIT_US << 16 |
	       (set + SLOW_CYCLE_UNIT_US / 2) / SLOW_CYCLE_UNIT_US;
}

static const struct map_row watchdog_rows[] = {
	{ 0x1020, ALL, 1, "watchdog time in 100 ms, 0 for none; a write clears its error",
	  MAP_SETTING(SETTING_WATCHDOG_MS), .unit = WATCHDOG_UNIT_MS },
	{ 0x1021, ALL, 1, "watchdog time that remains", .get = get_remaining },
	{ 0x1022, ALL, 1, "watchdog trips", .get = crevis_get_trips },
	{ 0x1023, ALL & ~M9289, 1, "1 if the next request ends a trip",
	  MAP_SETTING(SETTING_AUTO_RECOVERY) },
	{ 0x1023, M9289, 1, .get = map_get_setting, .argument = SETTING_AUTO_RECOVERY },
	{ 0x1028, NATIVE | NEWER, 1,
	  "cycle time in µs; with two words, as set and as measured, in 100 µs",
	  .get = crevis_get_cycle },
	{ 0x1028, NA9289, 2, .get = get_slow_cycle },
	{ 0 },
};

const struct map_block crevis_watchdog = { "Watchdog and cycle", .rows = watchdog_rows };

static uint64_t get_connections(struct map_access *access)
{
	return map_saturate(access->server->traffic.tcp_connections);
}

static uint64_t get_port(struct map_access *access)
{
	return access->server->traffic.tcp_port;
}

static uint64_t get_speed(struct map_access *access)
{
	return map_saturate(map_status(access)->network->speed_mbps);
}

static uint64_t get_switch(struct map_access *access)
{
	return !!(map_status(access)->switches & access->row->argument);
}

/* The first octet is the lowest byte. */
static uint64_t get_address(struct map_access *access)
{
	return __builtin_bswap32(map_status(access)->network->address);
}

/* A mask or gateway that waits for the next address reads back as it was written. */
static uint64_t get_beside_address(struct map_access *access)
{
	const struct network_status *network = map_status(access)->network;
	enum setting setting = access->row->argument;

	if (network->source != ADDRESS_LEASED &&
	    station_stored_settings(access->station) & SETTING_BIT(setting))
		return __builtin_bswap32(station_setting(access->station, setting));
	return __builtin_bswap32(setting == SETTING_IP_MASK ? network->mask : network->gateway);
}

static enum pdu_exception set_address(struct map_access *access, uint64_t value)
{
	return map_store(access, access->row->argument, __builtin_bswap32((uint32_t)value));
}

static uint64_t get_mac(struct map_access *access)
{
	return map_take(map_status(access)->network->mac, ETH_ALEN / 2);
}

static const struct map_row network_rows[] = {
	{ 0x1040, NATIVE | NA9289, 1, "the [status word](#status); 0 where the manual reserves it",
	  .get = crevis_get_status_word },
	{ 0x1040, NEWER, 1, MAP_CONSTANT(0) },
	{ 0x1041, ALL, 1, "idle timeout of a connection in 0.5 s, up to 3600; 0 for none",
	  MAP_SETTING(SETTING_IDLE_TIMEOUT_MS), .unit = IDLE_UNIT_MS, .limit = MAX_IDLE_UNITS },
	{ 0x1042, ALL, 1, "open Modbus/TCP connections", .get = get_connections },
	{ 0x1043, ALL, 1, "Modbus/TCP port", .get = get_port },
	{ 0x1044, ALL, 1, "link speed in Mbit/s, 0 if unknown", .get = get_speed },
	{ 0x1045, ALL, 1, "0 BOOTP, 1 DHCP; acts at restart", MAP_SETTING(SETTING_IP_METHOD) },
	{ 0x1047, ALL, 1, "DIP pole 9: ask a server for the address", .get = get_switch,
	  .argument = SWITCH_DYNAMIC },
	{ 0x1048, ALL, 1, "DIP pole 10: poles 1 to 8 are the last octet", .get = get_switch,
	  .argument = SWITCH_USE_OCTET },
	{ 0x1050, ALL, 2, "IP address: 192.168.123.1 is 0xA8C0, 0x017B. A write applies all three",
	  .get = get_address, .set = set_address, .argument = SETTING_IP_ADDRESS },
	{ 0x1051, ALL, 2, "subnet mask", .get = get_beside_address, .set = set_address,
	  .argument = SETTING_IP_MASK },
	{ 0x1052, ALL, 2, "gateway", .get = get_beside_address, .set = set_address,
	  .argument = SETTING_IP_GATEWAY },
	{ 0x1053, ALL, 3, "MAC address, in the same order", .get = get_mac },
	{ 0 },
};

const struct map_block crevis_network = { "TCP/IP", .rows = network_rows };

static uint64_t get_hot_swap_off(struct map_access *access)
{
	return !map_status(access)->hot_swap;
}

static enum pdu_exception set_hot_swap_off(struct map_access *access, uint64_t value)
{
	return value > 1 ? PDU_ILLEGAL_VALUE : map_store(access, SETTING_HOT_SWAP, !value);
}

static uint64_t get_error_slots(struct map_access *access)
{
	const struct station_status *status = map_status(access);

	return status->hot_swap ? crevis_slot_list(status->error_slots) : 0;
}

static uint64_t get_any_error_slot(struct map_access *access)
{
	return get_error_slots(access) != 0;
}

static enum pdu_exception set_rights(struct map_access *access, uint64_t value)
{
	return map_set_setting(access, value ?: ALL_RIGHTS);
}

static uint64_t get_enip_status(struct map_access *access)
{
	struct cyclic_status status = station_cyclic_status(access->station, STATION_ENIP);

	if (status.role != CLIENT_REQUESTING)
		return ENIP_CONNECTED;
	return status.ever_connected ? ENIP_DISCONNECTED : ENIP_POWERED_ON;
}

static uint64_t get_cclink_status(struct map_access *access)
{
	struct cyclic_status status = station_cyclic_status(access->station, STATION_CCLINK);

	if (status.role == CLIENT_REQUESTING)
		return CCLINK_DISCONNECTED;
	return status.running ? CCLINK_RUN : CCLINK_STOP;
}

static const struct map_row hot_swap_and_rights_rows[] = {
	{ 0x1060, NATIVE | M9289, 1, "0 hot swap on, 1 off", .get = get_hot_swap_off,
	  .set = set_hot_swap_off },
	{ 0x1062, NATIVE | M9289, 1, "1 if 0x1063 has a slot", .get = get_any_error_slot },
	{ 0x1063, NATIVE | M9289, 4, "list of faulty slots; empty with hot swap off",
	  .get = get_error_slots },
	{ 0x1080, NATIVE | M9289, 1,
	  "who may write the output image: 1 Modbus + 2 EtherNet/IP + 4 CC-Link. 8 is nobody, and "
	  "0 becomes 15",
	  .get = map_get_setting, .set = set_rights, .argument = SETTING_OUTPUT_RIGHTS },
	{ 0x1081, NATIVE | M9289, 1,
	  "EtherNet/IP I/O connections: 1 none yet, 2 some, 4 none any more",
	  .get = get_enip_status },
	{ 0x1082, NATIVE | M9289, 1, "[CC-Link](cclink.md) master: 0 none, 1 stopped, 2 running",
	  .get = get_cclink_status },
	{ 0 },
};

const struct map_block crevis_hot_swap_and_rights = { "Hot swap and protocol rights",
						      .rows = hot_swap_and_rights_rows };
