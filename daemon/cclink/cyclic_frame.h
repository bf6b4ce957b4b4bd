/* SPDX-License-Identifier: GPL-2.0 */
/* The cyclic frames of CC-Link IE Field Basic. IPv4 addresses are in host byte order. */
#ifndef CCLINK_CYCLIC_FRAME_H
#define CCLINK_CYCLIC_FRAME_H

#include "daemon/cclink/identity.h"
#include "daemon/station/link_map.h"

#include <stddef.h>

#define CYCLIC_PORT 61450
#define CYCLIC_MAX_GROUP 64
#define CYCLIC_GROUP_STATIONS 16
#define CYCLIC_REQUEST_BYTES(stations) (67 + 76 * (stations))
#define CYCLIC_MAX_FRAME CYCLIC_REQUEST_BYTES(CYCLIC_GROUP_STATIONS)

/* Any but the first makes the master drop us. */
enum cyclic_end {
	CYCLIC_NORMAL = 0,
	CYCLIC_MASTER_DUPLICATION = 0xcfe0,
	CYCLIC_WRONG_STATION_COUNT = 0xcfe1,
	CYCLIC_SLAVE_FAULT = 0xcff0,
	CYCLIC_SLAVE_LEAVES = 0xcfff,
};

/* A request, as the slave at the address @slave sees it. */
struct cyclic_request {
	uint32_t master, slave;
	uint64_t timeout_ns; /* the timeout value times the timeout count */
	uint16_t sequence;
	uint16_t parameter_number;
	uint8_t group;
	bool running; /* the master's program */
	/* These are 0 unless it lists that slave: */
	bool exchanging; /* its cyclic state bit */
	unsigned int first; /* its first station in the group, from 1 */
	unsigned int stations;
	const uint8_t *outputs[LINK_AREA_COUNT]; /* its RY and RWw, within the frame */
};

/* Returns NULL, or what is wrong with the frame in @data, which came from @source. */
const char *cyclic_read_request(const uint8_t *data, size_t size, uint32_t source, uint32_t slave,
				struct cyclic_request *request);

struct cyclic_response {
	enum cyclic_end end;
	unsigned int stations;
	bool operating;
	uint16_t error_code; /* these two are the vendor's to define */
	uint32_t error_detail;
	uint8_t inputs[LINK_AREA_COUNT][LINK_MAX_BYTES];
};

/* Returns its size. */
size_t cyclic_write_response(const struct cyclic_request *request,
			     const struct cyclic_response *response,
			     const struct cclink_identity *identity,
			     uint8_t frame[CYCLIC_MAX_FRAME]);

#endif
