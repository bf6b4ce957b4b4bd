/* SPDX-License-Identifier: GPL-2.0 */
/* SLMP's binary 3E and 4E frames, whatever their command. */
#ifndef CCLINK_SLMP_FRAME_H
#define CCLINK_SLMP_FRAME_H

#include "daemon/net/wire.h"

#include <sys/types.h>

#define SLMP_PORT 5007
#define SLMP_MAX_FRAME 4096 /* either way; the longest batch has 3584 bytes of values */
#define SLMP_ROUTE_BYTES 5

enum slmp_end {
	SLMP_OK = 0,
	SLMP_BAD_BIT_COUNT = 0xc051,
	SLMP_BAD_WORD_COUNT = 0xc052,
	SLMP_PAST_LAST_ADDRESS = 0xc056,
	SLMP_UNKNOWN_COMMAND = 0xc059,
	SLMP_NOT_ACCESSIBLE = 0xc05b,
	SLMP_BAD_REQUEST = 0xc05c,
	SLMP_NOT_POSSIBLE = 0xc05f,
	SLMP_BAD_BIT_VALUE = 0xc060,
	SLMP_BAD_LENGTH = 0xc061,
	SLMP_BUSY = 0xcee0,
	SLMP_REQUEST_TOO_LARGE = 0xcee1,
};

/* All that a response needs of its request. */
struct slmp_header {
	bool has_serial; /* 4E */
	uint16_t serial;
	uint8_t route[SLMP_ROUTE_BYTES];
	uint16_t command, subcommand;
};

struct slmp_request {
	struct slmp_header header;
	enum slmp_end fault; /* of its length */
	struct reader data;
};

/* As a stream_protocol's. Of a request that is too large, only the header counts as its frame. */
ssize_t slmp_measure(const uint8_t *data, size_t size);

/* Returns false if it does not even have a request's header, and so cannot be answered. */
bool slmp_read_request(const uint8_t *frame, size_t size, struct slmp_request *request);

/* Returns a packer, at the place for the response's data. */
struct packer slmp_begin_response(const struct slmp_header *header, uint8_t *frame,
				  size_t capacity);

/* Returns the response's size. With an error, its data is replaced by what SLMP then sends. */
size_t slmp_end_response(struct packer *response, const struct slmp_header *header,
			 enum slmp_end end);

#endif
