// SPDX-License-Identifier: GPL-2.0
/*
 * The queue is a socket pair: it keeps lines whole, and has no lock that a thread of low priority
 * could hold. O_NONBLOCK on standard error would not do, since other programs share that flag.
 */
#include "common/log_queue.h"

#include "common/log.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define QUEUE_BYTES (128 * 1024) /* the kernel doubles it, and charges under 1 KiB a short line */
#define STACK_BYTES ((size_t)128 * 1024)
#define FAREWELL_S 2

enum {
	TAIL,
	HEAD,
};

static struct {
	bool running;
	int ends[2];
	pthread_t writer;
	atomic_ulong lost;
} queue;

static void enqueue(const char *line, size_t size)
{
	if (send(queue.ends[TAIL], line, size, MSG_DONTWAIT | MSG_NOSIGNAL) < 0)
		queue.lost++;
}

static bool write_whole(const char *line, size_t size)
{
	struct pollfd room = { .fd = STDERR_FILENO, .events = POLLOUT };

	while (size) {
		ssize_t written = write(STDERR_FILENO, line, size);

		if (written < 0 && errno != EAGAIN && errno != EINTR)
			return false;
		if (written < 0) {
			poll(&room, 1, -1);
			continue;
		}
		line += written;
		size -= (size_t)written;
	}
	return true;
}

static void confess(char line[LOG_LINE_BYTES])
{
	unsigned long lost = atomic_exchange(&queue.lost, 0);

	if (!lost)
		return;
	snprintf(line, LOG_LINE_BYTES, "%s: the log was not being read; lines lost: %lu\n",
		 program_invocation_short_name, lost);
	if (!write_whole(line, strlen(line)))
		queue.lost += lost;
}

static void *run(void *context)
{
	char line[LOG_LINE_BYTES];

	(void)context;
	pthread_setname_np(pthread_self(), "log");
	for (;;) {
		ssize_t size = recv(queue.ends[HEAD], line, sizeof(line), MSG_DONTWAIT);

		if (size <= 0) {
			confess(line);
			size = recv(queue.ends[HEAD], line, sizeof(line), 0);
		}
		if (size == 0)
			return NULL;
		if (size > 0 && !write_whole(line, (size_t)size))
			queue.lost++;
	}
}

/* It takes no signals, whichever of them the program goes on to block. */
static int start_writer(void)
{
	pthread_attr_t attributes;
	sigset_t all;
	int error;

	sigfillset(&all);
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_BYTES);
	error = pthread_attr_setsigmask_np(&attributes, &all);
	if (!error)
		error = pthread_create(&queue.writer, &attributes, run, NULL);
	pthread_attr_destroy(&attributes);
	return error;
}

bool log_queue_start(void)
{
	const int bytes = QUEUE_BYTES;
	struct stat output;
	int error;

	if (fstat(STDERR_FILENO, &output) != 0 || S_ISREG(output.st_mode))
		return true;
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, queue.ends) != 0 ||
	    setsockopt(queue.ends[TAIL], SOL_SOCKET, SO_SNDBUF, &bytes, sizeof(bytes)) != 0)
		error = errno;
	else
		error = start_writer();
	if (error) {
		log_line("cannot start the log's thread: %s", strerror(error));
		return false;
	}
	queue.running = true;
	log_divert(enqueue);
	atexit(log_queue_finish);
	return true;
}

void log_queue_finish(void)
{
	struct timespec limit;

	if (!queue.running)
		return;
	queue.running = false;
	shutdown(queue.ends[TAIL], SHUT_WR);
	clock_gettime(CLOCK_MONOTONIC, &limit);
	limit.tv_sec += FAREWELL_S;
	pthread_clockjoin_np(queue.writer, NULL, CLOCK_MONOTONIC, &limit);
}
