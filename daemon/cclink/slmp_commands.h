/* SPDX-License-Identifier: GPL-2.0 */
/* The commands of the SLMP server. They know the station only as a struct slmp_target. */
#ifndef CCLINK_SLMP_COMMANDS_H
#define CCLINK_SLMP_COMMANDS_H

#include "daemon/cclink/identity.h"
#include "daemon/cclink/slmp_frame.h"
#include "daemon/station/link_map.h"

struct slmp_target {
	const struct cclink_identity *identity;
	unsigned int stations; /* that size its link devices; 0 while they cannot be served */
	void (*read)(void *context, enum direction direction, enum link_area area,
		     uint8_t device[LINK_MAX_BYTES]);
	/* @range lies within RY or RWw. */
	enum slmp_end (*write)(void *context, enum link_area area, struct bit_range range,
			       const uint8_t *values);
	void *context;
};

/* Returns the size of the response. */
size_t slmp_answer(const struct slmp_target *target, const struct slmp_request *request,
		   uint8_t frame[SLMP_MAX_FRAME]);

#endif
