/* SPDX-License-Identifier: GPL-2.0 */
/* Waiting for a rail's events, a deadline or the user's request to stop. */
#ifndef CLI_WAIT_H
#define CLI_WAIT_H

#include <iorail.h>

#define NO_DEADLINE UINT64_MAX

/* From now on SIGINT, SIGTERM and SIGHUP are only noted, so that the command can end in order. */
void catch_stop_signals(void);

/* The signal that asked the program to stop, or 0. */
int stop_signal(void);

/* Ends the program by that signal, if there was one, so that a calling script stops too. */
void die_of_stop_signal(void);

/*
 * Like iorail_read_events(), but returns 0 at @deadline_ns on CLOCK_MONOTONIC, or when a stop
 * signal arrives. After a stop signal it no longer waits.
 */
int wait_for_events(struct iorail *rail, struct iorail_event *events, size_t capacity,
		    uint64_t deadline_ns);

#endif
