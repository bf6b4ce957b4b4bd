// SPDX-License-Identifier: GPL-2.0
/* Noticing the pin file. While the state directory is missing, its nearest ancestor is watched. */
#include "common/log.h"
#include "daemon/station/pin.h"

#include <errno.h>
#include <event2/event.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

/* Not IN_CREATE: a file that has only been created is still empty, and would fault the station. */
#define FILE_EVENTS (IN_CLOSE_WRITE | IN_MOVED_TO | IN_MOVED_FROM | IN_DELETE | IN_ATTRIB)
#define ANCESTOR_EVENTS (IN_CREATE | IN_MOVED_TO | IN_ATTRIB)
#define SELF_EVENTS (IN_DELETE_SELF | IN_MOVE_SELF | IN_ONLYDIR)

struct pin_watch {
	char state_dir[PATH_MAX];
	int inotify;
	int watched; /* the one watch descriptor, or -1 */
	bool arrived; /* it is that of the state directory itself */
	struct event *readable;
	void (*changed)(void *context);
	void *context;
};

static int watch_nearest(struct pin_watch *watch)
{
	char path[PATH_MAX];
	char *nearest = path;

	memcpy(path, watch->state_dir, sizeof(path));
	for (watch->arrived = true;; watch->arrived = false) {
		uint32_t events = SELF_EVENTS | (watch->arrived ? FILE_EVENTS : ANCESTOR_EVENTS);
		int watched = inotify_add_watch(watch->inotify, nearest, events);

		if (watched >= 0 || (errno != ENOENT && errno != ENOTDIR && errno != EACCES) ||
		    !strcmp(nearest, "/") || !strcmp(nearest, "."))
			return watched;
		nearest = dirname(nearest);
	}
}

/* Looks until it finds the same twice, as a directory may be made just before its parent's watch.
 */
static bool follow(struct pin_watch *watch)
{
	for (;;) {
		int before = watch->watched;

		watch->watched = watch_nearest(watch);
		if (watch->watched < 0)
			log_line("cannot watch %s for a pin: %s", watch->state_dir,
				 strerror(errno));
		if (before >= 0 && before != watch->watched)
			inotify_rm_watch(watch->inotify, before);
		if (watch->watched < 0 || watch->watched == before)
			return watch->watched >= 0;
	}
}

static void on_readable(evutil_socket_t inotify, short what, void *context)
{
	_Alignas(struct inotify_event) char buffer[4096];
	ssize_t size = read(inotify, buffer, sizeof(buffer));
	struct pin_watch *watch = context;
	int before = watch->arrived ? watch->watched : -1;
	bool changed = false;

	(void)what;
	for (ssize_t at = 0; at < size;) {
		const struct inotify_event *event = (const void *)(buffer + at);

		if (event->mask & IN_Q_OVERFLOW ||
		    (event->wd == before && event->len && !strcmp(event->name, PIN_FILE)))
			changed = true;
		at += (ssize_t)(sizeof(*event) + event->len);
	}
	follow(watch);
	if (changed || before != (watch->arrived ? watch->watched : -1))
		watch->changed(watch->context);
}

struct pin_watch *pin_watch_new(struct event_base *loop, const char *state_dir,
				void (*changed)(void *context), void *context)
{
	struct pin_watch *watch = malloc(sizeof(*watch));

	if (!watch) {
		log_line("out of memory");
		return NULL;
	}
	*watch = (struct pin_watch){ .watched = -1, .changed = changed, .context = context };
	snprintf(watch->state_dir, sizeof(watch->state_dir), "%s", state_dir);
	watch->inotify = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
	if (watch->inotify >= 0)
		watch->readable =
			event_new(loop, watch->inotify, EV_READ | EV_PERSIST, on_readable, watch);
	if (!watch->readable || event_add(watch->readable, NULL))
		log_line("cannot watch %s for a pin: %s", state_dir, strerror(errno));
	else if (follow(watch))
		return watch;
	pin_watch_free(watch);
	return NULL;
}

void pin_watch_free(struct pin_watch *watch)
{
	if (!watch)
		return;
	if (watch->readable)
		event_free(watch->readable);
	if (watch->inotify >= 0)
		close(watch->inotify);
	free(watch);
}
