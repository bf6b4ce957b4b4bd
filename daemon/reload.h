/* SPDX-License-Identifier: GPL-2.0 */
/* Reading the configuration anew on SIGHUP, as docs/daemon.md describes it. */
#ifndef DAEMON_RELOAD_H
#define DAEMON_RELOAD_H

struct daemon;
struct reload;

/*
 * Returns NULL on failure. If a reload can start the station on neither configuration, it ends
 * the loop and leaves @daemon with no station.
 */
struct reload *reload_new(struct daemon *daemon, const char *path);
void reload_free(struct reload *reload);

#endif
