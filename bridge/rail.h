/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The kernel's rail, as the lines' threads share it. Any thread may make any call between
 * bridge_rail_create() and bridge_rail_free(). Values are one for each channel.
 *
 * A slot is live from bridge_rail_join() until it is dropped, or until its last answer is older
 * than its max_age_ms. That needs no help from its line, whose thread may hang.
 */
#ifndef BRIDGE_RAIL_H
#define BRIDGE_RAIL_H

#include "bridge/config.h"

struct bridge_rail;

/* Creates a rail on which every slot is silent. Logs why if it returns NULL. */
struct bridge_rail *bridge_rail_create(const struct bridge_config *config);

void bridge_rail_free(struct bridge_rail *rail);

/* The N of /dev/iorailN. */
unsigned int bridge_rail_number(const struct bridge_rail *rail);

/*
 * Serves the kernel until @stop_fd is readable, and then removes the rail, which leaves the safe
 * values as the newest outputs. Returns false if it was an error that ended it.
 */
bool bridge_rail_serve(struct bridge_rail *rail, int stop_fd);

/* Removes the rail without serving it. */
void bridge_rail_remove(struct bridge_rail *rail);

/*
 * Waits until @deadline_ns, or until some of @slots have outputs that were not taken, and sets
 * @changed to those. Returns false once the rail has been removed.
 */
bool bridge_rail_wait(struct bridge_rail *rail, uint64_t slots, uint64_t deadline_ns,
		      uint64_t *changed);

/* Empties the kernel's queue, and gives the newest outputs. */
void bridge_rail_take_outputs(struct bridge_rail *rail, unsigned int slot, uint16_t *values);

/* Gives the inputs that were asked for at @asked_ns. Each returns whether the slot is now live. */
bool bridge_rail_join(struct bridge_rail *rail, unsigned int slot, const uint16_t *values,
		      uint64_t asked_ns);
bool bridge_rail_update(struct bridge_rail *rail, unsigned int slot, const uint16_t *values,
			uint64_t asked_ns);

bool bridge_rail_is_live(struct bridge_rail *rail, unsigned int slot);

void bridge_rail_drop(struct bridge_rail *rail, unsigned int slot);

#endif
