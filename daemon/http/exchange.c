// SPDX-License-Identifier: GPL-2.0
/* A request's way from its first line, through the gate and its body, to its handler. */
#include "common/parse.h"
#include "daemon/http/internal.h"

#include <sodium.h>
#include <string.h>

void *exchange_begin(void *door, const char *uri, struct MHD_Connection *mhd)
{
	struct http_connection *connection =
		MHD_get_connection_info(mhd, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
	struct exchange *exchange = calloc(1, sizeof(*exchange));

	(void)door;
	if (!exchange)
		return NULL;
	exchange->server = connection->door->server;
	exchange->connection = connection;
	exchange->mhd = mhd;
	exchange->url_has_nul = uri && strstr(uri, "%00");
	exchange->writer = (struct station_writer){
		.epoch = connection->stale ? STATION_EPOCH_PAST : exchange->server->epoch,
		.protocol = STATION_HTTP,
		.service = connection->door->service,
		.peer = connection->peer,
	};
	connection->exchange = exchange;
	return exchange;
}

void exchange_end(void *door, struct MHD_Connection *mhd, void **context,
		  enum MHD_RequestTerminationCode reason)
{
	struct exchange *exchange = *context;

	(void)door;
	(void)mhd;
	(void)reason;
	if (!exchange)
		return;
	/* Another request may have been read ahead before this epoch began. */
	exchange->connection->stale |= exchange->writer.epoch != exchange->server->epoch;
	exchange->connection->exchange = NULL;
	connection_await_request(exchange->connection);
	stream_end(exchange);
	update_abandon(exchange);
	if (exchange->response)
		MHD_destroy_response(exchange->response);
	if (exchange->text)
		sodium_memzero(exchange->text, exchange->received);
	json_decref(exchange->body);
	free(exchange->text);
	free(exchange->part_text);
	free(exchange);
	*context = NULL;
}

const char *exchange_header(const struct exchange *exchange, const char *name)
{
	return MHD_lookup_connection_value(exchange->mhd, MHD_HEADER_KIND, name);
}

const char *exchange_argument(const struct exchange *exchange, const char *name)
{
	const char *value = NULL;

	if (MHD_lookup_connection_value_n(exchange->mhd, MHD_GET_ARGUMENT_KIND, name, strlen(name),
					  &value, NULL) != MHD_YES)
		return NULL;
	return value ?: "";
}

void exchange_park(struct exchange *exchange)
{
	exchange->parked = true;
	MHD_suspend_connection(exchange->mhd);
}

void exchange_resume(struct exchange *exchange)
{
	if (!exchange->parked)
		return;
	exchange->parked = false;
	MHD_resume_connection(exchange->mhd);
	door_run_soon(exchange->connection->door);
}

static bool find_slot(struct exchange *exchange)
{
	const struct station_report *report = &exchange->server->report;

	if (parse_number(exchange->name, 1, IORAIL_MAX_SLOT, &exchange->slot) &&
	    (report->status.slots | report->status.error_slots) & IORAIL_SLOT_BIT(exchange->slot))
		return true;
	reply_error(exchange, MHD_HTTP_NOT_FOUND, "not_found", "There is no module in slot '%s'.",
		    exchange->name);
	return false;
}

static void dispatch(struct exchange *exchange)
{
	const struct route *route = exchange->route;
	char problem[PROBLEM_BYTES];

	connection_has_request(exchange->connection);
	/* The login may have ended while the body arrived, or a reload changed the rights. */
	if (!gate_check_login(exchange, route->access) || !gate_check_rights(exchange))
		return;
	if (route->access == ACCESS_READ || route->access >= ACCESS_ADMINISTER) {
		server_refresh(exchange->server);
		exchange->layout_serial = exchange->server->report.status.layout_serial;
	}
	if (route->access >= ACCESS_ADMINISTER && !change_check_role(exchange))
		return;
	if (strstr(route->path, "{slot}") && !find_slot(exchange))
		return;
	if (route->body.kind == BODY_OBJECT) {
		exchange->body = body_object(exchange->text, exchange->received, problem);
		if (!exchange->body) {
			reply_invalid(exchange, problem);
			return;
		}
	}
	route->handler(exchange);
}

/* Between the headers and the body is the only time for a refusal that need not wait for its end.
 */
static enum MHD_Result await_body(struct exchange *exchange)
{
	if (!exchange->status || exchange->received)
		return MHD_YES;
	exchange->connection->lingers = true;
	return reply_send(exchange);
}

static void reserve_body(struct exchange *exchange)
{
	exchange->text = malloc(exchange->expected + 1);
	if (!exchange->text)
		reply_json(exchange, NULL);
}

/* Returns how much of it was taken. */
static size_t take_body(struct exchange *exchange, const char *data, size_t size)
{
	if (exchange->route->body.kind == BODY_BUNDLE)
		size = update_take(exchange, data, size);
	else
		memcpy(exchange->text + exchange->received, data, size);
	exchange->received += size;
	return size;
}

enum MHD_Result exchange_proceed(void *door, struct MHD_Connection *mhd, const char *path,
				 const char *method, const char *version, const char *upload,
				 size_t *upload_size, void **context)
{
	struct exchange *exchange = *context;

	(void)door;
	(void)mhd;
	(void)version;
	if (!exchange || *upload_size > exchange->expected - exchange->received)
		return MHD_NO;
	if (!exchange->admitted) {
		exchange->admitted = true;
		if (gate_admit(exchange, method, path)) {
			if (exchange->route->body.kind == BODY_BUNDLE)
				update_begin(exchange);
			else
				reserve_body(exchange);
		}
		return await_body(exchange);
	}
	if (*upload_size) {
		*upload_size -= take_body(exchange, upload, *upload_size);
		return MHD_YES;
	}
	if (exchange->received < exchange->expected)
		return await_body(exchange);
	if (!exchange->dispatched && !exchange->status) {
		exchange->dispatched = true;
		dispatch(exchange);
	}
	return exchange->parked ? MHD_YES : reply_send(exchange);
}
