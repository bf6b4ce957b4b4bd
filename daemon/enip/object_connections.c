// SPDX-License-Identifier: GPL-2.0
/* The Connection Manager object. */
#include "daemon/enip/class3.h"
#include "daemon/enip/io.h"
#include "daemon/enip/object.h"

static struct cip_connection *find(struct adapter *adapter, const struct triad *triad)
{
	return io_find(adapter->io, triad) ?: class3_find(adapter->class3, triad);
}

/* Only a request of its own has the items that name a port or a group. */
static bool stands_alone(const struct cip_access *access)
{
	return !access->embedded && !access->exchange->connected;
}

static struct offer make_offer(const struct cip_access *access, const struct station_status *status)
{
	return (struct offer){
		.identity = access->adapter->identity,
		.hindrance = status->condition == CONDITION_RUNNING ? NULL : status->condition_text,
		.assemblies = assemblies_of(station_config(access->station),
					    station_latched_settings(access->station),
					    status->layout, status->rail->status.cycle_us),
	};
}

static bool admit(struct cip_access *access, struct forward_open *request, struct refusal *refusal)
{
	struct cip_exchange *exchange = access->exchange;
	struct adapter *adapter = access->adapter;
	struct station_status status;
	struct io_opening opening = { .status = &status, .port = exchange->port };
	struct offer offer;
	struct terms terms;

	io_review(adapter->io, &status);
	offer = make_offer(access, &status);
	if (!admission_judge(&offer, request, &terms, refusal))
		return false;
	if (find(adapter, &request->triad))
		return refuse(
			refusal, CIP_DUPLICATE_OPEN,
			"its connection number %u is open already, until it is closed or times out",
			request->triad.serial);
	if (terms.kind == KIND_CLASS_3)
		return class3_open(adapter->class3, request, &terms, &exchange->origin, refusal);
	if (!io_open(adapter->io, request, &terms, &exchange->origin, &opening, refusal))
		return false;
	exchange->group = opening.group;
	return true;
}

static enum cip_status forward_open(struct cip_access *access, struct reader data)
{
	uint16_t *counters = access->adapter->counters;
	struct refusal refusal = { .text = "the request is not as long as its path size says" };
	struct forward_open request;

	if (!stands_alone(access))
		return CIP_NO_SUCH_SERVICE;
	counters[COUNT_OPENS]++;
	refusal.status =
		forward_read_open(data, access->service == CIP_LARGE_FORWARD_OPEN, &request);
	if (refusal.status) {
		counters[COUNT_OPENS_MALFORMED]++;
	} else if (admit(access, &request, &refusal)) {
		forward_put_opened(access->reply, &request);
		return CIP_OK;
	} else {
		counters[refusal.cause == CIP_OUT_OF_CONNECTIONS ? COUNT_OPENS_WITHOUT_ROOM :
								   COUNT_OPENS_REFUSED]++;
	}

	adapter_log_refusal(access->adapter, &access->exchange->origin, &refusal);
	if (refusal.cause)
		cip_put_extended(access, refusal.cause);
	if (refusal.has_size)
		cip_put_extended(access, refusal.size);
	forward_put_triad_reply(access->reply, &request.triad);
	return refusal.status;
}

static enum cip_status close_connection(struct cip_access *access, const struct triad *triad)
{
	struct cip_connection *connection = find(access->adapter, triad);

	if (!connection) {
		cip_put_extended(access, CIP_NO_SUCH_CONNECTION);
		return CIP_CONNECTION_FAILURE;
	}
	if (ipv4_of_address(&access->writer->peer) !=
	    ipv4_of_address(&connection->origin.writer.peer))
		return CIP_NOT_PERMITTED;
	if (connection->terms.kind == KIND_CLASS_3)
		class3_close(connection);
	else
		io_close(access->adapter->io, connection);
	return CIP_OK;
}

static enum cip_status forward_close(struct cip_access *access, struct reader data)
{
	uint16_t *counters = access->adapter->counters;
	struct triad triad;
	enum cip_status status = forward_read_close(data, &triad);

	if (!stands_alone(access))
		return CIP_NO_SUCH_SERVICE;
	counters[COUNT_CLOSES]++;
	if (status) {
		counters[COUNT_CLOSES_MALFORMED]++;
	} else {
		status = close_connection(access, &triad);
		counters[COUNT_CLOSES_REFUSED] += status != CIP_OK;
	}
	forward_put_triad_reply(access->reply, &triad);
	return status;
}

static uint32_t get_counter(struct cip_access *access)
{
	return access->adapter->counters[access->attribute->argument];
}

#define COUNTER(counter) EXTENSIONS, 2, .get = get_counter, .argument = (counter)

static const struct cip_attribute attributes[] = {
	{ 1, COUNTER(COUNT_OPENS) },
	{ 2, COUNTER(COUNT_OPENS_MALFORMED) },
	{ 3, COUNTER(COUNT_OPENS_WITHOUT_ROOM) },
	{ 4, COUNTER(COUNT_OPENS_REFUSED) },
	{ 5, COUNTER(COUNT_CLOSES) },
	{ 6, COUNTER(COUNT_CLOSES_MALFORMED) },
	{ 7, COUNTER(COUNT_CLOSES_REFUSED) },
	{ 8, COUNTER(COUNT_TIMEOUTS) },
	{ 0 },
};

/* The router unwraps an Unconnected_Send before it comes here. */
static const struct cip_service services[] = {
	{ CIP_FORWARD_OPEN, forward_open },
	{ CIP_LARGE_FORWARD_OPEN, forward_open },
	{ CIP_FORWARD_CLOSE, forward_close },
	{ 0 },
};

const struct cip_object connection_manager_object = {
	.class = CIP_CONNECTION_MANAGER,
	.of_instance = { attributes, .services = services },
};
