// SPDX-License-Identifier: GPL-2.0
#include "daemon/http/desk.h"

#include "daemon/loop.h"

#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct desk {
	pthread_t clerk;
	int bell;
	struct event *rung;
	atomic_bool waiting; /* from then until @served, the next two are the clerk's */
	void (*function)(void *context);
	void *context;
	sem_t served;
	bool left;
};

static void on_rung(int fd, short what, void *context)
{
	struct desk *desk = context;
	eventfd_t count;

	(void)what;
	eventfd_read(fd, &count);
	if (!atomic_exchange(&desk->waiting, false))
		return;
	desk->function(desk->context);
	sem_post(&desk->served);
}

struct desk *desk_new(struct event_base *loop)
{
	struct desk *desk = calloc(1, sizeof(*desk));

	if (!desk)
		return NULL;
	desk->clerk = pthread_self();
	sem_init(&desk->served, 0, 0);
	desk->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (desk->bell >= 0)
		desk->rung = event_new(loop, desk->bell, EV_READ | EV_PERSIST, on_rung, desk);
	if (desk->rung && event_add(desk->rung, NULL) == 0)
		return desk;
	desk_free(desk);
	return NULL;
}

void desk_free(struct desk *desk)
{
	if (!desk)
		return;
	loop_free_event(desk->rung);
	if (desk->bell >= 0)
		close(desk->bell);
	sem_destroy(&desk->served);
	free(desk);
}

void desk_call(struct desk *desk, void (*function)(void *context), void *context)
{
	if (pthread_equal(pthread_self(), desk->clerk)) {
		function(context);
		return;
	}
	desk->function = function;
	desk->context = context;
	desk->waiting = true;
	eventfd_write(desk->bell, 1);
	while (sem_wait(&desk->served) != 0)
		continue;
}

static void note_leaving(void *context)
{
	struct desk *desk = context;

	desk->left = true;
}

void desk_leave(struct desk *desk)
{
	desk_call(desk, note_leaving, desk);
}

bool desk_was_left(const struct desk *desk)
{
	return desk->left;
}

void desk_see_off(struct desk *desk)
{
	struct pollfd bell = { .fd = desk->bell, .events = POLLIN };

	while (!desk->left) {
		poll(&bell, 1, -1);
		on_rung(desk->bell, EV_READ, desk);
	}
}
