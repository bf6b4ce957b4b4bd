// SPDX-License-Identifier: GPL-2.0
#include "daemon/modbus/config.h"

#include "daemon/modbus/mbap.h"
#include "daemon/modbus/rtu_frame.h"
#include "daemon/station/config.h"

#define MAX_CONNECTIONS 16384
#define MIN_BAUD 50
#define MAX_BAUD 12000000
#define MAX_GAP_MS 60000

static bool parse_address(struct inifile *file, const struct inifile_key *key, const char *value,
			  void *field)
{
	(void)key;
	return net_address_parse(value, MBAP_PORT, field) ||
	       inifile_expected(file, "an IP address and a port, such as 0.0.0.0:502 or [::1]:502");
}

#define FIELD(member) INIFILE_FIELD(struct modbus_config, member)

const struct inifile_key modbus_keys[] = {
	{ "tcp", parse_address, FIELD(tcp.address) },
	{ "max_connections", inifile_number, FIELD(tcp.max_connections), .min = 1,
	  .max = MAX_CONNECTIONS },
	{ "idle_timeout_ms", station_parse_default, FIELD(defaults),
	  .min = SETTING_IDLE_TIMEOUT_MS },
	{ "udp", parse_address, FIELD(udp) },
	{ "rtu", inifile_text, FIELD(rtu.path) },
	{ "rtu_address", inifile_number, FIELD(rtu.address), .min = 1, .max = RTU_MAX_ADDRESS },
	{ "rtu_baud", inifile_number, FIELD(rtu.format.baud), .min = MIN_BAUD, .max = MAX_BAUD },
	{ "rtu_parity", inifile_choice, FIELD(rtu.format.parity), .choices = tty_parity_names },
	{ "rtu_stop_bits", inifile_number, FIELD(rtu.format.stop_bits), .min = 1, .max = 2 },
	{ "rtu_rs485", inifile_choice, FIELD(rtu.format.rs485), .choices = tty_rs485_names },
	{ "rtu_echo", inifile_boolean, FIELD(rtu.echo) },
	{ "rtu_gap_ms", inifile_number, FIELD(rtu.gap_ms), .max = MAX_GAP_MS },
	{ "trace", inifile_boolean, FIELD(trace) },
	{ .name = NULL },
};

void modbus_config_init(struct modbus_config *config)
{
	*config = (struct modbus_config){
		.tcp.max_connections = 256,
		.rtu = { .format = { .baud = 115200, .stop_bits = 1 }, .address = 1, .gap_ms = 50 },
	};
}
