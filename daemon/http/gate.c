// SPDX-License-Identifier: GPL-2.0
/* All that a request must pass before its body is read, in the order of docs/http-api.md. */
#include "common/parse.h"
#include "daemon/http/headers.h"
#include "daemon/http/internal.h"

#include <string.h>
#include <unistd.h>

#define EMPTY_OBJECT_BYTES 2 /* which some clients send where no body is wanted */

static bool only_reads(const char *method)
{
	return strcmp(method, MHD_HTTP_METHOD_GET) == 0;
}

bool gate_authenticate(struct exchange *exchange)
{
	const char *token = bearer_token(exchange_header(exchange, MHD_HTTP_HEADER_AUTHORIZATION));
	struct http_server *server = exchange->server;
	const char *id =
		MHD_lookup_connection_value(exchange->mhd, MHD_COOKIE_KIND, server->cookie_name);

	chores_follow_credentials(server);
	exchange->session = NULL;
	if (exchange_is_local(exchange))
		return true;
	if (token)
		return credentials_token_of(&server->credentials, token);
	exchange->session = logins_find(&server->logins, id, monotonic_ns());
	return exchange->session;
}

bool gate_check_login(struct exchange *exchange, enum access access)
{
	const struct http_server *server = exchange->server;

	if (gate_authenticate(exchange) || access == ACCESS_OPEN ||
	    (access == ACCESS_READ && server->config->open_reading))
		return true;
	if (server->credentials.password_hash[0])
		reply_error(exchange, MHD_HTTP_UNAUTHORIZED, "login_required",
			    "Log in first, or send a valid bearer token.");
	else
		reply_error(
			exchange, MHD_HTTP_UNAUTHORIZED, "no_password",
			"This needs a login, and no password is set. Run 'iorailctl passwd' on the "
			"station.");
	return false;
}

const char *gate_denial(const struct exchange *exchange)
{
	const struct station_config *config = exchange->server->station_config;

	server_follow_config(exchange->server);
	if (station_config_permits(config, &exchange->writer.peer))
		return NULL;
	return config->read_only ?
		       "The station's configuration makes it read-only." :
		       "The station's configuration leaves this address out of write_from.";
}

static bool check_host(struct exchange *exchange)
{
	const char *host = exchange_header(exchange, MHD_HTTP_HEADER_HOST);
	char names[HTTP_HOSTS_BYTES + 3 * HOST_NAME_MAX], own[HOST_NAME_MAX + 1] = "";

	gethostname(own, sizeof(own) - 1);
	snprintf(names, sizeof(names), "localhost %s %s.local %s", own, own,
		 exchange->server->config->hosts);
	if (!host || exchange_is_local(exchange) || host_is_ours(host, names))
		return true;
	reply_error(
		exchange, MHD_HTTP_FORBIDDEN, "host",
		"The station does not answer to the name '%.80s'. Use its IP address, or add the "
		"name to [http] hosts.",
		host);
	return false;
}

static bool check_forgery(struct exchange *exchange)
{
	const char *origin = exchange_header(exchange, MHD_HTTP_HEADER_ORIGIN);
	const struct session *session = exchange->session;

	if (origin && !origin_is_host(origin, exchange_header(exchange, MHD_HTTP_HEADER_HOST)))
		reply_error(exchange, MHD_HTTP_FORBIDDEN, "csrf",
			    "The request comes from a page of another site.");
	else if (session && exchange->route->access != ACCESS_OPEN &&
		 !secret_matches(session->csrf_token, exchange_header(exchange, "X-CSRF-Token")))
		reply_error(exchange, MHD_HTTP_FORBIDDEN, "csrf",
			    "X-CSRF-Token is not that of this login. Reload the page.");
	return !exchange->status;
}

bool gate_check_rights(struct exchange *exchange)
{
	enum access access = exchange->route->access;
	const char *denial = gate_denial(exchange);

	if (!denial || access < ACCESS_ADMINISTER ||
	    (access == ACCESS_ADMINISTER && exchange_is_local(exchange)))
		return true;
	reply_error(exchange, MHD_HTTP_FORBIDDEN, "denied", "%s", denial);
	return false;
}

static bool check_body(struct exchange *exchange)
{
	const char *length = exchange_header(exchange, MHD_HTTP_HEADER_CONTENT_LENGTH);
	enum body_kind kind = exchange->route->body.kind;
	unsigned int limit = exchange->route->body.max_bytes;
	uint32_t size = 0;

	if (exchange_header(exchange, MHD_HTTP_HEADER_TRANSFER_ENCODING))
		reply_error(exchange, MHD_HTTP_LENGTH_REQUIRED, "length_required",
			    "A body needs a Content-Length.");
	else if (kind == BODY_BUNDLE)
		return true;
	else if (length && !parse_number(length, 0, limit ?: EMPTY_OBJECT_BYTES, &size))
		reply_error(exchange, MHD_HTTP_CONTENT_TOO_LARGE, "too_large",
			    "The body of this request may have %u bytes at most.", limit);
	else if ((kind == BODY_OBJECT || kind == BODY_SEALED) &&
		 !content_type_is_json(exchange_header(exchange, MHD_HTTP_HEADER_CONTENT_TYPE)))
		reply_error(exchange, MHD_HTTP_UNSUPPORTED_MEDIA_TYPE, "not_json",
			    "The body must be sent as application/json.");
	exchange->expected = size;
	return !exchange->status;
}

static bool check_route(struct exchange *exchange, const char *allowed)
{
	if (exchange->route)
		return true;
	if (!allowed[0]) {
		reply_error(exchange, MHD_HTTP_NOT_FOUND, "not_found",
			    "There is nothing at this path. " API
			    "/openapi.json lists what there is.");
		return false;
	}
	reply_error(exchange, MHD_HTTP_METHOD_NOT_ALLOWED, "method", "This path takes %s.",
		    allowed);
	reply_header(exchange, MHD_HTTP_HEADER_ALLOW, "%s", allowed);
	return false;
}

/* libmicrohttpd passes on headers that leave it no room to answer, once the deed is done. */
static bool check_header_size(struct exchange *exchange)
{
	const union MHD_ConnectionInfo *info =
		MHD_get_connection_info(exchange->mhd, MHD_CONNECTION_INFO_REQUEST_HEADER_SIZE);

	if (info->header_size <= HEADER_BYTES)
		return true;
	reply_error(exchange, MHD_HTTP_REQUEST_HEADER_FIELDS_TOO_LARGE, "too_large",
		    "The headers may have %zu bytes at most.", HEADER_BYTES);
	return false;
}

/* libmicrohttpd would hand us only what comes before it, which may name another thing. */
static bool check_url(struct exchange *exchange)
{
	if (exchange->url_has_nul)
		reply_invalid(exchange, "A URL may not hold %00.");
	return !exchange->url_has_nul;
}

bool gate_admit(struct exchange *exchange, const char *method, const char *path)
{
	char allowed[ALLOWED_BYTES];
	enum access access;

	if (!check_header_size(exchange) || !check_url(exchange))
		return false;
	exchange->head = strcmp(method, MHD_HTTP_METHOD_HEAD) == 0;
	if (exchange->head)
		method = MHD_HTTP_METHOD_GET;
	routes_find(exchange, method, path, allowed);
	if (exchange->route)
		access = exchange->route->access;
	else
		access = only_reads(method) ? ACCESS_READ : ACCESS_LOGIN;
	if (!gate_check_login(exchange, access) || !check_host(exchange) ||
	    !check_route(exchange, allowed) || (!only_reads(method) && !check_forgery(exchange)) ||
	    !gate_check_rights(exchange) || !check_body(exchange))
		return false;
	if (exchange->session && access >= ACCESS_ADMINISTER)
		session_extend(exchange->session, monotonic_ns(),
			       exchange->server->config->session_timeout_s);
	return true;
}
