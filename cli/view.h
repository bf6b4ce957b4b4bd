/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An open rail as it was at one instant, and the checks that commands make of it.
 * Calls that return int give 0, or EXIT_FAILURE after naming the cause and the next step.
 */
#ifndef CLI_VIEW_H
#define CLI_VIEW_H

#include "cli/operand.h"
#include "daemon/station/layout.h"

#include <iorail.h>

struct view {
	const char *path;
	struct iorail *rail;
	struct iorail_modules rack;
	struct iorail_snapshot now;
};

/* A short text, returned by value. */
struct phrase {
	char text[200];
};

/* @flags are those of iorail_open(). Call view_close() whether or not this fails. */
int view_open(struct view *view, const char *path, unsigned int flags);
void view_close(struct view *view);

/* Reads the modules and the slots again, both of the same scan. */
int view_refresh(struct view *view);

/* Explains a library error about @slots, or 0 if there is none. It updates view->now. */
int view_explain(struct view *view, uint64_t slots, int error);

int require_running(const struct view *view);
int require_module(const struct view *view, unsigned int slot);
int require_slot_ok(const struct view *view, unsigned int slot);

/* The slot is ok, or its partner stands in for it. */
int require_live(const struct view *view, unsigned int slot);

/* The slot's module has the channel or, for a whole slot, any data in that direction. */
int require_target(const struct view *view, struct target target, enum direction direction);

/* "input" or "output" */
const char *direction_name(enum direction direction);
const struct iorail_data *view_shape(const struct view *view, unsigned int slot,
				     enum direction direction);
const uint8_t *view_data(const struct view *view, unsigned int slot, enum direction direction);

/* A channel's value; with @is_signed, one wider than a bit is read as two's complement. */
int64_t channel_number(const struct iorail_data *shape, const uint8_t *data, unsigned int channel,
		       bool is_signed);

/* The slots that are not empty, those filled since the scan included. */
uint64_t occupied_slots(const struct view *view);

/* A rail's state, with the slot at fault and the next step if it is not running. */
struct phrase rail_condition(const struct iorail_status *status);

/* The name of a process in printable ASCII, or "" if it cannot be seen from here. */
struct phrase process_name(uint32_t pid);

#endif
