// SPDX-License-Identifier: GPL-2.0
/* The HTTP API: whole requests over a socket pair, through libmicrohttpd to the real routes. */
#include "daemon/http/internal.h"
#include "daemon/http/server.h"
#include "tests/fuzz/plant.h"
#include "tests/fuzz/seal.h"
#include "tests/fuzz/targets.h"

#include <ctype.h>
#include <event2/event.h>
#include <unistd.h>

#define TOKEN "secret"
#define LOCAL_CLIENT 1
#define MAX_TURNS 64
#define REPLY_BYTES (1 << 20)
#define STATUS_OFFSET (sizeof("HTTP/1.1 ") - 1)

static char reply[REPLY_BYTES + 1];

static void *start(struct event_base *loop, struct station *station, const void *config)
{
	struct http_server *server = http_service.start(loop, station, config);

	require(server);
	server->running = false; /* no thread was started */
	if (!credentials_token_of(&server->credentials, TOKEN) &&
	    server->credentials.token_count < MAX_TOKENS)
		credentials_add_token(&server->credentials, "fuzzer", TOKEN);
	return server;
}

static void stop(void *server)
{
	http_service.stop(server);
}

static void run_both_loops(struct http_server *server)
{
	event_base_loop(server->loop, EVLOOP_NONBLOCK);
	plant_run(0);
	event_base_loop(server->loop, EVLOOP_NONBLOCK);
}

/* Sends a request on a new connection, and returns the size of all that comes back. */
static size_t converse(struct reader request)
{
	struct client client = plant_client();
	struct http_server *server = plant_server();
	bool local = client.number == LOCAL_CLIENT;
	union net_address peer = { .any.sa_family = AF_UNSPEC };
	size_t size = 0;
	int ends[2];

	if (!local)
		peer = address_of_ipv4(CLIENT_ADDRESS(client.number), CLIENT_PORT);
	require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) == 0);
	require(write(ends[0], request.at, request.left) == (ssize_t)request.left);
	door_admit(&server->doors[local ? DOOR_LOCAL : DOOR_NETWORK], ends[1], &peer, client.stale);
	for (unsigned int turn = 0, idle = 0; turn < MAX_TURNS && idle < 2; turn++) {
		ssize_t got;

		run_both_loops(server);
		got = read(ends[0], reply + size, REPLY_BYTES - size);
		if (!got)
			break;
		idle = got < 0 ? idle + 1 : 0;
		size += got < 0 ? 0 : (size_t)got;
	}
	close(ends[0]);
	run_both_loops(server);
	reply[size] = '\0';
	if (size > STATUS_OFFSET)
		script_note_reply(reply + STATUS_OFFSET, size - STATUS_OFFSET);
	return size;
}

/* It may hold any number of requests, or half of one. Only a success may change something. */
static void send_raw(struct reader request)
{
	size_t size = converse(request);

	if (memmem(reply, size, "HTTP/1.1 2", STATUS_OFFSET + 1))
		plant_allow_change(plant_client().number);
}

static void check_json(const char *body, unsigned long status)
{
	json_t *json = json_loads(body, JSON_REJECT_DUPLICATES, NULL);

	require(json);
	if (status >= MHD_HTTP_BAD_REQUEST)
		require(json_string_length(json_object_get(json, "error")) &&
			json_string_length(json_object_get(json, "message")));
	json_decref(json);
}

/* A request that is sound as HTTP always gets an answer, and a refusal says why. */
static void send_request(const char *method, const char *path, struct reader body)
{
	char request[2 * SEALED_MAX_BYTES];
	size_t size =
		(size_t)sprintf(request,
				"%s " API "/%s HTTP/1.0\r\nAuthorization: Bearer " TOKEN "\r\n"
				"Content-Type: application/json\r\nContent-Length: %zu\r\n\r\n",
				method, path, body.left);
	unsigned long status;
	char *end;

	memcpy(request + size, body.at, body.left);
	require(converse(reader_of((uint8_t *)request, size + body.left)) > STATUS_OFFSET);
	status = strtoul(reply + STATUS_OFFSET, NULL, 10);
	end = strstr(reply, "\r\n\r\n");
	require(end && status >= MHD_HTTP_OK && status != MHD_HTTP_INTERNAL_SERVER_ERROR);
	*end = '\0';
	if (status >= MHD_HTTP_BAD_REQUEST || strstr(reply, "Content-Type: " JSON_TYPE))
		check_json(end + 4, status);
	if (status < MHD_HTTP_BAD_REQUEST && strcmp(method, "GET") != 0)
		plant_allow_change(plant_client().number);
}

/* A path below the API's, and after a blank or line end the body. */
static void send_call(const char *method, struct reader text, bool sealed)
{
	uint8_t room[SEALED_MAX_BYTES];
	char path[128] = "";

	for (size_t i = 0; i < sizeof(path) - 1 && text.left && isgraph(*text.at); i++)
		path[i] = (char)take8(&text);
	take_part(&text, text.left > 0);
	send_request(method, path, sealed ? seal(text, room) : text);
}

#define METHOD(function, method, sealed)                                                           \
	static void function(struct reader text)                                                   \
	{                                                                                          \
		send_call(method, text, sealed);                                                   \
	}

METHOD(send_get, "GET", false)
METHOD(send_post, "POST", false)
METHOD(send_put, "PUT", false)
METHOD(send_patch, "PATCH", false)
METHOD(send_delete, "DELETE", false)
METHOD(send_sealed, "POST", true)

static void begin(void)
{
	static const struct service service = { .start = start, .stop = stop };
	static const struct plant_protocol protocol = {
		.service = &service,
		.section = offsetof(struct config, http),
		.configuration = "[http]\nlisten = 0.0.0.0:80\nhosts = io3.plant\n",
	};

	plant_begin(&protocol);
}

static const struct verb verbs[] = {
	{ "http", send_raw, STEP_MAX_BYTES, true },
	{ "get", send_get, 128, true },
	{ "post", send_post, STEP_MAX_BYTES, true },
	{ "put", send_put, STEP_MAX_BYTES, true },
	{ "patch", send_patch, STEP_MAX_BYTES, true },
	{ "delete", send_delete, 128, true },
	{ "sealed", send_sealed, STEP_MAX_BYTES, true }, /* a POST that is given its checksum */
	{ .name = NULL },
};

const struct target api_target = {
	"api",
	"daemon/http/bodies daemon/http/fields daemon/http/parameter_fields "
	"daemon/http/setting_fields daemon/http/headers daemon/http/gate daemon/http/routes "
	"daemon/http/slot_routes daemon/http/station_routes daemon/http/login_routes "
	"daemon/http/backup_routes daemon/http/event_routes",
	verbs,
	PLANT_TARGET(begin),
};
