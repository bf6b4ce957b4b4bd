/* SPDX-License-Identifier: GPL-2.0 */
/* Judging a configuration without touching the rail, a port or the state. */
#ifndef DAEMON_CHECK_H
#define DAEMON_CHECK_H

#include "daemon/config.h"
#include "daemon/http/tls.h"

/*
 * Loads @path and the TLS files that it names, which the caller frees in any case. Blocks on the
 * disk. Logs the reason and returns false if the daemon could not start on them.
 */
bool check_config(const char *path, struct config *config, struct tls_files *tls);

#endif
