/* SPDX-License-Identifier: GPL-2.0 */
/* A host for the engine with a clock and a backplane that the test moves by hand. */
#ifndef TESTS_PAPER_RAIL_H
#define TESTS_PAPER_RAIL_H

#include "driver/engine/engine.h"

struct paper_module {
	struct iorail_module description;
	u32 diagnostics;
	u8 inputs[IORAIL_SLOT_BYTES];
	u8 terminals[IORAIL_SLOT_BYTES];
	u8 parameters[IORAIL_SERVICE_BYTES];
};

struct paper_rail {
	struct iorail_engine engine;
	struct iorail_image image;
	struct iorail_frame frame;
	u64 now;

	u64 plugged;
	u64 bound;
	u64 silent;
	bool link_down;
	u32 min_cycle_us;
	u64 exchange_ns; /* how long the backplane takes */
	struct paper_module modules[IORAIL_SLOT_ARRAY];
};

/* Not yet scanned. Release it with free(). */
struct paper_rail *paper_rail_new(const struct iorail_rack *rack);

void paper_plug(struct paper_rail *rail, unsigned int slot, const struct iorail_module *type);
void paper_unplug(struct paper_rail *rail, unsigned int slot);

/* Runs a cycle at its deadline, or now if that has passed. */
void paper_cycle(struct paper_rail *rail);

/* Does one chore, if one is due, and says whether it was. */
bool paper_chore(struct paper_rail *rail);

void paper_scan(struct paper_rail *rail);
int paper_write_parameters(struct paper_rail *rail, unsigned int slot, const u8 *parameters);

#endif
