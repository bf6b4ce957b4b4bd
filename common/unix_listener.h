/* SPDX-License-Identifier: GPL-2.0 */
/* A listening Unix socket and its file. */
#ifndef COMMON_UNIX_LISTENER_H
#define COMMON_UNIX_LISTENER_H

#include <event2/event.h>

struct unix_listener;

/* Takes over @fd, a connection that does not block. */
typedef void unix_listener_callback(int fd, void *context);

/*
 * Listens at @path, which must outlast the listener. It replaces a socket that nobody listens on,
 * and nothing else. Says why and returns NULL if it cannot.
 */
struct unix_listener *unix_listener_open(struct event_base *base, const char *path, int type,
					 unix_listener_callback *accepted, void *context);

int unix_listener_fd(const struct unix_listener *listener);

/* Removes the file, if it is still ours. Does nothing with NULL. */
void unix_listener_close(struct unix_listener *listener);

#endif
