/* SPDX-License-Identifier: GPL-2.0 */
/* The racks that a script can choose: 0 mixed, 1 of the R series, 2 with long slots. */
#ifndef FUZZ_RACKS_H
#define FUZZ_RACKS_H

#include "sim/rack.h"

/* As just powered up. It lasts until the next call. */
struct rack *racks_fresh(unsigned int choice);

#endif
