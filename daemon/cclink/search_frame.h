/* SPDX-License-Identifier: GPL-2.0 */
/* The frames of node search and set-IP. IPv4 addresses are in host byte order. */
#ifndef CCLINK_SEARCH_FRAME_H
#define CCLINK_SEARCH_FRAME_H

#include "daemon/cclink/identity.h"
#include "daemon/cclink/slmp_frame.h"
#include "daemon/station/network.h"

#define SEARCH_PORT 61451
#define SEARCH_MAX_RESPONSE 66

enum search_kind {
	SEARCH_OTHER, /* such as another slave's response */
	SEARCH_MALFORMED,
	SEARCH_NODES,
	SEARCH_SET_IP,
};

struct search_request {
	struct slmp_header header;
	uint8_t master_mac[ETH_ALEN];
	uint32_t master;
	/* Of set-IP: */
	uint8_t slave_mac[ETH_ALEN];
	uint32_t address, mask;
};

enum search_kind search_read_request(const uint8_t *frame, size_t size,
				     struct search_request *request);

/* These two return the size of the response. */
size_t search_write_node(const struct search_request *request, const struct host_address *own,
			 const struct cclink_identity *identity,
			 uint8_t frame[SEARCH_MAX_RESPONSE]);
size_t search_write_result(const struct search_request *request, bool done,
			   uint8_t frame[SEARCH_MAX_RESPONSE]);

/* How long a slave waits with its answer, so that those of a network do not come all at once. */
unsigned int search_delay_ms(const uint8_t mac[ETH_ALEN]);

#endif
