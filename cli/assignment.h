/* SPDX-License-Identifier: GPL-2.0 */
/* The operands of `iorailctl set`: SLOT.CHANNEL=VALUE and SLOT=HEX. */
#ifndef CLI_ASSIGNMENT_H
#define CLI_ASSIGNMENT_H

#include "cli/view.h"

struct assignment {
	const char *text;
	struct target target;
	int64_t value; /* of a channel */
	bool is_word; /* the value was given as on, off or the like */
	uint8_t bytes[IORAIL_SLOT_BYTES]; /* of a whole slot */
	size_t size;
};

struct assignments {
	struct assignment *items;
	int count;
	uint64_t slots;
};

/* Returns 0 or EXIT_USAGE. The caller frees list->items either way. */
int parse_assignments(const struct invocation *call, struct assignments *list);

/* Returns 0 if every value fits an output of a slot that is ok, or else EXIT_FAILURE. */
int check_assignments(const struct view *view, const struct assignments *list);

/* Whether a channel is given a value, by itself or with its slot. */
bool is_assigned(const struct assignments *list, struct target channel);

/* Writes checked assignments to the stage. */
void stage_assignments(const struct view *view, const struct assignments *list);

#endif
