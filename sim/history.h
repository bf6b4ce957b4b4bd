/* SPDX-License-Identifier: GPL-2.0 */
/* The latest changes at one slot's output terminals. */
#ifndef SIM_HISTORY_H
#define SIM_HISTORY_H

#include <linux/iorail_types.h>
#include <stdbool.h>
#include <stdint.h>

#define HISTORY_CHANGES 4096

struct moment {
	uint64_t cycle;
	uint64_t time_ns;
};

struct change {
	struct moment when;
	unsigned int size;
	uint8_t terminals[IORAIL_SLOT_BYTES];
};

/* Starts zeroed. */
struct history {
	bool overflowed; /* changes were lost since this was cleared */
	unsigned int first, count;
	struct change changes[HISTORY_CHANGES];
};

/* When it is full, the oldest change makes room. */
void history_add(struct history *history, struct moment when, const uint8_t *terminals,
		 unsigned int size);

/* Removes the oldest change and returns it, valid until the next is added; or NULL. */
const struct change *history_take(struct history *history);

#endif
