/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the files behind server.h share. All of it belongs to the HTTP thread, which has an event
 * loop of its own and reaches the station only through the desk.
 */
#ifndef HTTP_INTERNAL_H
#define HTTP_INTERNAL_H

#include "daemon/http/bodies.h"
#include "daemon/http/config.h"
#include "daemon/http/logins.h"
#include "daemon/http/tls.h"
#include "daemon/net/throttle.h"
#include "daemon/station/identity.h"

#include <microhttpd.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

#define API "/api/v1"
#define MAX_STREAMS 16
#define HEADER_BYTES ((size_t)8 * 1024)
#define LOCAL_CONNECTIONS 8
#define SESSION_COOKIE "iorail_session"

struct exchange;

enum access {
	ACCESS_OPEN,
	ACCESS_READ, /* open, unless the configuration closes it */
	ACCESS_LOGIN,
	ACCESS_ADMINISTER, /* a login, from a client that may write or on the local socket */
	ACCESS_CHANGE, /* a login, from a client that may write */
};

/* Replies, or parks the exchange. */
typedef void route_handler(struct exchange *exchange);

enum body_kind {
	BODY_NONE,
	BODY_OBJECT, /* JSON, which the handler gets parsed */
	BODY_SEALED, /* JSON under a checksum of its bytes, so the handler gets those */
	BODY_BYTES,
	BODY_BUNDLE, /* never in memory whole: update.c checks it, and takes it as it comes */
};

struct route {
	const char *method;
	const char *path; /* as in openapi.json; with {slot}, the report has that slot */
	route_handler *handler;
	enum access access;
	struct {
		enum body_kind kind;
		unsigned int max_bytes;
	} body;
};

/* Hashing and disk work on the credentials. Chores are done one at a time, in order. */
struct chore {
	/* On the worker's thread, with a copy of the credentials. Returns whether to store that. */
	bool (*work)(struct exchange *exchange, struct credentials *credentials);
	route_handler *finish;
	bool only_reads;
};

enum part {
	PART_MORE,
	PART_LAST,
	PART_LATER, /* nothing until exchange_resume() */
	PART_BROKEN, /* the connection is cut, so that the client does not take it for whole */
};

/* Writes the next part of a long reply, so that no more than that is held for a slow client. */
typedef enum part part_writer(struct exchange *exchange, FILE *part);

/* A request and its reply. */
struct exchange {
	struct http_server *server;
	struct http_connection *connection;
	struct MHD_Connection *mhd;
	struct station_writer writer;
	const struct route *route;
	unsigned int slot;
	char name[TOKEN_NAME_BYTES + 1]; /* the path's {name} or {slot}; cut, it matches none */
	struct session *session; /* as of the last gate_authenticate() */
	char *text;
	size_t received, expected;
	json_t *body;
	bool admitted, dispatched, parked;
	bool url_has_nul;
	bool head; /* its method is HEAD */
	bool uploading; /* its body is the bundle that is being stored */

	/* While it waits for the station, @result and @data are the fieldbus loop's. */
	route_handler *then;
	atomic_bool answered;
	enum station_result result;
	uint8_t data[IORAIL_SERVICE_BYTES];
	uint64_t layout_serial;

	const struct chore *chore;
	TAILQ_ENTRY(exchange) queue;
	bool verified;
	int error;
	char secret[SECRET_TEXT_BYTES];

	unsigned int status;
	struct MHD_Response *response;
	part_writer *write_part;
	uint64_t cursor; /* for @write_part */
	enum part part;
	char *part_text;
	size_t part_length, part_sent;

	struct {
		unsigned int kinds; /* a bit for each that was asked for */
		uint64_t last_id;
		bool begun;
	} events;
	struct stream *stream;
};

struct http_connection {
	struct door *door;
	int fd; /* libmicrohttpd has a copy, @served_fd, until it closes that */
	int served_fd;
	union net_address peer;
	bool stale; /* its next request was waiting when an epoch began */
	bool lingers; /* a refused body may still be arriving */
	struct event *deadline;
	struct event *drain;
	struct exchange *exchange;
	TAILQ_ENTRY(http_connection) link;
};

/* A listening socket and its clients, of which the first has been quiet the longest. */
struct door {
	struct http_server *server;
	const char *service;
	struct MHD_Daemon *mhd;
	struct event *readable, *due;
	TAILQ_HEAD(connection_list, http_connection) connections;
	unsigned int count, limit;
	struct throttle crowding;
};

enum {
	DOOR_NETWORK,
	DOOR_LOCAL,
	DOOR_COUNT,
};

struct http_server {
	const struct http_config *config;
	const struct station_config *station_config; /* @own_copy */
	struct station_config own_copy; /* as a reload changes the station's beside this thread */
	struct station *station;
	struct journal *journal;
	struct desk *desk;
	struct station_observer observer;
	struct nameplate nameplate;
	uint64_t started_ns;

	pthread_t thread;
	bool running;
	atomic_bool reconfigured; /* the station, since @own_copy was taken */
	struct event_base *loop;
	int wake; /* an eventfd, by which the fieldbus loop tells of the next two, and of answers */
	atomic_bool stopping;
	_Atomic uint64_t announced_epoch;
	struct event *woken;
	uint64_t epoch; /* of the requests that begin now */

	struct door doors[DOOR_COUNT];
	struct listener *listener;
	struct unix_listener *local_listener;
	char socket_path[PATH_MAX];
	bool local_backlog_is_stale;
	struct tls_files tls;
	unsigned int submitted; /* requests that wait for the station */
	uint64_t replies[6]; /* by the first digit of their status */

	struct credentials credentials;
	uint64_t credentials_stamp;
	char cookie_name[sizeof(SESSION_COOKIE "_65535")];
	struct logins logins;
	struct worker *worker;
	TAILQ_HEAD(, exchange) chores;
	struct credentials draft; /* the worker's, as is the first of @chores */
	struct exchange *working;
	bool draft_stored;

	struct streams *streams;
	struct edge_log *edge_log;
	struct flash *flash;
	struct update *update;
	struct station_report report;
};

static inline bool exchange_is_local(const struct exchange *exchange)
{
	return exchange->connection->door == &exchange->server->doors[DOOR_LOCAL];
}

/* server.c */
void server_refresh(struct http_server *server);
void server_follow_config(struct http_server *server);
void server_wake(struct http_server *server);

/* doors.c */
bool doors_open(struct http_server *server);
void doors_close(struct http_server *server);
void doors_mark_stale(struct http_server *server);

/* connections.c */
bool door_start(struct door *door, const char *certificate, const char *key);
void door_stop(struct door *door);
void door_admit(struct door *door, int fd, const union net_address *peer, bool stale);
void door_run_soon(struct door *door);
void connection_await_request(struct http_connection *connection);
void connection_has_request(struct http_connection *connection);

/* exchange.c; the first three are libmicrohttpd's callbacks */
void *exchange_begin(void *door, const char *uri, struct MHD_Connection *mhd);
enum MHD_Result exchange_proceed(void *door, struct MHD_Connection *mhd, const char *path,
				 const char *method, const char *version, const char *upload,
				 size_t *upload_size, void **context);
void exchange_end(void *door, struct MHD_Connection *mhd, void **context,
		  enum MHD_RequestTerminationCode reason);
const char *exchange_header(const struct exchange *exchange, const char *name);
const char *exchange_argument(const struct exchange *exchange, const char *name);
void exchange_park(struct exchange *exchange);
void exchange_resume(struct exchange *exchange);

/* gate.c. Those that return false have replied. */
bool gate_authenticate(struct exchange *exchange);
bool gate_admit(struct exchange *exchange, const char *method, const char *path);
bool gate_check_login(struct exchange *exchange, enum access access);
bool gate_check_rights(struct exchange *exchange);
const char *gate_denial(const struct exchange *exchange);

/* routes.c. Fills in the exchange's route and name; @allowed gets the path's methods. */
#define ALLOWED_BYTES 48
void routes_find(struct exchange *exchange, const char *method, const char *path,
		 char allowed[ALLOWED_BYTES]);

/* reply.c. Each takes over what it is given; NULL stands for a want of memory. */
#define JSON_FORM (JSON_COMPACT | JSON_REAL_PRECISION(15))
#define JSON_TYPE "application/json"
#define CSV_TYPE "text/csv; charset=utf-8"
void reply_json(struct exchange *exchange, json_t *json);
void reply_done(struct exchange *exchange);
void reply_text(struct exchange *exchange, const char *type, char *text);
void reply_constant(struct exchange *exchange, const char *type, const void *data, size_t size);
void reply_parts(struct exchange *exchange, const char *type, part_writer *write_part);
void reply_error(struct exchange *exchange, unsigned int status, const char *code,
		 const char *format, ...) __attribute__((format(printf, 4, 5)));
void reply_invalid(struct exchange *exchange, const char *problem);
void reply_header(struct exchange *exchange, const char *name, const char *format, ...)
	__attribute__((format(printf, 3, 4)));
void reply_as_file(struct exchange *exchange, const char *name);
enum MHD_Result reply_send(struct exchange *exchange);
bool part_print(FILE *part, json_t *json);

/* changes.c. Those that return false have replied. */
bool change_check_role(struct exchange *exchange);
bool change_check_layout(struct exchange *exchange);
bool change_outputs(struct exchange *exchange, const struct patch *patch);
void change_submit(struct exchange *exchange, const struct station_request *request,
		   route_handler *then);
bool change_succeeded(struct exchange *exchange);
void changes_collect(struct http_server *server);

/* chores.c */
bool chores_init(struct http_server *server);
void chores_follow_credentials(struct http_server *server);
bool chores_have_room(struct exchange *exchange);
void chore_begin(struct exchange *exchange, const struct chore *chore);

/* stream.c */
struct streams *streams_new(struct http_server *server);
void streams_free(struct streams *streams);
void streams_notice(struct streams *streams);
void stream_end(struct exchange *exchange);
json_t *streams_clients(const struct streams *streams);

/* flash.c */
struct flash *flash_new(struct http_server *server);
void flash_free(struct flash *flash);
void flash_answer(struct flash *flash);
void flash_wait(struct flash *flash); /* for an update to give up, once the server is stopping */
route_handler get_firmware, post_firmware;

/* edge_log.c */
struct edge_log *edge_log_new(struct http_server *server);
void edge_log_free(struct edge_log *log);
void edge_log_follow(struct edge_log *log);

/* update.c */
struct update *update_new(struct http_server *server);
void update_free(struct update *update);
void update_begin(struct exchange *exchange); /* replies, or parks the exchange */
size_t update_take(struct exchange *exchange, const char *data, size_t size);
void update_abandon(struct exchange *exchange);
route_handler get_update, post_update;

/* The routes' handlers: login_routes.c */
route_handler get_session, post_session, delete_session, put_password;
route_handler get_tokens, post_token, delete_token;
/* station_routes.c */
route_handler get_station, post_restart, post_clear_watchdog, get_settings, patch_settings;
route_handler get_live, get_image, patch_image;
/* slot_routes.c */
route_handler get_slots, get_slot, patch_labels, patch_outputs, get_parameters, patch_parameters;
route_handler put_role;
/* event_routes.c, file_routes.c, backup_routes.c, metrics.c and stream.c */
route_handler get_events, get_events_csv;
route_handler get_web_file, get_openapi, get_map_csv, get_eds, get_backup, post_restore;
route_handler get_metrics, get_stream;

#endif
