// SPDX-License-Identifier: GPL-2.0
#include "daemon/modbus/handler.h"

#include "common/log.h"
#include "daemon/modbus/map.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

struct modbus_handler {
	struct map_server server;
	uint64_t functions;
	struct station_observer observer;
};

static struct map_access begin_access(struct modbus_exchange *exchange,
				      struct station_status *status)
{
	struct map_server *server = &exchange->handler->server;

	return (struct map_access){
		.server = server,
		.station = server->station,
		.exchange = exchange,
		.view = station_view(server->station),
		.status = status,
	};
}

static enum pdu_exception check_read(struct map_access *access)
{
	if (!map_locate(access, &access->exchange->request.read) || !map_is_readable(access->row))
		return PDU_ILLEGAL_ADDRESS;
	return !access->row->ready || access->row->ready(access) ? PDU_OK : PDU_DEVICE_FAILURE;
}

static enum pdu_exception read_part(struct map_access *access, uint8_t *values)
{
	access->exchange->reading = true;
	if (!access->exchange->request.read.count)
		return PDU_OK;
	access->has_status = false;
	return check_read(access) ?: map_read(access, values);
}

static enum pdu_exception write_masked(struct map_access *access)
{
	uint8_t value[PDU_MAX_VALUE_BYTES] = { 0 };
	enum pdu_exception exception = map_read(access, value);

	if (exception)
		return exception;
	pdu_apply_masks(&access->exchange->request, value);
	return map_write(access, value);
}

/* Both ranges are checked before anything is written. */
static enum pdu_exception write_part(struct map_access *access)
{
	const struct pdu_request *request = &access->exchange->request;
	bool masked = request->function == PDU_MASK_WRITE;
	enum pdu_exception unreadable;

	if (!request->write.count)
		return PDU_OK;
	unreadable = request->read.count ? check_read(access) : PDU_OK;
	if (!map_locate(access, &request->write) || !map_is_writable(access->row) ||
	    (masked && !access->row->maskable))
		return PDU_ILLEGAL_ADDRESS;
	if (unreadable)
		return unreadable;
	return masked ? write_masked(access) : map_write(access, request->values);
}

static enum pdu_exception diagnose(struct map_access *access)
{
	const struct map_diagnostic *row = access->server->family->diagnostics;
	struct pdu_request *request = &access->exchange->request;

	while (row->members &&
	       (row->code != request->code || !(row->members & access->server->members)))
		row++;
	if (!row->members)
		return PDU_ILLEGAL_FUNCTION;
	if (row->run)
		return row->run(access, request->values, request->size);
	if (request->size != 2 || pdu_get16(request->values))
		return PDU_ILLEGAL_VALUE;
	pdu_put16(request->values, (uint16_t)row->get(access));
	return PDU_OK;
}

static size_t identify(const struct profile *profile, const struct pdu_request *request,
		       uint8_t *reply)
{
	char code[sizeof("0xFFFF")], revision[sizeof("255.255")];
	const char *objects[PDU_OBJECT_COUNT] = {
		[PDU_VENDOR_NAME] = profile->identity.vendor_name,
		[PDU_PRODUCT_CODE] = code,
		[PDU_REVISION] = revision,
		[PDU_PRODUCT_NAME] = profile->identity.product_name,
		[PDU_MODEL_NAME] = profile->name,
	};

	snprintf(code, sizeof(code), "0x%04X", profile->identity.product_code);
	snprintf(revision, sizeof(revision), "%u.%02u", IDENTITY_MAJOR_REVISION,
		 IDENTITY_MINOR_REVISION);
	return pdu_encode_identity(request, objects, reply);
}

/* Returns as modbus_answer() does. */
static size_t conclude(struct modbus_exchange *exchange, enum pdu_exception exception,
		       const uint8_t *values, uint8_t *reply)
{
	struct map_server *server = &exchange->handler->server;
	const struct pdu_request *request = &exchange->request;
	size_t size;

	exchange->parked = exception == PDU_PARKED;
	if (exchange->parked)
		return MODBUS_PARKED;
	if (exception)
		size = pdu_encode_exception(request->function, exception, reply);
	else if (request->function == PDU_IDENTIFY)
		size = identify(server->profile, request, reply);
	else
		size = pdu_encode_reply(request, values, reply);

	if (exchange->broadcast)
		server->counters.unanswered++;
	else if (pdu_is_exception(reply))
		server->counters.exceptions++;
	return size;
}

static void resume(void *context, enum station_result result, const uint8_t *data, size_t size)
{
	struct modbus_exchange *exchange = context;
	enum pdu_exception exception = map_exception(result);
	uint8_t values[PDU_MAX_VALUE_BYTES] = { 0 };
	uint8_t reply[PDU_MAX_BYTES];

	if (!exception && !exchange->reading) {
		struct station_status status;
		struct map_access access = begin_access(exchange, &status);

		exception = read_part(&access, values);
	} else if (!exception && size) {
		memcpy(values, data, MIN(size, sizeof(values)));
	}
	size = conclude(exchange, exception, values, reply);
	if (size != MODBUS_PARKED)
		exchange->finished(exchange->context, reply, size);
}

static enum pdu_exception execute(struct modbus_exchange *exchange, uint8_t *values)
{
	struct station_status status;
	struct map_access access = begin_access(exchange, &status);

	if (exchange->request.function == PDU_DIAGNOSTICS)
		return diagnose(&access);
	return write_part(&access) ?: read_part(&access, values);
}

size_t modbus_answer(struct modbus_handler *handler, struct modbus_exchange *exchange,
		     const uint8_t *pdu, size_t size, uint8_t *reply)
{
	uint8_t values[PDU_MAX_VALUE_BYTES] = { 0 };
	enum pdu_exception exception = pdu_decode(pdu, size, &exchange->request);

	exchange->handler = handler;
	exchange->reading = false;
	handler->server.counters.requests++;
	station_heard(handler->server.station, &exchange->writer);
	if (pdu[0] > PDU_IDENTIFY || !(handler->functions & MAP_FUNCTION(pdu[0])))
		exception = PDU_ILLEGAL_FUNCTION;
	return conclude(exchange, exception ?: execute(exchange, values), values, reply);
}

void modbus_abandon(struct modbus_handler *handler, struct modbus_exchange *exchange)
{
	if (!exchange->parked)
		return;
	exchange->parked = false;
	handler->server.counters.unanswered++;
	station_abandon(handler->server.station, exchange);
}

static void on_restart(void *context)
{
	map_clear_counters(context);
}

struct modbus_handler *modbus_handler_new(struct station *station)
{
	const struct station_config *config = station_config(station);
	bool extended = station_has_extensions(config);
	const struct map *map = maps;
	struct modbus_handler *handler;

	while (map->profile && strcmp(map->profile, config->profile->name) != 0)
		map++;
	if (!map->profile) {
		log_line("profile %s has no Modbus map", config->profile->name);
		return NULL;
	}
	handler = malloc(sizeof(*handler));
	if (!handler) {
		log_line("out of memory");
		return NULL;
	}
	*handler = (struct modbus_handler){
		.server = {
			.station = station,
			.profile = config->profile,
			.family = map->family,
			.members = map->member | (extended ? MAP_EXTENSIONS : 0),
			.resume = resume,
			.nameplate = identity_nameplate(config),
		},
		.functions = map->family->functions | (extended ? MAP_EXTENSION_FUNCTIONS : 0),
		.observer = { .restarting = on_restart, .context = &handler->server },
	};
	station_observe(station, &handler->observer);
	return handler;
}

void modbus_handler_free(struct modbus_handler *handler)
{
	if (!handler)
		return;
	station_unobserve(handler->server.station, &handler->observer);
	free(handler);
}

struct modbus_traffic *modbus_handler_traffic(struct modbus_handler *handler)
{
	return &handler->server.traffic;
}
