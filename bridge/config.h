/* SPDX-License-Identifier: GPL-2.0 */
/* The bridge's configuration file. See docs/bridge.md. */
#ifndef BRIDGE_CONFIG_H
#define BRIDGE_CONFIG_H

#include <linux/iorail_types.h>

#include "common/inifile.h"
#include "common/net_address.h"
#include "common/tty.h"

#define MAX_LINE IORAIL_MAX_SLOT
#define MAX_CHANNELS (IORAIL_SLOT_BYTES * 8)

/* In the order of the functions that read them, 1 to 4. */
enum table {
	TABLE_COILS,
	TABLE_DISCRETE_INPUTS,
	TABLE_HOLDING_REGISTERS,
	TABLE_INPUT_REGISTERS,
};

extern const char *const table_names[];

/* Consecutive bits or registers of a device. @count is 0 for none. */
struct block {
	enum table table;
	uint32_t address;
	uint32_t count;
};

/* A serial port if @rtu is not empty, else a TCP peer. */
struct line_config {
	char rtu[INIFILE_MAX_LINE];
	union net_address tcp;
	struct tty_format format;
	uint32_t gap_ms;
	uint32_t timeout_ms;
	uint32_t retries;
	uint64_t slots;
};

struct slot_config {
	char name[IORAIL_NAME_BYTES];
	uint32_t line;
	uint32_t unit;
	struct block inputs, outputs;
	bool single_writes;
	uint32_t poll_ms;
	uint32_t refresh_ms;
	uint32_t max_age_ms;
};

struct bridge_config {
	struct iorail_rack rail;
	bool hot_swap;
	uint32_t timeout_ms;
	uint64_t occupied;
	struct line_config lines[MAX_LINE + 1];
	struct slot_config slots[IORAIL_SLOT_ARRAY];
};

static inline bool block_has_bits(const struct block *block)
{
	return block->table == TABLE_COILS || block->table == TABLE_DISCRETE_INPUTS;
}

/* The serial port's path, or the peer's address, which is then written to @text. */
const char *line_config_name(const struct line_config *line, char text[NET_ADDRESS_TEXT]);

/* Fails as inifile_read() does. */
bool bridge_config_read(const char *path, struct bridge_config *config,
			char error[INIFILE_ERROR_BYTES]);

#endif
