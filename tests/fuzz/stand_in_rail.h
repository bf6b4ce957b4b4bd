/* SPDX-License-Identifier: GPL-2.0 */
/* In place of the library's device transport: any device is the engine in this process. */
#ifndef FUZZ_STAND_IN_RAIL_H
#define FUZZ_STAND_IN_RAIL_H

#include "sim/local_rail.h"

#define STAND_IN_RAIL_PATH "/dev/null"

/* Starts the rail anew, with the modules of @rack. Nobody may have it open. */
struct local_rail *stand_in_rail_start(struct rack *rack);

/* Runs one, as the real rail would while the daemon waits for something. */
void stand_in_rail_cycle(void);

#endif
