/* SPDX-License-Identifier: GPL-2.0 */
/* The Connection Manager's messages. We consume what goes O->T, and produce what goes T->O. */
#ifndef ENIP_FORWARD_H
#define ENIP_FORWARD_H

#include "daemon/enip/cip.h"

/* The originator's name for a connection. */
struct triad {
	uint16_t serial;
	uint16_t vendor;
	uint32_t originator;
};

static inline bool same_triad(const struct triad *one, const struct triad *other)
{
	return one->serial == other->serial && one->vendor == other->vendor &&
	       one->originator == other->originator;
}

enum flow_type {
	FLOW_NULL,
	FLOW_MULTICAST,
	FLOW_UNICAST,
	FLOW_RESERVED,
};

/* One direction of a connection. */
struct flow {
	uint32_t id;
	uint32_t rpi_us;
	unsigned int size; /* with its sequence count and header; if @variable, at most */
	bool variable;
	unsigned int priority; /* 0 low, 1 high, 2 scheduled, 3 urgent */
	enum flow_type type;
	bool redundant_owner;
};

enum trigger {
	TRIGGER_CYCLIC,
	TRIGGER_CHANGE,
	TRIGGER_APPLICATION,
};

struct forward_open {
	struct triad triad;
	unsigned int multiplier; /* the timeout is 4 << this, times the consumed RPI */
	struct flow consumed, produced;
	bool server;
	unsigned int trigger;
	unsigned int transport_class;
	struct reader path;
};

/* On failure, what could be read is filled in. */
enum cip_status forward_read_open(struct reader data, bool large, struct forward_open *open);
enum cip_status forward_read_close(struct reader data, struct triad *triad);

void forward_put_opened(struct packer *reply, const struct forward_open *open);

/* The reply to a close, or to an open that was refused. */
void forward_put_triad_reply(struct packer *reply, const struct triad *triad);

#define PATH_MAX_POINTS 3

struct connection_path {
	struct cip_key key;
	bool has_inhibit_time;
	uint32_t inhibit_ms;
	uint32_t class;
	unsigned int point_count;
	uint32_t points[PATH_MAX_POINTS]; /* the consumed and the produced one are the last two */
	unsigned int configuration_bytes;
	size_t fault_offset; /* on failure, where the segment begins */
};

enum cip_cause forward_read_path(struct reader bytes, struct connection_path *path);

/* Gives the request in an Unconnected_Send, if its route ends here. */
enum cip_cause forward_unwrap(struct reader data, struct reader *message,
			      unsigned int *route_words);

#endif
