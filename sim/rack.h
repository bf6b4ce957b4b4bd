/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The modelled modules and the field around them. Nothing here knows what runs the rail. What
 * happens to the modules shows at the terminals with the next terminals_settle().
 */
#ifndef SIM_RACK_H
#define SIM_RACK_H

#include "sim/bootloader.h"
#include "sim/history.h"
#include "sim/model.h"
#include "sim/rackfile.h"

#define MODULE_MEMORY_BYTES 1024

/* All that leaves with a module when it is pulled. */
struct module {
	struct iorail_module identity; /* its serial number is 0 only in an empty slot */
	bool bound; /* see driver/engine/backplane.h */
	bool fed; /* its outputs are the rail's, and not left over or its own safe state */
	bool silent;
	bool forced; /* its inputs were set, so wires and waveforms leave them alone */
	uint32_t diagnostics;
	uint8_t inputs[IORAIL_SLOT_BYTES];
	uint8_t terminals[IORAIL_SLOT_BYTES]; /* what it puts there, if it is the one to drive */
	uint8_t hold[IORAIL_SLOT_BYTES]; /* with @preset, what it does when it is cut off */
	uint8_t preset[IORAIL_SLOT_BYTES];
	uint8_t parameters[IORAIL_SERVICE_BYTES];
	uint8_t memory[MODULE_MEMORY_BYTES];
	struct model model;
	struct flash flash;
	struct iorail_boot boot;
	bool restarted; /* in its other program; for the host to clear */
};

/* What the field sees at a slot. Those of a pair's two slots are the same. */
struct terminals {
	unsigned int size;
	uint8_t values[IORAIL_SLOT_BYTES];
};

struct rack {
	const struct rackfile *file;
	uint64_t start_ns; /* when the waveforms began */
	uint32_t last_serial;
	uint64_t occupied;
	bool has_firmware; /* which runs the modules' bindings and watchdogs in our place */
	bool link_down;
	bool field_power;
	bool supplies[RACKFILE_SUPPLIES];
	uint32_t switches;
	uint64_t standby; /* as the rail last said; see driver/engine/backplane.h */
	uint64_t yielding; /* of each pair, the member that leaves the terminals to the other */
	uint64_t settled_cycle;
	struct module modules[IORAIL_SLOT_ARRAY];
	struct module pulled[IORAIL_SLOT_ARRAY]; /* the last from each slot */
	struct wiring wirings[IORAIL_SLOT_ARRAY];
	struct terminals terminals[IORAIL_SLOT_ARRAY];
	struct history histories[IORAIL_SLOT_ARRAY];
};

/* Builds the rack of @file, which must outlast it. The caller frees it. NULL without memory. */
struct rack *rack_new(const struct rackfile *file, uint64_t now_ns);

/* Puts a new module, with a new serial number, in an empty slot. */
void rack_plug(struct rack *rack, unsigned int slot, const struct iorail_module *type);
void rack_unplug(struct rack *rack, unsigned int slot);

/* Puts the module that was last pulled from an empty slot back, with its flash as it was. */
void rack_replug(struct rack *rack, unsigned int slot);

/* Notes that the rail has identified a module, which then forgets its safe state. */
void rack_bind(struct rack *rack, unsigned int slot);

/* A module that is cut off, either way, applies its safe state by itself and is no longer bound. */
void rack_set_silent(struct rack *rack, unsigned int slot, bool silent);
void rack_set_link_down(struct rack *rack, bool down);

/* Breaks or mends the cable between a module and all of its terminals. */
void rack_set_cable(struct rack *rack, unsigned int slot, bool broken);

/* Whether the slot holds a module that can be reached. */
bool rack_answers(const struct rack *rack, unsigned int slot);

void rack_set_terminals(struct rack *rack, unsigned int slot, const uint8_t *values);

/* Gives outputs to a module, if it answers. */
void rack_drive(struct rack *rack, unsigned int slot, const uint8_t *outputs);

/* Brings the inputs that wires and waveforms drive up to date. */
void rack_sample(struct rack *rack, uint64_t now_ns);

/* Whether inputs may change with time alone. */
bool rack_is_moving(const struct rack *rack);

/* Gives the IORAIL_SLOT_BYTES of inputs that a module reports, and returns its diagnostics. */
uint32_t rack_read_inputs(const struct rack *rack, unsigned int slot, uint8_t *inputs);

/* Turns a service message into its answer. Returns 0, -ETIMEDOUT, -EOPNOTSUPP or -EREMOTEIO. */
int rack_serve(struct rack *rack, struct iorail_service *service);

#endif
