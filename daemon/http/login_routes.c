// SPDX-License-Identifier: GPL-2.0
/* Logging in and out, the password, and tokens. */
#include "common/log.h"
#include "daemon/http/internal.h"
#include "daemon/http/views.h"

#include <errno.h>
#include <string.h>

static const char *member(const struct exchange *exchange, const char *name)
{
	return json_string_value(json_object_get(exchange->body, name));
}

static void record(const struct exchange *exchange, enum severity severity, const char *what,
		   const char *name)
{
	char peer[NET_ADDRESS_TEXT] = "the local socket", text[JOURNAL_TEXT_BYTES];

	if (!exchange_is_local(exchange))
		net_address_format(&exchange->writer.peer, peer);
	snprintf(text, sizeof(text), "%s%s%s from %s", what, *name ? " " : "", name, peer);
	journal_add(exchange->server->journal, JOURNAL_LOGIN, severity, 0, "%s", text);
	log_line("http: %s", text);
}

static void reply_session(struct exchange *exchange, bool authenticated)
{
	const struct http_server *server = exchange->server;
	const struct session *session = exchange->session;
	uint64_t now = monotonic_ns();
	json_int_t left = session && session->ends_ns > now ?
				  (json_int_t)((session->ends_ns - now) / NS_PER_S) :
				  0;

	reply_json(exchange,
		   json_pack("{sb sb sb ss? so? ss?}", "authenticated", authenticated,
			     "password_set", server->credentials.password_hash[0], "reading_open",
			     server->config->open_reading, "csrf_token",
			     session ? session->csrf_token : NULL, "expires_in_s",
			     session ? json_integer(left) : NULL, "denied", gate_denial(exchange)));
}

static void set_cookie(struct exchange *exchange, const char *id, unsigned int seconds)
{
	reply_header(exchange, MHD_HTTP_HEADER_SET_COOKIE,
		     "%s=%s; Max-Age=%u; Path=/; HttpOnly; SameSite=Strict%s",
		     exchange->server->cookie_name, id, seconds,
		     exchange->server->tls.key ? "; Secure" : "");
}

void get_session(struct exchange *exchange)
{
	reply_session(exchange, gate_authenticate(exchange));
}

/* A guess is counted before it is judged, so that many at once gain nothing. */
static bool may_guess(struct exchange *exchange)
{
	unsigned int seconds;

	if (!chores_have_room(exchange))
		return false;
	seconds = logins_count_guess(&exchange->server->logins, &exchange->writer.peer,
				     monotonic_ns());
	if (!seconds)
		return true;
	reply_error(exchange, MHD_HTTP_TOO_MANY_REQUESTS, "throttled",
		    "Too many wrong passwords. Try again in %u s.", seconds);
	reply_header(exchange, MHD_HTTP_HEADER_RETRY_AFTER, "%u", seconds);
	return false;
}

static bool judge_guess(struct exchange *exchange, unsigned int status)
{
	if (exchange->verified) {
		logins_forgive(&exchange->server->logins, &exchange->writer.peer);
		return true;
	}
	record(exchange, SEVERITY_WARNING, "Wrong password", "");
	reply_error(exchange, status, "wrong_password", "The password is wrong.");
	return false;
}

static bool verify_login(struct exchange *exchange, struct credentials *credentials)
{
	exchange->verified = credentials_have_password(credentials, member(exchange, "password"));
	return false;
}

static void finish_login(struct exchange *exchange)
{
	struct http_server *server = exchange->server;

	gate_authenticate(exchange);
	/* The other coupler may have replaced the password while this one was hashed. */
	if (strcmp(server->draft.password_hash, server->credentials.password_hash) != 0)
		exchange->verified = false;
	if (!judge_guess(exchange, MHD_HTTP_UNAUTHORIZED))
		return;
	if (exchange->session)
		exchange->session->ends_ns = 0;
	exchange->session =
		logins_open(&server->logins, monotonic_ns(), server->config->session_timeout_s);
	record(exchange, SEVERITY_INFO, "Login", "");
	reply_session(exchange, true);
	set_cookie(exchange, exchange->session->id, SESSION_LIFE_S);
}

void post_session(struct exchange *exchange)
{
	static const struct chore login = { verify_login, finish_login, true };

	if (!exchange->server->credentials.password_hash[0])
		reply_error(exchange, MHD_HTTP_UNAUTHORIZED, "no_password",
			    "No password is set. Run 'iorailctl passwd' on the station.");
	else if (json_unpack_ex(exchange->body, NULL, JSON_VALIDATE_ONLY, "{ss !}", "password"))
		reply_invalid(exchange, "Expected the text password, and no more.");
	else if (may_guess(exchange))
		chore_begin(exchange, &login);
}

void delete_session(struct exchange *exchange)
{
	if (exchange->session) {
		exchange->session->ends_ns = 0;
		record(exchange, SEVERITY_INFO, "Logout", "");
	}
	reply_done(exchange);
	set_cookie(exchange, "", 0);
}

static bool replace_password(struct exchange *exchange, struct credentials *credentials)
{
	if (!exchange->verified)
		exchange->verified =
			credentials_have_password(credentials, member(exchange, "current"));
	if (exchange->verified &&
	    !credentials_set_password(credentials, member(exchange, "password")))
		exchange->error = -ENOMEM;
	return exchange->verified && !exchange->error;
}

static void finish_password(struct exchange *exchange)
{
	if (!judge_guess(exchange, MHD_HTTP_FORBIDDEN))
		return;
	gate_authenticate(exchange);
	logins_close_others(&exchange->server->logins, exchange->session);
	record(exchange, SEVERITY_INFO, "Password changed", "");
	reply_done(exchange);
}

void put_password(struct exchange *exchange)
{
	static const struct chore change = { replace_password, finish_password, false };
	const char *current = NULL, *password;

	exchange->verified = exchange_is_local(exchange);
	if (json_unpack(exchange->body, "{s?s ss !}", "current", &current, "password", &password) ||
	    (!current && !exchange->verified))
		reply_invalid(exchange, "Expected the texts current and password, and no more.");
	else if (password_problem(password))
		reply_error(exchange, MHD_HTTP_BAD_REQUEST, "invalid", "That will not do: %s.",
			    password_problem(password));
	else if (exchange->verified || may_guess(exchange))
		chore_begin(exchange, &change);
}

static json_t *token_json(const struct token *token, const char *secret)
{
	return json_pack("{ss so ss*}", "name", token->name, "created",
			 time_json((struct timespec){ .tv_sec = token->created }), "token", secret);
}

void get_tokens(struct exchange *exchange)
{
	const struct credentials *credentials = &exchange->server->credentials;
	json_t *tokens = json_array();

	for (unsigned int i = 0; i < credentials->token_count; i++)
		json_array_append_new(tokens, token_json(&credentials->tokens[i], NULL));
	reply_json(exchange, json_pack("{so}", "tokens", tokens));
}

static bool add_token(struct exchange *exchange, struct credentials *credentials)
{
	const char *name = member(exchange, "name");

	if (credentials->token_count == MAX_TOKENS || credentials_token_named(credentials, name))
		return false;
	secret_make(exchange->secret);
	credentials_add_token(credentials, name, exchange->secret);
	return true;
}

static void finish_token(struct exchange *exchange)
{
	const char *name = member(exchange, "name");
	const struct token *token = credentials_token_named(&exchange->server->credentials, name);

	if (!token) {
		reply_error(exchange, MHD_HTTP_CONFLICT, "full",
			    "There are %d tokens already. Revoke one first.", MAX_TOKENS);
	} else if (!exchange->secret[0]) {
		reply_error(exchange, MHD_HTTP_CONFLICT, "exists",
			    "There is a token named '%s' already.", name);
	} else {
		record(exchange, SEVERITY_INFO, "Made the token", name);
		reply_json(exchange, token_json(token, exchange->secret));
	}
}

void post_token(struct exchange *exchange)
{
	static const struct chore addition = { add_token, finish_token, false };
	const char *name;

	if (json_unpack(exchange->body, "{ss !}", "name", &name) || !token_name_is_valid(name))
		reply_invalid(
			exchange,
			"Expected a name: a letter or digit, then up to 31 of those, '_', '.' "
			"and '-'.");
	else if (chores_have_room(exchange))
		chore_begin(exchange, &addition);
}

static bool remove_token(struct exchange *exchange, struct credentials *credentials)
{
	const struct token *token = credentials_token_named(credentials, exchange->name);

	if (token)
		credentials_remove_token(credentials, token);
	exchange->verified = token;
	return token;
}

static void finish_removal(struct exchange *exchange)
{
	if (!exchange->verified) {
		reply_error(exchange, MHD_HTTP_NOT_FOUND, "not_found",
			    "There is no token named '%s'.", exchange->name);
		return;
	}
	record(exchange, SEVERITY_INFO, "Revoked the token", exchange->name);
	reply_done(exchange);
}

void delete_token(struct exchange *exchange)
{
	static const struct chore removal = { remove_token, finish_removal, false };

	if (chores_have_room(exchange))
		chore_begin(exchange, &removal);
}
