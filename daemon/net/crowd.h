/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Many sockets that the loop sees as one. Each time the loop looks for urgent events, the kernel
 * goes through every socket that is still waiting for its turn, and with hundreds of them that
 * takes longer than the turns in between. A crowd passes its ready sockets on a few at a time.
 */
#ifndef NET_CROWD_H
#define NET_CROWD_H

#include <stdbool.h>

struct event;
struct event_base;
struct crowd;

/* Returns NULL if it cannot be made. */
struct crowd *crowd_new(struct event_base *loop);
void crowd_free(struct crowd *crowd);

/*
 * As event_add() and event_del(), for a persistent event with either EV_READ or EV_WRITE, and one
 * at a time for a socket. It must be removed before it is freed or its socket closed.
 */
bool crowd_add(struct crowd *crowd, struct event *event);
void crowd_remove(struct crowd *crowd, struct event *event);

#endif
