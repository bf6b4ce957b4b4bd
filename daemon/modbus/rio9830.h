/* SPDX-License-Identifier: GPL-2.0 */
/* The tables of the rio-9830 profile. docs/rio-9830.md has the rulings behind them. */
#ifndef MODBUS_RIO9830_H
#define MODBUS_RIO9830_H

#include "common/rseries_parameters.h"
#include "daemon/modbus/map.h"
#include "daemon/station/channels.h"

#define RIO9830 (1U << 0) /* the family's one member */
#define RIO9830_SLOTS 8 /* which its manual counts from 0 */

/* Section 4.2.2, "Module type". */
enum rio9830_type {
	RIO9830_DI = 1 << 0,
	RIO9830_DO = 1 << 1,
	RIO9830_AI = 1 << 2,
	RIO9830_AO = 1 << 3,
	RIO9830_COUNTER = 1 << 4,
	RIO9830_PWM = 1 << 5,
};

extern const struct map_block rio9830_channels;
extern const struct map_block rio9830_system;
extern const struct map_block rio9830_slots;
extern const struct map_block rio9830_hart;
extern const struct map_block rio9830_commands;

/* A set of enum rio9830_type. A module of another series has those that its data suggest. */
unsigned int rio9830_types_of(const struct iorail_module *module);

/* NULL unless the slot, as the rail counts it, has a module of the R-series. */
const struct rseries_type *rio9830_rseries_in(const struct map_access *access, unsigned int slot);

/* What both the system information and a slot's own show, of access->slot. */
map_part_getter rio9830_get_id;
map_part_getter rio9830_get_types;
map_part_getter rio9830_get_state;
map_part_getter rio9830_get_mode;
map_part_getter rio9830_get_flags; /* the argument is an enum rseries_flags */
map_part_getter rio9830_get_light_emergency;
map_part_getter rio9830_get_heavy_emergency;

enum pdu_exception rio9830_send_hart(struct map_access *access, const uint8_t *values);

/* A register of the values that were written. */
static inline unsigned int rio9830_word(const uint8_t *values, unsigned int index)
{
	return (unsigned int)map_take(values + 2 * index, 1);
}

#endif
