/* SPDX-License-Identifier: GPL-2.0 */
/* Telling systemd how the daemon stands. Where nobody listens, these calls do nothing. */
#ifndef DAEMON_SUPERVISOR_H
#define DAEMON_SUPERVISOR_H

struct event_base;
struct supervisor;

/* The watchdog is fed for as long as @loop runs. Returns NULL on failure. */
struct supervisor *supervisor_new(struct event_base *loop);

/* Waits a moment for messages that have not left yet. */
void supervisor_free(struct supervisor *supervisor);

/* None of these blocks. */
void supervisor_ready(struct supervisor *supervisor);
void supervisor_reloading(struct supervisor *supervisor);
void supervisor_stopping(struct supervisor *supervisor);

/* The line that "systemctl status" shows. It is sent only if it is news. */
void supervisor_status(struct supervisor *supervisor, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

#endif
