/* SPDX-License-Identifier: GPL-2.0 */
/* The ports that a configuration listens on, judged before any service starts or stops. */
#ifndef DAEMON_ENDPOINTS_H
#define DAEMON_ENDPOINTS_H

#include "daemon/config.h"

/* Each logs the reason before it returns false. */

/* Whether no two services want the same port. Opens no socket. */
bool endpoints_are_distinct(const struct config *config);

/* Whether those of @next can be bound, but for the ones that @running is in the way of. */
bool endpoints_are_free(const struct config *next, const struct config *running);

#endif
