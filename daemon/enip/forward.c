// SPDX-License-Identifier: GPL-2.0
#include "daemon/enip/forward.h"

#define ROUTER_TIMEOUT_BYTES 2

#define SMALL_SIZE_MASK 0x01ff

/* The upper half of a large open's parameters, or a small one's whole. */
#define FLAG_VARIABLE 0x0200
#define PRIORITY_SHIFT 10
#define TYPE_SHIFT 13
#define FLAG_REDUNDANT_OWNER 0x8000

#define TRANSPORT_SERVER 0x80
#define TRIGGER_SHIFT 4

static struct triad take_triad(struct reader *data)
{
	struct triad triad;

	triad.serial = take16(data);
	triad.vendor = take16(data);
	triad.originator = take32(data);
	return triad;
}

static void put_triad(struct packer *reply, const struct triad *triad)
{
	put16(reply, triad->serial);
	put16(reply, triad->vendor);
	put32(reply, triad->originator);
}

static void take_flow(struct reader *data, bool large, struct flow *flow)
{
	uint16_t flags;

	flow->rpi_us = take32(data);
	flow->size = take16(data);
	flags = large ? take16(data) : (uint16_t)flow->size;
	if (!large)
		flow->size &= SMALL_SIZE_MASK;
	flow->variable = flags & FLAG_VARIABLE;
	flow->priority = flags >> PRIORITY_SHIFT & 3;
	flow->type = flags >> TYPE_SHIFT & 3;
	flow->redundant_owner = flags & FLAG_REDUNDANT_OWNER;
}

enum cip_status forward_read_open(struct reader data, bool large, struct forward_open *open)
{
	uint8_t transport;

	take_part(&data, ROUTER_TIMEOUT_BYTES);
	open->consumed.id = take32(&data);
	open->produced.id = take32(&data);
	open->triad = take_triad(&data);
	open->multiplier = take8(&data);
	take_part(&data, 3);
	take_flow(&data, large, &open->consumed);
	take_flow(&data, large, &open->produced);
	transport = take8(&data);
	open->server = transport & TRANSPORT_SERVER;
	open->trigger = transport >> TRIGGER_SHIFT & 7;
	open->transport_class = transport & 15;
	open->path = take_part(&data, take8(&data) * 2U);
	return cip_check_end(data);
}

/* The path is not compared: some scanners close with another than they opened with. */
enum cip_status forward_read_close(struct reader data, struct triad *triad)
{
	size_t path_size;

	take_part(&data, ROUTER_TIMEOUT_BYTES);
	*triad = take_triad(&data);
	path_size = take8(&data) * 2U;
	/* Others leave out the pad byte that follows. */
	return data.overrun || data.left < path_size ? CIP_TOO_LITTLE_DATA : CIP_OK;
}

void forward_put_opened(struct packer *reply, const struct forward_open *open)
{
	put32(reply, open->consumed.id);
	put32(reply, open->produced.id);
	put_triad(reply, &open->triad);
	put32(reply, open->consumed.rpi_us);
	put32(reply, open->produced.rpi_us);
	put16(reply, 0);
}

void forward_put_triad_reply(struct packer *reply, const struct triad *triad)
{
	put_triad(reply, triad);
	put16(reply, 0);
}

/* Those before the first class. */
static enum cip_cause take_preamble(struct connection_path *path, const struct cip_segment *segment)
{
	switch (segment->kind) {
	case SEGMENT_KEY:
		path->key = segment->key;
		return CIP_NO_CAUSE;
	case SEGMENT_INHIBIT_TIME:
		path->has_inhibit_time = true;
		path->inhibit_ms = segment->value;
		return CIP_NO_CAUSE;
	case SEGMENT_CLASS:
		path->class = segment->value;
		return segment->value ? CIP_NO_CAUSE : CIP_BAD_SEGMENT;
	default:
		return cip_check_hop(segment);
	}
}

/* Some scanners repeat the class before each point, or name the data attribute behind it. */
static bool take_target(struct connection_path *path, const struct cip_segment *segment, bool last)
{
	switch (segment->kind) {
	case SEGMENT_CLASS:
		return segment->value == path->class;
	case SEGMENT_INSTANCE:
		if (path->point_count == PATH_MAX_POINTS)
			return false;
		path->points[path->point_count++] = segment->value;
		return true;
	case SEGMENT_ATTRIBUTE:
		return path->point_count && segment->value == CIP_ASSEMBLY_DATA;
	case SEGMENT_DATA:
		path->configuration_bytes = segment->value;
		return last;
	default:
		return false;
	}
}

enum cip_cause forward_read_path(struct reader bytes, struct connection_path *path)
{
	enum cip_cause cause = CIP_NO_CAUSE;
	size_t size = bytes.left;

	*path = (struct connection_path){ .class = 0 };
	while (bytes.left && !cause) {
		struct cip_segment segment;

		path->fault_offset = size - bytes.left;
		segment = cip_take_segment(&bytes);
		if (!path->class)
			cause = take_preamble(path, &segment);
		else if (!take_target(path, &segment, !bytes.left))
			cause = CIP_BAD_SEGMENT;
	}
	return cause;
}

enum cip_cause forward_unwrap(struct reader data, struct reader *message, unsigned int *route_words)
{
	struct cip_segment hop;
	struct reader route;

	take_part(&data, ROUTER_TIMEOUT_BYTES);
	*message = take_part(&data, take16(&data));
	take_part(&data, message->left % 2);
	*route_words = take8(&data);
	take8(&data);
	route = take_part(&data, *route_words * 2U);
	if (!message->left || cip_check_end(data))
		return CIP_BAD_UNCONNECTED_SEND;
	if (!route.left)
		return CIP_NO_CAUSE;
	hop = cip_take_segment(&route);
	return cip_check_hop(&hop) ?: route.left ? CIP_BAD_PORT : CIP_NO_CAUSE;
}
