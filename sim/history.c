// SPDX-License-Identifier: GPL-2.0
#include "sim/history.h"

#include <string.h>

void history_add(struct history *history, struct moment when, const uint8_t *terminals,
		 unsigned int size)
{
	struct change *change;

	if (history->count == HISTORY_CHANGES) {
		history_take(history);
		history->overflowed = true;
	}
	change = &history->changes[(history->first + history->count++) % HISTORY_CHANGES];
	change->when = when;
	change->size = size;
	memcpy(change->terminals, terminals, size);
}

const struct change *history_take(struct history *history)
{
	const struct change *change = &history->changes[history->first];

	if (!history->count)
		return NULL;
	history->first = (history->first + 1) % HISTORY_CHANGES;
	history->count--;
	return change;
}
