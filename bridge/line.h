/* SPDX-License-Identifier: GPL-2.0 */
/* A thread that shares one line's time among its slots, for as long as there is a rail. */
#ifndef BRIDGE_LINE_H
#define BRIDGE_LINE_H

#include "bridge/rail.h"

struct line;

/* Logs why if it returns NULL. */
struct line *line_start(const struct bridge_config *config, unsigned int number,
			struct bridge_rail *rail);

enum line_end {
	LINE_SAFE, /* every device acknowledged the last outputs */
	LINE_UNSAFE,
	LINE_STUCK, /* the thread is still running, and using the rail */
};

/* Once the rail is removed: waits until @deadline_ns at most, and frees a line that has ended. */
enum line_end line_finish(struct line *line, uint64_t deadline_ns);

#endif
