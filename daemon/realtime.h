/* SPDX-License-Identifier: GPL-2.0 */
/* The [realtime] section: the fieldbus loop's priority, CPU and polling, and locked memory. */
#ifndef DAEMON_REALTIME_H
#define DAEMON_REALTIME_H

#include "common/inifile.h"

struct event_base;
struct realtime;

struct realtime_config {
	uint32_t priority; /* 0 for an ordinary thread */
	uint32_t cpu; /* or LOOP_ANY_CPU */
	bool lock_memory;
	bool busy_poll;
};

extern const struct inifile_key realtime_keys[];

void realtime_config_init(struct realtime_config *config);
bool realtime_config_check(struct inifile *file, const struct realtime_config *config);

/* With everything off. Returns NULL on failure. */
struct realtime *realtime_new(struct event_base *loop);
void realtime_free(struct realtime *realtime);

/* Those that return false have logged the cause and the cure. */

/* Whether the host has the CPU. Any thread may ask, and nothing is changed. */
bool realtime_check(const struct realtime_config *config);

/* The part of realtime_apply() that waits for the disk, for a worker to do beforehand. */
bool realtime_prepare(struct realtime *realtime, const struct realtime_config *config);

/* On the loop's thread. After a failure of either, apply the former configuration, or end. */
bool realtime_apply(struct realtime *realtime, const struct realtime_config *config);

#endif
