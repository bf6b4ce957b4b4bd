/* SPDX-License-Identifier: GPL-2.0 */
/* A rack as its file describes it. See docs/simulator.md. */
#ifndef SIM_RACKFILE_H
#define SIM_RACKFILE_H

#include <linux/iorail_types.h>

#include "common/inifile.h"
#include "sim/signals.h"
#include "sim/wiring.h"

/* The channels of a slot that can have a signal of their own. */
#define RACKFILE_CHANNELS 128

/* The ten poles of the DIP switch. */
#define RACKFILE_MAX_SWITCHES 0x3ff

/* The system supplies, A and B. */
#define RACKFILE_SUPPLIES 2

struct rackfile_input {
	unsigned int size;
	uint8_t bytes[IORAIL_SLOT_BYTES];
};

struct rackfile_channel {
	struct signal signal;
	unsigned int line;
};

/* As written, since it can be judged only once the module is known. */
struct rackfile_terminal {
	char text[64];
	unsigned int line;
};

struct rackfile_slot {
	struct iorail_module module; /* with the overrides below applied */
	uint32_t id, vendor;
	bool bootloader; /* it starts there, with its firmware erased */
	struct rackfile_input input;
	uint32_t wire; /* the slot whose outputs feed these inputs, channel for channel; or 0 */
	struct rackfile_channel channels[RACKFILE_CHANNELS];
	struct rackfile_terminal terminals[TERMINAL_JUNCTION + 1];
	struct wiring wiring; /* what they come to */
};

struct rackfile {
	struct iorail_rack rail;
	bool hot_swap;
	bool field_power;
	bool supplies[RACKFILE_SUPPLIES];
	uint32_t switches;
	uint32_t timeout_ms;
	uint64_t occupied; /* the slots that have a module */
	uint64_t wired; /* those with a wire to an input */
	uint64_t waving; /* those with a waveform */
	struct rackfile_slot slots[IORAIL_SLOT_ARRAY];
};

/* Returns the rack, which the caller frees; or NULL, with @error as inifile_read() gives it. */
struct rackfile *rackfile_read(const char *path, char error[INIFILE_ERROR_BYTES]);

#endif
