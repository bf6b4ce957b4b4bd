// SPDX-License-Identifier: GPL-2.0
#include "daemon/worker.h"

#include "daemon/loop.h"

#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct worker {
	void (*work)(void *context);
	void (*finished)(void *context);
	void *context;
	pthread_t thread;
	sem_t begun;
	sem_t ended; /* orders memory, which @wake alone does not promise */
	atomic_bool stopping;
	int wake;
	struct event *woken;
	bool busy;
};

static void take(sem_t *semaphore)
{
	while (sem_wait(semaphore) != 0)
		continue;
}

static void *run(void *context)
{
	struct worker *worker = context;

	for (take(&worker->begun); !worker->stopping; take(&worker->begun)) {
		worker->work(worker->context);
		/* In this order, so that the loop never waits for us if we are preempted. */
		sem_post(&worker->ended);
		eventfd_write(worker->wake, 1);
	}
	return NULL;
}

void worker_wait(struct worker *worker)
{
	eventfd_t count;

	while (eventfd_read(worker->wake, &count) != 0)
		poll(&(struct pollfd){ .fd = worker->wake, .events = POLLIN }, 1, -1);
	take(&worker->ended);
	worker->busy = false;
	worker->finished(worker->context);
}

static void on_woken(int fd, short what, void *worker)
{
	(void)fd;
	(void)what;
	worker_wait(worker);
}

static void release(struct worker *worker)
{
	loop_free_event(worker->woken);
	if (worker->wake >= 0)
		close(worker->wake);
	sem_destroy(&worker->begun);
	sem_destroy(&worker->ended);
	free(worker);
}

struct worker *worker_new(struct event_base *loop, void (*work)(void *context),
			  void (*finished)(void *context), void *context)
{
	struct worker *worker = calloc(1, sizeof(*worker));

	if (!worker)
		return NULL;
	worker->work = work;
	worker->finished = finished;
	worker->context = context;
	sem_init(&worker->begun, 0, 0);
	sem_init(&worker->ended, 0, 0);
	worker->wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (worker->wake >= 0)
		worker->woken =
			event_new(loop, worker->wake, EV_READ | EV_PERSIST, on_woken, worker);
	if (worker->woken && event_add(worker->woken, NULL) == 0 &&
	    loop_start_thread(&worker->thread, run, worker) == 0)
		return worker;
	release(worker);
	return NULL;
}

void worker_free(struct worker *worker)
{
	if (!worker)
		return;
	worker->stopping = true;
	sem_post(&worker->begun);
	pthread_join(worker->thread, NULL);
	release(worker);
}

void worker_start(struct worker *worker)
{
	worker->busy = true;
	sem_post(&worker->begun);
}

bool worker_is_busy(const struct worker *worker)
{
	return worker->busy;
}
