// SPDX-License-Identifier: GPL-2.0
#include "cli/wait.h"

#include "common/clock.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>

static const int stop_signals[] = { SIGINT, SIGTERM, SIGHUP };
static volatile sig_atomic_t received;

static void note_signal(int number)
{
	received = number;
}

void catch_stop_signals(void)
{
	/* A second signal ends the program at once, should it be stuck on a full pipe. */
	struct sigaction action = { .sa_handler = note_signal,
				    .sa_flags = SA_RESTART | SA_RESETHAND };

	for (size_t i = 0; i < sizeof(stop_signals) / sizeof(*stop_signals); i++) {
		struct sigaction before;

		sigaction(stop_signals[i], NULL, &before);
		/* nohup is honoured. A script ignores SIGINT for its background jobs unasked. */
		if (stop_signals[i] != SIGHUP || before.sa_handler != SIG_IGN)
			sigaction(stop_signals[i], &action, NULL);
	}
}

int stop_signal(void)
{
	return received;
}

void die_of_stop_signal(void)
{
	if (received)
		raise(received);
}

int wait_for_events(struct iorail *rail, struct iorail_event *events, size_t capacity,
		    uint64_t deadline_ns)
{
	struct pollfd queue = { .fd = iorail_event_fd(rail), .events = POLLIN };
	uint64_t now = monotonic_ns();
	uint64_t left = deadline_ns > now ? deadline_ns - now : 0;
	struct timespec timeout = { (time_t)(left / NS_PER_S), (long)(left % NS_PER_S) };
	sigset_t all, usual;
	int error = 0;

	/* Signals are held back between the test and the wait, or one could slip in unnoticed. */
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &usual);
	if (!received && ppoll(&queue, 1, deadline_ns == NO_DEADLINE ? NULL : &timeout, &usual) < 0)
		error = errno;
	sigprocmask(SIG_SETMASK, &usual, NULL);

	if (error && error != EINTR)
		return -error;
	return iorail_read_events(rail, events, capacity, 0);
}
