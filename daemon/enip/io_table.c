// SPDX-License-Identifier: GPL-2.0
/* Which class 1 connections may be open together, and how they end. */
#include "daemon/enip/io_internal.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/param.h>

#define UDP_HEADER_BYTES 8
#define FRAGMENT_BYTES 1480 /* of a 1500-byte frame */
#define US_PER_S 1000000

static const int dscp_of_priority[] = { 31, 43, 47, 55 };

struct io_connection *io_next(const struct io *io, struct io_connection *after)
{
	for (struct io_connection *connection = after ? after + 1 : io->connections;
	     connection < io->connections + io->size; connection++) {
		if (connection->base.open)
			return connection;
	}
	return NULL;
}

static struct io_connection *find_kind(const struct io *io, enum connection_kind kind)
{
	struct io_connection *connection;

	for_each_io_connection(connection, io) {
		if (connection->base.terms.kind == kind)
			break;
	}
	return connection;
}

static bool has_something_to_listen_to(const struct io *io)
{
	return find_kind(io, KIND_EXCLUSIVE_OWNER) || find_kind(io, KIND_INPUT_ONLY);
}

struct cip_connection *io_find(struct io *io, const struct triad *triad)
{
	struct io_connection *connection;

	for_each_io_connection(connection, io) {
		if (same_triad(&connection->base.request.triad, triad))
			return &connection->base;
	}
	return NULL;
}

struct io_summary io_summarize(const struct io *io)
{
	const struct io_connection *owner = find_kind(io, KIND_EXCLUSIVE_OWNER);
	struct io_summary summary = {
		.owned = owner,
		.idle = owner && owner->base.listed.role != CLIENT_RUNNING_MASTER,
	};
	struct io_connection *connection;

	for_each_io_connection(connection, io)
		summary.count++;
	summary.timed_out = io->owner_timed_out || (io->other_timed_out && !summary.count);
	return summary;
}

/* Ending */

static void release(struct io_connection *connection)
{
	adapter_close(&connection->base);
	connection->outlet->users--;
}

static void end_one(struct io *io, struct io_connection *connection, const char *reason)
{
	bool owner = connection->base.terms.kind == KIND_EXCLUSIVE_OWNER;

	release(connection);
	if (owner)
		station_session_ended(io->station, connection);
	adapter_log(io->adapter, &connection->base, "%s%s", reason,
		    owner ? "; outputs are in their safe state" : "");
	if (!has_something_to_listen_to(io)) {
		for_each_io_connection(connection, io) {
			release(connection);
			adapter_log(io->adapter, &connection->base,
				    "ended with the last one that it listened to");
		}
	}
	io_rearrange(io);
}

/* An owner learns of its end only from its inputs stopping, so they stop for all who share them. */
void io_end(struct io *io, struct io_connection *connection, const char *reason)
{
	const struct outlet *outlet = connection->outlet;

	end_one(io, connection, reason);
	if (connection->base.terms.kind != KIND_EXCLUSIVE_OWNER)
		return;
	for_each_io_connection(connection, io) {
		if (connection->outlet == outlet)
			end_one(io, connection, "ended with the owner whose multicast it shared");
	}
}

void io_close(struct io *io, struct cip_connection *connection)
{
	end_one(io, (struct io_connection *)connection, "closed by the scanner");
}

void io_time_out(struct io *io, struct io_connection *connection)
{
	char reason[REFUSAL_TEXT];

	if (connection->base.terms.kind == KIND_EXCLUSIVE_OWNER)
		io->owner_timed_out = true;
	else
		io->other_timed_out = true;
	io->adapter->counters[COUNT_TIMEOUTS]++;
	if (connection->heard)
		snprintf(reason, sizeof(reason), "timed out, with no packet for %" PRIu64 " ms",
			 connection->base.terms.timeout_ns / NS_PER_MS);
	else
		snprintf(reason, sizeof(reason),
			 "timed out, as no O->T packet ever came; is UDP port %u blocked?",
			 ENCAP_IO_PORT);
	io_end(io, connection, reason);
}

/* The station has seen to the outputs, or is about to. */
void io_dismiss_all(struct io *io)
{
	struct io_connection *connection;

	for_each_io_connection(connection, io) {
		release(connection);
		adapter_log(io->adapter, &connection->base,
			    "ended, as the station stops or restarts");
	}
	io->owner_timed_out = false;
	io->other_timed_out = false;
}

static const char *objection(const struct io *io, const struct io_connection *connection,
			     const struct station_status *status)
{
	if (status->condition != CONDITION_RUNNING)
		return "ended, as the rack is not running";
	if (status->layout_serial != connection->layout_serial)
		return "ended, as the rack was laid out anew";
	if (connection->base.terms.kind == KIND_EXCLUSIVE_OWNER &&
	    !station_lets_drive(io->station, &connection->base.origin.writer))
		return "ended, as register 0x1080 no longer lets EtherNet/IP drive outputs";
	return NULL;
}

/* The end of an owner begins an epoch, in which the station may find yet more to be different. */
void io_review(struct io *io, struct station_status *status)
{
	do {
		struct io_connection *connection;

		station_status(io->station, status);
		io->reviewed_epoch = station_epoch(io->station);
		for_each_io_connection(connection, io) {
			const char *reason = objection(io, connection, status);

			if (reason)
				io_end(io, connection, reason);
		}
	} while (io->reviewed_epoch != station_epoch(io->station));
}

/* Opening */

static uint32_t frame_rate(const struct payload *payload, uint32_t interval_us)
{
	uint32_t frames =
		howmany(UDP_HEADER_BYTES + ENCAP_IO_HEADER_BYTES + payload->size, FRAGMENT_BYTES);

	return howmany(frames * US_PER_S, interval_us);
}

static bool check_rate(const struct io *io, const struct forward_open *request,
		       const struct terms *terms, bool shares, struct refusal *refusal)
{
	uint32_t limit = io->adapter->config->max_packet_rate;
	uint32_t rate = frame_rate(&terms->consumed, request->consumed.rpi_us);
	struct io_connection *other;

	if (!shares)
		rate += frame_rate(&terms->produced, terms->inhibit_us ?: request->produced.rpi_us);
	for_each_io_connection(other, io)
		rate += frame_rate(&other->base.terms.consumed,
				   other->base.request.consumed.rpi_us);
	for (unsigned int i = 0; i < io->size; i++) {
		const struct producer *producer = &io->outlets[i].producer;

		if (io->outlets[i].users)
			rate += frame_rate(&producer->payload,
					   producer->inhibit_us ?: producer->flow.rpi_us);
	}
	return rate <= limit ||
	       refuse(refusal, CIP_BAD_RPI,
		      "its RPI would make %u packets a second in all, and max_packet_rate is %u",
		      rate, limit);
}

static bool choose_route(const struct io *io, const struct flow *flow, const struct origin *origin,
			 struct io_opening *opening, struct datagram_route *route,
			 struct refusal *refusal)
{
	const struct host_address *own =
		host_address_find(&opening->status->network->host, origin->local);
	uint32_t peer = ipv4_of_address(&origin->writer.peer);
	uint32_t ttl = io->adapter->config->multicast_ttl;

	*route = (struct datagram_route){
		.peer = address_of_ipv4(peer, opening->port ?: ENCAP_IO_PORT),
		.source.s_addr = htonl(origin->local),
		.tos = SOCKET_TOS(dscp_of_priority[flow->priority]),
	};
	if (flow->type != FLOW_MULTICAST)
		return true;
	if (!own)
		return refuse(refusal, CIP_NOT_READY,
			      "the mask of our address is not known, so use unicast");
	if (ttl == 1 && (peer ^ origin->local) & own->mask)
		return refuse(
			refusal, CIP_MULTICAST_OFF_SUBNET,
			"a multicast would not reach its subnet; use unicast or multicast_ttl");
	route->peer = address_of_ipv4(encap_first_group(origin->local, own->mask), ENCAP_IO_PORT);
	route->ttl = (int)ttl;
	return true;
}

/* The multicast that leaves from this address or else, as there is one for each connection, any. */
static struct outlet *choose_outlet(struct io *io, const struct flow *flow,
				    const struct datagram_route *route)
{
	struct outlet *unused = NULL;

	for (struct outlet *outlet = io->outlets; outlet < io->outlets + io->size; outlet++) {
		if (!outlet->users)
			unused = unused ?: outlet;
		else if (flow->type == FLOW_MULTICAST &&
			 outlet->producer.flow.type == FLOW_MULTICAST &&
			 outlet->route.source.s_addr == route->source.s_addr)
			return outlet;
	}
	return unused;
}

static bool check_kind(const struct io *io, const struct terms *terms, const struct origin *origin,
		       struct refusal *refusal)
{
	const struct io_connection *owner = find_kind(io, KIND_EXCLUSIVE_OWNER);
	char text[NET_ADDRESS_TEXT];

	if (terms->kind == KIND_LISTEN_ONLY && !has_something_to_listen_to(io))
		return refuse(refusal, CIP_NOTHING_TO_LISTEN_TO,
			      "listen-only needs an owner or an input-only connection (output %u)",
			      ASSEMBLY_INPUT_ONLY);
	if (terms->kind != KIND_EXCLUSIVE_OWNER)
		return true;
	if (!station_lets_drive(io->station, &origin->writer)) {
		refuse(refusal, CIP_NO_CAUSE, "%s does not let it drive outputs",
		       station_permits(io->station, &origin->writer) ? "register 0x1080" :
								       "read_only or write_from");
		refusal->status = CIP_NOT_PERMITTED;
		return false;
	}
	return !owner || refuse(refusal, CIP_OWNERSHIP_CONFLICT, "%s owns the outputs",
				net_address_format(&owner->base.origin.writer.peer, text));
}

static bool take_control(struct io *io, const struct origin *origin, struct refusal *refusal)
{
	enum station_result result = station_take_control(io->station, &origin->writer);

	if (result == STATION_BUSY)
		return refuse(refusal, CIP_OWNERSHIP_CONFLICT,
			      "another master has the outputs, or register 0x111B holds them");
	if (result != STATION_DONE)
		return refuse(refusal, CIP_NOT_READY,
			      "the Modbus watchdog has tripped; write its time again, or reset");
	io->owner_timed_out = false;
	return true;
}

static void attach(struct io *io, struct outlet *outlet, struct flow *flow,
		   const struct terms *terms, const struct datagram_route *route)
{
	if (outlet->users++) {
		flow->id = outlet->producer.flow.id;
		producer_welcome(&outlet->producer);
		return;
	}
	if (flow->type == FLOW_MULTICAST)
		flow->id = adapter_new_id(io->adapter);
	outlet->route = *route;
	producer_start(&outlet->producer, flow, terms, monotonic_ns());
}

static struct io_connection *find_unused(struct io *io)
{
	for (unsigned int i = 0; i < io->size; i++) {
		if (!io->connections[i].base.open)
			return &io->connections[i];
	}
	return NULL;
}

bool io_open(struct io *io, struct forward_open *request, const struct terms *terms,
	     const struct origin *origin, struct io_opening *opening, struct refusal *refusal)
{
	struct io_connection *connection = find_unused(io);
	struct flow *flow = &request->produced;
	struct origin own = *origin;
	struct datagram_route route;
	char text[NET_ADDRESS_TEXT];
	struct outlet *outlet;

	own.writer.service = ENIP_NAME "/io";
	own.writer.session = connection;
	if (!check_kind(io, terms, origin, refusal) ||
	    !choose_route(io, flow, origin, opening, &route, refusal))
		return false;
	outlet = choose_outlet(io, flow, &route);
	if (!connection || !outlet)
		return refuse(refusal, CIP_OUT_OF_CONNECTIONS,
			      "all %u I/O connections are in use; raise max_io_connections",
			      io->size);
	if ((outlet->users && !producer_suits(&outlet->producer, flow, terms, refusal)) ||
	    !check_rate(io, request, terms, outlet->users, refusal) ||
	    (terms->kind == KIND_EXCLUSIVE_OWNER && !take_control(io, &own, refusal)))
		return false;

	attach(io, outlet, flow, terms, &route);
	*connection = (struct io_connection){
		.outlet = outlet,
		.layout_serial = opening->status->layout_serial,
		.unattended_ns = terms->kind == KIND_EXCLUSIVE_OWNER ?
					 monotonic_ns() + terms->timeout_ns :
					 NEVER,
	};
	adapter_open(io->adapter, &connection->base, request, terms, &own);
	connection->deadline_ns = monotonic_ns() + adapter_first_timeout_ns(&connection->base);
	if (flow->type == FLOW_MULTICAST)
		opening->group = ipv4_of_address(&outlet->route.peer);
	io->other_timed_out = false;
	adapter_log(io->adapter, &connection->base,
		    "opened: %u input bytes to %s %s %u us, %u output bytes, timeout %" PRIu64
		    " ms",
		    terms->produced.bytes, net_address_format(&outlet->route.peer, text),
		    terms->inhibit_us ? "on a change and every" : "every", flow->rpi_us,
		    terms->consumed.bytes, terms->timeout_ns / NS_PER_MS);
	io_rearrange(io);
	return true;
}
