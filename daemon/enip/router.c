// SPDX-License-Identifier: GPL-2.0
/* From a message to its object, and the frame of its reply. */
#include "daemon/enip/object.h"

#define STATUS_OFFSET 2
#define EXTENDED_SIZE_OFFSET 3
#define IDENTITY_STATE 8

/* In the order of the manuals' class list. */
const struct cip_object *const cip_objects[] = {
	&identity_object,	&message_router_object,
	&assembly_object,	&connection_manager_object,
	&port_object,		&tcp_ip_object,
	&ethernet_link_object,	&bus_manager_object,
	&expansion_slot_object, NULL,
};

const struct station_status *cip_station_status(struct cip_access *access)
{
	if (!access->has_status)
		station_status(access->station, &access->status);
	access->has_status = true;
	return &access->status;
}

enum cip_status cip_status_of(enum station_result result)
{
	static const enum cip_status statuses[] = {
		[STATION_DONE] = CIP_OK,
		[STATION_PENDING] = CIP_PARKED,
		[STATION_DENIED] = CIP_NOT_PERMITTED,
		[STATION_INVALID] = CIP_BAD_VALUE,
		[STATION_BUSY] = CIP_OBJECT_BUSY,
		[STATION_FAILED] = CIP_DEVICE_STATE,
	};

	return statuses[result];
}

void cip_put_extended(struct cip_access *access, uint16_t word)
{
	put16(access->reply, word);
	access->reply->data[access->reply_start + EXTENDED_SIZE_OFFSET]++;
}

bool cip_resume(struct cip_access *access, enum cip_status *status)
{
	struct cip_exchange *exchange = access->exchange;

	if (!exchange || !exchange->has_answer)
		return false;
	exchange->has_answer = false;
	put_bytes(access->reply, exchange->answer, exchange->answer_size);
	*status = cip_status_of(exchange->result);
	return true;
}

static bool locate(struct cip_access *access, const struct cip_request *request)
{
	const struct cip_object *const *object = cip_objects;

	while (*object && (*object)->class != request->class)
		object++;
	if (!*object)
		return false;
	access->instance = request->instance;
	access->scope = request->instance ? &(*object)->of_instance : &(*object)->of_class;
	if (request->instance && (*object)->has_instance)
		return (*object)->has_instance(access);
	return request->instance <= 1;
}

static enum cip_status dispatch(struct cip_access *access, const struct cip_request *request)
{
	enum cip_cause mismatch = cip_check_key(&request->key, access->adapter->identity);

	if (mismatch) {
		cip_put_extended(access, mismatch);
		return CIP_KEY_MISMATCH;
	}
	if (!locate(access, request))
		return CIP_NO_SUCH_OBJECT;
	for (const struct cip_service *service = access->scope->services; service && service->code;
	     service++) {
		if (service->code == request->service)
			return service->run(access, request->data);
	}
	return cip_serve_attributes(access, request);
}

/* An Unconnected_Send gets the reply of the request in it. */
static bool is_wrapper(const struct cip_access *access, const struct cip_request *request)
{
	return request->service == CIP_UNCONNECTED_SEND &&
	       request->class == CIP_CONNECTION_MANAGER && request->instance == 1 &&
	       !access->embedded && !access->exchange->connected &&
	       !cip_check_key(&request->key, access->adapter->identity);
}

static void begin_reply(struct cip_access *access, uint8_t service)
{
	access->service = service;
	access->reply_start = access->reply->size;
	put32(access->reply, service | CIP_REPLY_BIT);
}

static enum cip_status run_request(struct cip_access *access, struct reader message)
{
	struct cip_request request;
	bool sound = cip_read_request(message, &request);
	enum cip_cause cause = CIP_NO_CAUSE;
	unsigned int route_words = 0;

	if (sound && is_wrapper(access, &request)) {
		cause = forward_unwrap(request.data, &message, &route_words);
		sound = cause || cip_read_request(message, &request);
	}
	begin_reply(access, request.service);
	if (cause) {
		cip_put_extended(access, cause);
		put16(access->reply, route_words);
		return CIP_CONNECTION_FAILURE;
	}
	return sound ? dispatch(access, &request) : CIP_BAD_PATH;
}

/* The reply must have room for its header. */
static enum cip_status serve(struct cip_access *access, struct reader message)
{
	struct packer *reply = access->reply;
	size_t start = reply->size;
	enum cip_status status = run_request(access, message);

	if (status == CIP_PARKED)
		return status;
	/* If its object went while it was parked, the answer must not pass for the next one's. */
	access->exchange->has_answer = false;
	access->exchange->attributes = (struct progress){ 0 };
	if (reply->overflow) {
		reply->overflow = false;
		reply->size = start + CIP_REPLY_HEADER_BYTES;
		reply->data[start + EXTENDED_SIZE_OFFSET] = 0;
		status = CIP_REPLY_TOO_LARGE;
	}
	reply->data[start + STATUS_OFFSET] = (uint8_t)status;
	return status;
}

/* Each request ends where the next begins. Returns false if an offset cannot be. */
static bool split_services(struct reader data, struct reader *parts, unsigned int count)
{
	struct reader offsets = data;
	size_t start;

	take16(&offsets);
	start = take16(&offsets);
	if (start < 2 + 2 * count)
		return false;
	for (unsigned int i = 0; i < count; i++) {
		size_t end = i + 1 < count ? take16(&offsets) : data.left;

		if (end <= start || end > data.left)
			return false;
		parts[i] = reader_of(data.at + start, end - start);
		start = end;
	}
	return true;
}

static enum cip_status serve_parts(struct cip_access *access, const struct reader *parts,
				   unsigned int count)
{
	struct progress *progress = &access->exchange->services;
	struct packer *reply = access->reply;
	size_t base = reply->size, capacity = reply->capacity;
	struct packer offsets;

	put16(reply, count);
	offsets = put_later(reply, 2 * count);
	if (progress->done)
		reply->size = progress->reply_size;
	for (; progress->done < count; progress->done++) {
		enum cip_status status;

		offsets.size = 2 * progress->done;
		put16(&offsets, reply->size - base);
		progress->reply_size = reply->size;
		/* However large this reply is, each later request can still be told its status. */
		reply->capacity = capacity - CIP_REPLY_HEADER_BYTES * (count - progress->done - 1);
		status = serve(access, parts[progress->done]);
		reply->capacity = capacity;
		if (status == CIP_PARKED)
			return status;
		progress->failed |= status != CIP_OK;
	}
	return progress->failed ? CIP_EMBEDDED_FAILED : CIP_OK;
}

enum cip_status cip_serve_multiple(struct cip_access *access, struct reader data)
{
	struct reader parts[ROUTER_MAX_SERVICES], header = data;
	unsigned int count = take16(&header);

	if (access->embedded)
		return CIP_NO_SUCH_SERVICE;
	if (header.overrun || header.left < 2 * count)
		return CIP_TOO_LITTLE_DATA;
	if (count > ROUTER_MAX_SERVICES)
		return CIP_TOO_MUCH_DATA;
	if (!count || !split_services(data, parts, count))
		return CIP_BAD_PARAMETER;
	if (2 + count * (2 + CIP_REPLY_HEADER_BYTES) >
	    access->reply->capacity - access->reply->size)
		return CIP_REPLY_TOO_LARGE;
	access->embedded = true;
	return serve_parts(access, parts, count);
}

static bool run(struct cip_exchange *exchange, struct reader request)
{
	struct cip_access access = {
		.adapter = exchange->adapter,
		.station = exchange->adapter->station,
		.exchange = exchange,
		.writer = &exchange->origin.writer,
		.reply = &exchange->reply,
	};

	exchange->reply = packer_of(exchange->reply_bytes, exchange->reply.capacity);
	return serve(&access, request) != CIP_PARKED;
}

static void on_answer(void *context, enum station_result result, const uint8_t *data, size_t size)
{
	struct cip_exchange *exchange = context;

	exchange->has_answer = true;
	exchange->result = result;
	exchange->answer_size = size;
	memcpy(exchange->answer, data, size);
	if (run(exchange, reader_of(exchange->request, exchange->request_size)))
		exchange->finished(exchange->context);
}

enum cip_status cip_submit(struct cip_access *access, const struct station_request *request)
{
	return cip_status_of(station_submit(access->station, access->writer, request, on_answer,
					    access->exchange));
}

bool router_answer(struct cip_exchange *exchange, struct reader request, size_t limit)
{
	exchange->group = 0;
	exchange->services = (struct progress){ 0 };
	exchange->reply.capacity = limit;
	if (run(exchange, request))
		return true;
	exchange->request_size = request.left;
	memcpy(exchange->request, request.at, request.left);
	return false;
}

void router_abandon(struct cip_exchange *exchange)
{
	station_abandon(exchange->adapter->station, exchange);
}

void router_put_identity(struct adapter *adapter, struct packer *reply)
{
	struct cip_access access = {
		.adapter = adapter,
		.station = adapter->station,
		.reply = reply,
		.scope = &identity_object.of_instance,
	};

	cip_read_all(&access, ALL | EXTENSIONS, IDENTITY_STATE);
}
