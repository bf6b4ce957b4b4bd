/* SPDX-License-Identifier: GPL-2.0 */
/* The electronic data sheet, from which an EtherNet/IP scanner's tools learn a rack. */
#ifndef STATION_EDS_H
#define STATION_EDS_H

#include "daemon/station/assemblies.h"

#include <stdio.h>

struct eds_rack {
	const struct profile *profile; /* one with a CIP model */
	const struct layout *layout;
	const struct iorail_module *modules; /* by slot number */
	struct assemblies assemblies;
};

/* The text depends on @rack alone, so any thread may call this. Errors are left in @file. */
void eds_write(FILE *file, const struct eds_rack *rack);

#endif
