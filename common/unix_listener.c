// SPDX-License-Identifier: GPL-2.0
#include "common/unix_listener.h"

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/log.h"

#define SOCKET_FLAGS (SOCK_NONBLOCK | SOCK_CLOEXEC)

struct unix_listener {
	const char *path;
	struct stat file;
	int fd;
	struct event *readable;
	struct event *rested;
	unix_listener_callback *accepted;
	void *context;
};

static void on_readable(int fd, short what, void *argument)
{
	static const struct timeval rest = { .tv_usec = 100000 };
	struct unix_listener *listener = argument;
	int connection = accept4(fd, NULL, NULL, SOCKET_FLAGS);

	(void)what;
	if (connection >= 0) {
		listener->accepted(connection, listener->context);
	} else if (errno != EAGAIN) {
		/* Out of descriptors, most likely, and trying again at once would spin. */
		event_del(listener->readable);
		evtimer_add(listener->rested, &rest);
	}
}

static void on_rested(int fd, short what, void *argument)
{
	struct unix_listener *listener = argument;

	(void)fd;
	(void)what;
	event_add(listener->readable, NULL);
}

/* Returns NULL once the path is free, or why it is not. */
static const char *clear_path(const struct sockaddr_un *address, int type)
{
	struct stat file;
	int probe, error;

	if (lstat(address->sun_path, &file) < 0)
		return NULL;
	if (!S_ISSOCK(file.st_mode))
		return "it exists and is not a socket";
	probe = socket(AF_UNIX, type | SOCKET_FLAGS, 0);
	if (probe < 0)
		return strerror(errno);
	error = connect(probe, (const struct sockaddr *)address, sizeof(*address)) < 0 ? errno : 0;
	close(probe);
	if (!error || error == EAGAIN || error == EPROTOTYPE)
		return "a program is listening there already";
	if (error != ECONNREFUSED)
		return strerror(error);
	return unlink(address->sun_path) < 0 ? strerror(errno) : NULL;
}

static const char *start(struct unix_listener *listener, struct event_base *base, int type)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	size_t length = strlen(listener->path);
	const char *problem;

	if (!length || length >= sizeof(address.sun_path))
		return "a socket's path must have 1 to 107 bytes";
	memcpy(address.sun_path, listener->path, length);
	problem = clear_path(&address, type);
	if (problem)
		return problem;
	listener->fd = socket(AF_UNIX, type | SOCKET_FLAGS, 0);
	if (listener->fd < 0 ||
	    bind(listener->fd, (struct sockaddr *)&address, sizeof(address)) < 0 ||
	    lstat(listener->path, &listener->file) < 0 || listen(listener->fd, SOMAXCONN) < 0)
		return strerror(errno);
	listener->readable =
		event_new(base, listener->fd, EV_READ | EV_PERSIST, on_readable, listener);
	listener->rested = evtimer_new(base, on_rested, listener);
	if (!listener->readable || !listener->rested || event_add(listener->readable, NULL) < 0)
		return strerror(ENOMEM);
	return NULL;
}

struct unix_listener *unix_listener_open(struct event_base *base, const char *path, int type,
					 unix_listener_callback *accepted, void *context)
{
	struct unix_listener *listener = malloc(sizeof(*listener));
	const char *problem = strerror(ENOMEM);

	if (listener) {
		*listener = (struct unix_listener){ path, .fd = -1, .accepted = accepted,
						    .context = context };
		problem = start(listener, base, type);
	}
	if (!problem)
		return listener;
	log_line("cannot listen on %s: %s", path, problem);
	unix_listener_close(listener);
	return NULL;
}

int unix_listener_fd(const struct unix_listener *listener)
{
	return listener->fd;
}

void unix_listener_close(struct unix_listener *listener)
{
	struct stat file;

	if (!listener)
		return;
	if (lstat(listener->path, &file) == 0 && file.st_dev == listener->file.st_dev &&
	    file.st_ino == listener->file.st_ino)
		unlink(listener->path);
	if (listener->readable)
		event_free(listener->readable);
	if (listener->rested)
		event_free(listener->rested);
	if (listener->fd >= 0)
		close(listener->fd);
	free(listener);
}
