/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How one other thread has the fieldbus loop call the station for it. That thread waits, and the
 * loop never does. So there is one call at a time, however many clients there are.
 */
#ifndef HTTP_DESK_H
#define HTTP_DESK_H

#include <stdbool.h>

struct desk;
struct event_base;

/* On the loop's thread. Returns NULL on failure. */
struct desk *desk_new(struct event_base *loop);
void desk_free(struct desk *desk);

/* Returns once @function has run on the loop's thread, which may be the caller's. */
void desk_call(struct desk *desk, void (*function)(void *context), void *context);

/* The other thread's last call. */
void desk_leave(struct desk *desk);

/* On the loop's thread. */
bool desk_was_left(const struct desk *desk);

/* On the loop's thread, once the loop has ended: serves the other thread until it has left. */
void desk_see_off(struct desk *desk);

#endif
