/* SPDX-License-Identifier: GPL-2.0 */
/* What an EtherNet/IP scanner may connect to, on which the adapter and its EDS file must agree. */
#ifndef STATION_ASSEMBLIES_H
#define STATION_ASSEMBLIES_H

#include "daemon/station/config.h"
#include "daemon/station/layout.h"

/* The manuals name only the first two. */
enum assembly {
	ASSEMBLY_INPUTS = 1,
	ASSEMBLY_OUTPUTS = 2,
	ASSEMBLY_CONFIGURATION = 3, /* empty; any other number will do */
	ASSEMBLY_INPUT_ONLY = 198, /* these two take heartbeats */
	ASSEMBLY_LISTEN_ONLY = 199,
};

#define ASSEMBLY_MIN_RPI_US 1000
#define ASSEMBLY_MAX_RPI_US 60000000

struct assemblies {
	unsigned int bytes[DIRECTION_COUNT];
	bool run_idle[DIRECTION_COUNT]; /* the data follows that header */
	uint32_t min_rpi_us;
};

/* The couplers' headers are fixed, so stored ones count only with extensions. */
static inline struct assemblies assemblies_of(const struct station_config *config,
					      const struct setting_values *settings,
					      const struct layout *layout, uint32_t cycle_us)
{
	bool fixed = !station_has_extensions(config);

	return (struct assemblies){
		.bytes = { layout->images[DIRECTION_INPUT].bytes,
			   layout->images[DIRECTION_OUTPUT].bytes },
		.run_idle = { !fixed && settings->values[SETTING_INPUT_RUN_IDLE],
			      fixed || settings->values[SETTING_OUTPUT_RUN_IDLE] },
		.min_rpi_us = cycle_us > ASSEMBLY_MIN_RPI_US ? cycle_us : ASSEMBLY_MIN_RPI_US,
	};
}

#endif
