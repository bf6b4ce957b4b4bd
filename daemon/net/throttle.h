/* SPDX-License-Identifier: GPL-2.0 */
/* Counting what a peer can cause at will, so that it cannot flood the log. */
#ifndef NET_THROTTLE_H
#define NET_THROTTLE_H

#include "common/clock.h"

#include <stdbool.h>

struct throttle {
	uint64_t count;
	uint64_t quiet_until_ns;
};

/* Counts one more, and tells whether to log it: at most one a second. */
static inline bool throttle_count(struct throttle *throttle)
{
	uint64_t now = monotonic_ns();

	throttle->count++;
	if (now < throttle->quiet_until_ns)
		return false;
	throttle->quiet_until_ns = now + NS_PER_S;
	return true;
}

#endif
