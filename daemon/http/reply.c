// SPDX-License-Identifier: GPL-2.0
#include "common/log.h"
#include "daemon/http/internal.h"

#include <stdarg.h>
#include <string.h>
#include <sys/param.h>

#define MESSAGE_BYTES 640
#define PART_BLOCK_BYTES 4096

static const char *const standing_headers[][2] = {
	{ "Content-Security-Policy",
	  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
	  "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
	  "require-trusted-types-for 'script'" },
	{ "X-Content-Type-Options", "nosniff" },
	{ "Cross-Origin-Resource-Policy", "same-origin" },
	{ "Referrer-Policy", "same-origin" },
	{ "Cache-Control", "no-store" },
};

static void set_response(struct exchange *exchange, const char *type, struct MHD_Response *response)
{
	exchange->status = MHD_HTTP_OK;
	exchange->response = response;
	if (type)
		reply_header(exchange, MHD_HTTP_HEADER_CONTENT_TYPE, "%s", type);
}

void reply_header(struct exchange *exchange, const char *name, const char *format, ...)
{
	char value[MESSAGE_BYTES];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(value, sizeof(value), format, arguments);
	va_end(arguments);
	if (exchange->response)
		MHD_add_response_header(exchange->response, name, value);
}

void reply_as_file(struct exchange *exchange, const char *name)
{
	reply_header(exchange, MHD_HTTP_HEADER_CONTENT_DISPOSITION,
		     "attachment; filename=\"iorail-%s\"", name);
}

void reply_text(struct exchange *exchange, const char *type, char *text)
{
	struct MHD_Response *response =
		text ? MHD_create_response_from_buffer(strlen(text), text, MHD_RESPMEM_MUST_FREE) :
		       NULL;

	if (!response)
		free(text);
	set_response(exchange, type, response);
}

void reply_constant(struct exchange *exchange, const char *type, const void *data, size_t size)
{
	set_response(exchange, type,
		     MHD_create_response_from_buffer(size, (void *)data, MHD_RESPMEM_PERSISTENT));
}

void reply_json(struct exchange *exchange, json_t *json)
{
	reply_text(exchange, JSON_TYPE, json_dumps(json, JSON_FORM));
	json_decref(json);
}

void reply_done(struct exchange *exchange)
{
	reply_constant(exchange, NULL, "", 0);
	exchange->status = MHD_HTTP_NO_CONTENT;
}

void reply_error(struct exchange *exchange, unsigned int status, const char *code,
		 const char *format, ...)
{
	char message[MESSAGE_BYTES], text[2 * MESSAGE_BYTES];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	reply_json(exchange, json_pack("{ss ss}", "error", code, "message",
				       log_escape(text, sizeof(text), message)));
	exchange->status = status;
	if (status == MHD_HTTP_UNAUTHORIZED)
		reply_header(exchange, MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer realm=\"iorail\"");
}

void reply_invalid(struct exchange *exchange, const char *problem)
{
	reply_error(exchange, MHD_HTTP_BAD_REQUEST, "invalid", "%s", problem);
}

bool part_print(FILE *part, json_t *json)
{
	bool printed = json && json_dumpf(json, part, JSON_FORM) == 0;

	json_decref(json);
	return printed;
}

static void make_part(struct exchange *exchange)
{
	FILE *part;

	free(exchange->part_text);
	exchange->part_text = NULL;
	exchange->part_length = exchange->part_sent = 0;
	part = open_memstream(&exchange->part_text, &exchange->part_length);
	exchange->part = PART_BROKEN;
	if (!part)
		return;
	do
		exchange->part = exchange->write_part(exchange, part);
	while (exchange->part == PART_MORE && ftell(part) < PART_BLOCK_BYTES && !ferror(part));
	if (ferror(part) | fclose(part))
		exchange->part = PART_BROKEN;
}

static ssize_t read_parts(void *context, uint64_t position, char *buffer, size_t size)
{
	struct exchange *exchange = context;

	(void)position;
	if (exchange->part_sent == exchange->part_length && exchange->part != PART_LAST)
		make_part(exchange);
	if (exchange->part == PART_BROKEN)
		return MHD_CONTENT_READER_END_WITH_ERROR;
	size = MIN(size, exchange->part_length - exchange->part_sent);
	if (!size && exchange->part == PART_LAST)
		return MHD_CONTENT_READER_END_OF_STREAM;
	if (!size)
		exchange_park(exchange);
	memcpy(buffer, exchange->part_text + exchange->part_sent, size);
	exchange->part_sent += size;
	return (ssize_t)size;
}

void reply_parts(struct exchange *exchange, const char *type, part_writer *write_part)
{
	exchange->write_part = write_part;
	set_response(exchange, type,
		     MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, PART_BLOCK_BYTES,
						       read_parts, exchange, NULL));
	/* libmicrohttpd 0.9.75 would send a last chunk, where the client expects the next reply. */
	if (exchange->head && exchange->response)
		MHD_set_response_options(exchange->response, MHD_RF_HTTP_VERSION_1_0_ONLY,
					 MHD_RO_END);
}

enum MHD_Result reply_send(struct exchange *exchange)
{
	struct http_server *server = exchange->server;

	if (!exchange->response)
		return MHD_NO;
	for (size_t i = 0; i < sizeof(standing_headers) / sizeof(standing_headers[0]); i++)
		MHD_add_response_header(exchange->response, standing_headers[i][0],
					standing_headers[i][1]);
	/* What follows on this connection may be as old, and there is no telling. */
	if (exchange->connection->stale || exchange->writer.epoch != server->epoch) {
		reply_header(exchange, MHD_HTTP_HEADER_CONNECTION, "close");
		exchange->connection->lingers = true;
	}
	server->replies[exchange->status / 100]++;
	return MHD_queue_response(exchange->mhd, exchange->status, exchange->response);
}
