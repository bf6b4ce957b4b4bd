/* SPDX-License-Identifier: GPL-2.0 */
/* The control socket: its connections, and holding each answer until the rail has caught up. */
#ifndef SIM_CONTROL_H
#define SIM_CONTROL_H

#include "sim/host.h"

struct control;

/* Says why and returns NULL if it cannot. */
struct control *control_open(struct event_base *base, const char *path, struct rack *rack,
			     struct host *host);

/* Does nothing with NULL. */
void control_close(struct control *control);

#endif
