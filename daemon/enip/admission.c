// SPDX-License-Identifier: GPL-2.0
#include "daemon/enip/admission.h"

#include "common/clock.h"
#include "daemon/enip/encap.h"
#include "daemon/station/identity.h"

#include <stdarg.h>
#include <stdio.h>
#include <sys/param.h>

#define MAX_MULTIPLIER 7
#define INHIBITS_PER_RPI 4 /* unless the path gives a time */
/* With a whole cycle of 1 ms, packets that once fell behind the inputs would never catch up. */
#define MIN_INHIBIT_US 500
#define MIN_CLASS_3_SIZE (ENCAP_COUNT_BYTES + CIP_REPLY_HEADER_BYTES + 2)
#define MAX_CLASS_3_SIZE (ENCAP_COUNT_BYTES + CIP_MAX_MESSAGE)
#define MAX_SMALL_SIZE 511

/* What differs between the two directions' refusals. */
static const struct side {
	const char *name, *data;
	enum cip_cause bad_type, bad_size;
} consumed_side = { "O->T", "outputs", CIP_BAD_CONSUMED_TYPE, CIP_BAD_CONSUMED_SIZE },
  produced_side = { "T->O", "inputs", CIP_BAD_PRODUCED_TYPE, CIP_BAD_PRODUCED_SIZE };

const char *connection_kind_name(enum connection_kind kind)
{
	static const char *const names[] = {
		[KIND_EXCLUSIVE_OWNER] = "exclusive owner",
		[KIND_INPUT_ONLY] = "input-only",
		[KIND_LISTEN_ONLY] = "listen-only",
		[KIND_CLASS_3] = "class 3",
	};

	return names[kind];
}

bool refuse(struct refusal *refusal, enum cip_cause cause, const char *format, ...)
{
	va_list arguments;

	refusal->status = CIP_CONNECTION_FAILURE;
	refusal->cause = cause;
	va_start(arguments, format);
	vsnprintf(refusal->text, sizeof(refusal->text), format, arguments);
	va_end(arguments);
	return false;
}

static struct refusal *with_size(struct refusal *refusal, unsigned int size)
{
	refusal->has_size = true;
	refusal->size = (uint16_t)size;
	return refusal;
}

static bool check_transport(const struct forward_open *open, struct refusal *refusal)
{
	bool io = open->transport_class == 1;

	if (open->consumed.type == FLOW_NULL && open->produced.type == FLOW_NULL)
		return refuse(refusal, CIP_NO_NULL_OPEN,
			      "both directions are null, and there is nothing to reconfigure");
	if (!io && open->transport_class != 3)
		return refuse(refusal, CIP_BAD_TRANSPORT_CLASS,
			      "transport class %u; use 1 for I/O or 3 for messages",
			      open->transport_class);
	if (open->trigger > (io ? TRIGGER_CHANGE : TRIGGER_APPLICATION))
		return refuse(refusal, CIP_BAD_TRIGGER, "trigger %u; use cyclic or change of state",
			      open->trigger);
	if (!io && !open->server)
		return refuse(refusal, CIP_BAD_DIRECTION,
			      "class 3 with the station as client; use transport 0xA3");
	if (open->consumed.redundant_owner)
		return refuse(refusal, CIP_NO_REDUNDANT_OWNER,
			      "a redundant owner; use an exclusive one");
	if (open->multiplier > MAX_MULTIPLIER)
		return refuse(refusal, CIP_BAD_MULTIPLIER,
			      "timeout multiplier code %u; use 0 (x4) to %u (x512)",
			      open->multiplier, MAX_MULTIPLIER);
	return true;
}

static bool check_type(const struct side *side, const struct flow *flow, bool may_multicast,
		       struct refusal *refusal)
{
	static const char *const names[] = { "null", "multicast", "point-to-point", "reserved" };

	return flow->type == FLOW_UNICAST || (flow->type == FLOW_MULTICAST && may_multicast) ||
	       refuse(refusal, side->bad_type, "the %s type is %s; use point-to-point%s",
		      side->name, names[flow->type], may_multicast ? " or multicast" : "");
}

static bool check_path(const struct offer *offer, const struct forward_open *open,
		       struct connection_path *path, struct refusal *refusal)
{
	enum cip_cause cause = forward_read_path(open->path, path);
	const struct identity *own = offer->identity;
	const struct cip_key *key = &path->key;

	if (cause)
		return refuse(refusal, cause, "segment 0x%02X at byte %zu of the path %s",
			      open->path.at[path->fault_offset], path->fault_offset,
			      cause == CIP_BAD_SEGMENT ? "is unknown, misplaced or cut short" :
							 "routes to another device; leave it out");
	cause = cip_check_key(key, own);
	return !cause || refuse(refusal, cause,
				"the key asks for vendor %u, type %u, product %u, revision %u.%u; "
				"this is vendor %u, type %u, product %u, revision %u.%u",
				key->vendor, key->device_type, key->product_code, key->major,
				key->minor, own->vendor, own->device_type, own->product_code,
				IDENTITY_MAJOR_REVISION, IDENTITY_MINOR_REVISION);
}

static bool check_rpi(const struct side *side, const struct flow *flow, uint32_t min_us,
		      uint32_t max_us, struct refusal *refusal)
{
	return (flow->rpi_us >= min_us && flow->rpi_us <= max_us) ||
	       refuse(refusal, CIP_BAD_RPI, "the %s RPI is %u us; use %u to %u us%s", side->name,
		      flow->rpi_us, min_us, max_us,
		      min_us > ASSEMBLY_MIN_RPI_US ? ", or shorten the rail's cycle" : "");
}

static bool check_message_size(const struct side *side, const struct flow *flow,
			       struct refusal *refusal)
{
	unsigned int nearest = MIN(MAX(flow->size, MIN_CLASS_3_SIZE), MAX_CLASS_3_SIZE);

	return flow->size == nearest ||
	       refuse(with_size(refusal, nearest), side->bad_size,
		      "the %s size is %u; class 3 takes %u to %u", side->name, flow->size,
		      MIN_CLASS_3_SIZE, MAX_CLASS_3_SIZE);
}

static bool judge_class_3(const struct forward_open *open, const struct connection_path *path,
			  struct refusal *refusal)
{
	if (path->class != CIP_MESSAGE_ROUTER || path->point_count != 1 || path->points[0] != 1 ||
	    path->configuration_bytes)
		return refuse(refusal, CIP_BAD_SEGMENT,
			      "class 3 connects to the Message Router, path 20 02 24 01");
	return check_rpi(&consumed_side, &open->consumed, ASSEMBLY_MIN_RPI_US, UINT32_MAX,
			 refusal) &&
	       check_message_size(&consumed_side, &open->consumed, refusal) &&
	       check_message_size(&produced_side, &open->produced, refusal);
}

static bool is_point(uint32_t point)
{
	return point == ASSEMBLY_INPUTS || point == ASSEMBLY_OUTPUTS ||
	       point == ASSEMBLY_INPUT_ONLY || point == ASSEMBLY_LISTEN_ONLY;
}

static bool choose_kind(const struct connection_path *path, struct terms *terms,
			struct refusal *refusal)
{
	enum cip_cause cause = CIP_NO_CAUSE;
	uint32_t consumed, produced;

	if (path->class != CIP_ASSEMBLY || path->point_count < 2)
		return refuse(
			refusal, CIP_BAD_SEGMENT,
			"the path lacks two assemblies; an owner's is 20 04 24 03 2C 02 2C 01");
	consumed = path->points[path->point_count - 2];
	produced = path->points[path->point_count - 1];
	if (!is_point(consumed))
		cause = CIP_BAD_CONSUMED_POINT;
	else if (!is_point(produced))
		cause = CIP_BAD_PRODUCED_POINT;
	else if (consumed == ASSEMBLY_INPUTS || produced != ASSEMBLY_INPUTS)
		cause = CIP_BAD_COMBINATION;
	if (cause)
		return refuse(refusal, cause,
			      "output instance %u and input instance %u; use output %u (or %u for "
			      "input-only, %u for listen-only) and input %u",
			      consumed, produced, ASSEMBLY_OUTPUTS, ASSEMBLY_INPUT_ONLY,
			      ASSEMBLY_LISTEN_ONLY, ASSEMBLY_INPUTS);
	if (path->configuration_bytes)
		return refuse(with_size(refusal, 0), CIP_BAD_CONFIGURATION_SIZE,
			      "%u bytes of configuration data; set the configuration size to 0",
			      path->configuration_bytes);

	if (consumed == ASSEMBLY_OUTPUTS)
		terms->kind = KIND_EXCLUSIVE_OWNER;
	else
		terms->kind = consumed == ASSEMBLY_INPUT_ONLY ? KIND_INPUT_ONLY : KIND_LISTEN_ONLY;
	return true;
}

static struct payload payload_of(unsigned int bytes, bool run_idle)
{
	return (struct payload){
		.run_idle = run_idle,
		.bytes = bytes,
		.size = ENCAP_COUNT_BYTES + (run_idle ? ENCAP_RUN_IDLE_BYTES : 0) + bytes,
	};
}

static bool agree_on_size(const struct side *side, const struct flow *flow, struct payload *payload,
			  struct refusal *refusal)
{
	unsigned int overhead = payload->size - payload->bytes;

	if (flow->size == payload->size || (flow->variable && flow->size > payload->size))
		return true;
	/* Scanners differ on what a direction without data has. */
	if (!payload->bytes && !flow->size) {
		*payload = (struct payload){ .size = 0 };
		return true;
	}
	if (!payload->bytes && flow->size == payload_of(0, !payload->run_idle).size &&
	    (side == &consumed_side || payload->run_idle)) {
		*payload = payload_of(0, !payload->run_idle);
		return true;
	}
	return refuse(with_size(refusal, payload->size), side->bad_size,
		      "the %s size is %u (%u bytes of %s); this connection has %u (%u bytes of %s, "
		      "plus %u for the sequence count%s)%s",
		      side->name, flow->size, flow->size - MIN(flow->size, overhead), side->data,
		      payload->size, payload->bytes, side->data, overhead,
		      payload->run_idle ? " and run/idle header" : "",
		      payload->size > MAX_SMALL_SIZE ? ", which needs Large_Forward_Open" : "");
}

static bool agree_on_inhibit_time(const struct forward_open *open,
				  const struct connection_path *path, struct terms *terms,
				  struct refusal *refusal)
{
	uint32_t rpi_us = open->produced.rpi_us;
	uint32_t inhibit_us =
		path->has_inhibit_time ? path->inhibit_ms * 1000 : rpi_us / INHIBITS_PER_RPI;

	if (inhibit_us > rpi_us)
		return refuse(refusal, CIP_BAD_INHIBIT_TIME,
			      "the inhibit time of %u ms is longer than the T->O RPI of %u us",
			      path->inhibit_ms, rpi_us);
	if (open->trigger == TRIGGER_CHANGE)
		terms->inhibit_us = MAX(inhibit_us, MIN_INHIBIT_US);
	return true;
}

static bool judge_class_1(const struct offer *offer, const struct forward_open *open,
			  const struct connection_path *path, struct terms *terms,
			  struct refusal *refusal)
{
	const struct assemblies *have = &offer->assemblies;

	if (!choose_kind(path, terms, refusal))
		return false;
	if (offer->hindrance)
		return refuse(refusal, CIP_NOT_READY, "the rack is not running: %s",
			      offer->hindrance);
	terms->produced = payload_of(have->bytes[DIRECTION_INPUT], have->run_idle[DIRECTION_INPUT]);
	terms->consumed = terms->kind == KIND_EXCLUSIVE_OWNER ?
				  payload_of(have->bytes[DIRECTION_OUTPUT],
					     have->run_idle[DIRECTION_OUTPUT]) :
				  payload_of(0, false);
	return check_rpi(&consumed_side, &open->consumed, have->min_rpi_us, ASSEMBLY_MAX_RPI_US,
			 refusal) &&
	       check_rpi(&produced_side, &open->produced, have->min_rpi_us, ASSEMBLY_MAX_RPI_US,
			 refusal) &&
	       agree_on_inhibit_time(open, path, terms, refusal) &&
	       agree_on_size(&consumed_side, &open->consumed, &terms->consumed, refusal) &&
	       agree_on_size(&produced_side, &open->produced, &terms->produced, refusal);
}

bool admission_judge(const struct offer *offer, const struct forward_open *open,
		     struct terms *terms, struct refusal *refusal)
{
	bool io = open->transport_class == 1;
	struct connection_path path;

	if (!check_transport(open, refusal) ||
	    !check_type(&consumed_side, &open->consumed, false, refusal) ||
	    !check_type(&produced_side, &open->produced, io, refusal) ||
	    !check_path(offer, open, &path, refusal))
		return false;
	*terms = (struct terms){
		.kind = KIND_CLASS_3,
		.timeout_ns = open->consumed.rpi_us * NS_PER_US * (4U << open->multiplier),
	};
	return io ? judge_class_1(offer, open, &path, terms, refusal) :
		    judge_class_3(open, &path, refusal);
}
