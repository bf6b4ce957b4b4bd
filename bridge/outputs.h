/* SPDX-License-Identifier: GPL-2.0 */
/* What a device's outputs should be, what it has acknowledged, and so what to write next. */
#ifndef BRIDGE_OUTPUTS_H
#define BRIDGE_OUTPUTS_H

#include "bridge/port.h"

struct outputs {
	const struct slot_config *config;
	uint16_t wanted[MAX_CHANNELS];
	int32_t acknowledged[MAX_CHANNELS]; /* negative if unknown */
	bool to_refresh[MAX_CHANNELS];
	unsigned int next; /* the channel whose turn it is for a single write */
};

/* The device may have any values. */
void outputs_forget(struct outputs *outputs);

/* Has every channel written once more, changed or not. */
void outputs_refresh(struct outputs *outputs);

/* Whether every channel has been acknowledged since it was last in doubt. */
bool outputs_known(const struct outputs *outputs);

bool outputs_need_write(const struct outputs *outputs);

/* Fills in the next write, if there is one. Its channels are unknown until outputs_written(). */
bool outputs_begin_write(struct outputs *outputs, struct transfer *write);

void outputs_written(struct outputs *outputs, const struct transfer *write);

/* Puts the channels of a failed write behind the others, which the device may still take. */
void outputs_defer(struct outputs *outputs, const struct transfer *write);

#endif
