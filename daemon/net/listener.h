/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A listening TCP socket. libevent's evconnlistener accepts for as long as clients keep coming,
 * and cannot tell which of them were already waiting at a given moment.
 */
#ifndef NET_LISTENER_H
#define NET_LISTENER_H

#include "common/net_address.h"

struct event_base;
struct listener;

/* Takes over @fd, which is non-blocking. @stale if it was waiting at listener_mark_stale(). */
typedef void listener_accepted(void *context, int fd, const union net_address *peer, bool stale);

/* @name is for the log. Logs the reason and returns NULL on failure. */
struct listener *listener_new(struct event_base *loop, const char *name,
			      const union net_address *address, listener_accepted *accepted,
			      void *context);
void listener_free(struct listener *listener);

/* The address as bound, which tells the port if 0 was asked for. */
const union net_address *listener_address(const struct listener *listener);

void listener_mark_stale(struct listener *listener);

/*
 * Leaves new clients waiting until listener_release(), or for @limit_ns. Within that time
 * listener_mark_stale() does nothing: they are waiting because we chose so.
 */
void listener_hold(struct listener *listener, uint64_t limit_ns);
void listener_release(struct listener *listener);

#endif
