/* SPDX-License-Identifier: GPL-2.0 */
/* The driver's engine in this process, with the rack as its backplane. Every call runs to its end.
 */
#ifndef SIM_LOCAL_RAIL_H
#define SIM_LOCAL_RAIL_H

#include "driver/engine/engine.h"
#include "sim/descriptors.h"
#include "sim/rack.h"

struct local_rail {
	struct iorail_engine engine;
	struct shared_memory image;
	struct rack *rack;
	struct iorail_frame frame;
	struct iorail_scan scan;
};

/* Makes the image and scans. @rail starts zeroed. Returns 0 or a negative errno. */
int local_rail_start(struct local_rail *rail, struct rack *rack,
		     const struct iorail_engine_ops *ops);

/* Delivers the safe state. The image lasts until the caller destroys it. */
void local_rail_stop(struct local_rail *rail);

/* Runs the cycle that is due, and then the slow work that the engine asks for. */
void local_rail_tick(struct local_rail *rail);

void local_rail_scan(struct local_rail *rail);

/* Turns a client's service message into its answer. Returns 0 or a negative errno. */
int local_rail_service(struct local_rail *rail, const struct iorail_client *client,
		       struct iorail_service *service);

#endif
