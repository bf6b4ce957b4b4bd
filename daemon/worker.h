/* SPDX-License-Identifier: GPL-2.0 */
/* A thread that does one piece of blocking work at a time for the loop. */
#ifndef DAEMON_WORKER_H
#define DAEMON_WORKER_H

#include <stdbool.h>

struct event_base;
struct worker;

/* @work runs on the thread, and @finished after it on the loop. Returns NULL on failure. */
struct worker *worker_new(struct event_base *loop, void (*work)(void *context),
			  void (*finished)(void *context), void *context);

/* Waits for work that has begun, but does not call @finished. */
void worker_free(struct worker *worker);

/* From now until @finished, the worker is busy and what @work uses is the thread's alone. */
void worker_start(struct worker *worker);
bool worker_is_busy(const struct worker *worker);

/* Blocks until a busy worker has finished. Only for before the loop runs. */
void worker_wait(struct worker *worker);

#endif
