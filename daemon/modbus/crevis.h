/* SPDX-License-Identifier: GPL-2.0 */
/* The tables that the Crevis-family profiles share. docs/modbus.md has the rulings behind them. */
#ifndef MODBUS_CREVIS_H
#define MODBUS_CREVIS_H

#include "daemon/modbus/map.h"

#include <linux/iorail.h>

#define CREVIS_SLOT_STRIDE 0x20
#define CREVIS_BUS_REVISION (IORAIL_ABI_VERSION << 8)

enum crevis_member {
	NATIVE = 1 << 0,
	RIO3 = 1 << 1,
	M9289 = 1 << 2,
	NA9289 = 1 << 3,
	GL9089 = 1 << 4,
	/* Those whose manuals have nearly the same map. */
	NEWER = RIO3 | M9289 | GL9089,
	ALL = NATIVE | NEWER | NA9289,
};

extern const struct map_block crevis_images;
extern const struct map_block crevis_identity;
extern const struct map_block crevis_watchdog;
extern const struct map_block crevis_network;
extern const struct map_block crevis_hot_swap_and_rights;
extern const struct map_block crevis_rack;
extern const struct map_block crevis_slots;
extern const struct map_diagnostic crevis_diagnostics[];

extern const struct map_block extension_station;
extern const struct map_block extension_writers;
extern const struct map_block extension_counts;

/* What more than one table shows. */
uint64_t crevis_get_vendor(struct map_access *access);
uint64_t crevis_get_cycle(struct map_access *access);
uint64_t crevis_get_trips(struct map_access *access);
uint64_t crevis_get_status(struct map_access *access);
uint64_t crevis_get_status_word(struct map_access *access); /* as before the inputs */
enum pdu_exception crevis_set_output_state(struct map_access *access, uint64_t state);

/* The manuals' lists have slot 1 in bit 0. */
static inline uint64_t crevis_slot_list(uint64_t slots)
{
	return slots >> 1;
}

#endif
