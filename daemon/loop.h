/* SPDX-License-Identifier: GPL-2.0 */
/* The fieldbus loop. */
#ifndef DAEMON_LOOP_H
#define DAEMON_LOOP_H

#include <event2/event.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#define LOOP_ANY_CPU UINT32_MAX

/* Returns NULL if it cannot be made. Release it with event_base_free(). */
struct event_base *loop_new(void);

/* As event_new(), for an event that must not wait behind clients. */
struct event *loop_new_urgent_event(struct event_base *loop, int fd, short what,
				    event_callback_fn callback, void *context);

/* As event_add(), with a timeout. */
int loop_add_timer(struct event *event, uint64_t nanoseconds);

/* As event_free(), but does nothing with NULL. */
void loop_free_event(struct event *event);

/* Keeps the loop's thread, which calls it, on @cpu. Both set errno when they return false. */
bool loop_pin(uint32_t cpu);
/* Tries that on any thread, and undoes it. */
bool loop_can_pin(uint32_t cpu);

/* As pthread_create(), for a thread that leaves all signals to the loop's and is not pinned. */
int loop_start_thread(pthread_t *thread, void *(*run)(void *context), void *context);

#endif
