// SPDX-License-Identifier: GPL-2.0
/*
 * Server-sent events. While a stream is open we look at the station on a timer, and note at which
 * look each thing last changed. A stream is sent what changed since its own last message, when it
 * can take it, so a slow client gets fewer messages and never old ones from a queue of ours.
 */
#include "common/slots.h"
#include "daemon/http/internal.h"
#include "daemon/http/views.h"
#include "daemon/loop.h"

#include <string.h>

#define LOOK_NS (40 * NS_PER_MS)
#define HEARTBEAT_NS (800 * NS_PER_MS)
#define EVENTS_PER_MESSAGE 64

struct stream {
	struct exchange *exchange;
	struct event *hung_up;
	bool ending;
	uint64_t began_ns;
	uint64_t look, revision, event_id; /* what it has been told */
	LIST_ENTRY(stream) link;
};

struct streams {
	struct http_server *server;
	struct event *timer;
	LIST_HEAD(, stream) list;
	unsigned int count;
	uint64_t heartbeat_ns;

	uint64_t look;
	uint64_t changed; /* the last look at which anything had */
	uint64_t slot_changed[IORAIL_SLOT_ARRAY];
	json_t *status;
	uint64_t revision;
	struct iorail_slot slots[IORAIL_SLOT_ARRAY];
	struct timespec written[IORAIL_SLOT_ARRAY];
};

/* A master that writes the same values each cycle is news only at a heartbeat. */
static void notice_slot(struct streams *streams, unsigned int slot, bool heartbeat)
{
	const struct station_report *report = &streams->server->report;
	struct timespec written = report->last_writes[slot].time;

	if (memcmp(&streams->slots[slot], &report->rail.slots[slot], sizeof(streams->slots[0])) ==
		    0 &&
	    (!heartbeat || (written.tv_sec == streams->written[slot].tv_sec &&
			    written.tv_nsec == streams->written[slot].tv_nsec)))
		return;
	streams->slots[slot] = report->rail.slots[slot];
	streams->written[slot] = written;
	streams->slot_changed[slot] = streams->changed = streams->look;
}

void streams_notice(struct streams *streams)
{
	const struct http_server *server = streams->server;
	uint64_t now = monotonic_ns();
	bool heartbeat = now >= streams->heartbeat_ns;
	json_t *status;

	if (!streams->count)
		return;
	streams->look++;
	status = status_json(server->station_config, &server->report);
	if (heartbeat || streams->revision != server->report.revision ||
	    !json_equal(status, streams->status))
		streams->changed = streams->look;
	if (heartbeat)
		streams->heartbeat_ns = now + HEARTBEAT_NS;
	json_decref(streams->status);
	streams->status = status;
	streams->revision = server->report.revision;
	for_each_slot(slot, shown_slots(&server->report))
		notice_slot(streams, slot, heartbeat);
}

static void on_timer(int fd, short what, void *context)
{
	struct streams *streams = context;
	struct http_server *server = streams->server;
	struct stream *stream;

	(void)fd;
	(void)what;
	server_refresh(server);
	LIST_FOREACH(stream, &streams->list, link) {
		if (stream->look < streams->changed ||
		    stream->event_id < journal_last_id(server->journal))
			exchange_resume(stream->exchange);
	}
}

static bool send_message(FILE *part, const char *name, json_t *data)
{
	bool sent;

	fprintf(part, "event: %s\ndata: ", name);
	sent = part_print(part, data);
	fputs("\n\n", part);
	return sent;
}

static bool send_live(struct stream *stream, const struct streams *streams, FILE *part)
{
	const struct http_server *server = streams->server;
	uint64_t slots = 0;

	for_each_slot(slot, shown_slots(&server->report)) {
		if (streams->slot_changed[slot] > stream->look)
			slots |= IORAIL_SLOT_BIT(slot);
	}
	if (stream->revision != server->report.revision)
		slots = IORAIL_ALL_SLOTS;
	stream->revision = server->report.revision;
	stream->look = streams->look;
	return send_message(part, "live",
			    live_json(server->station_config, &server->report, slots));
}

static bool send_events(struct stream *stream, struct journal *journal, FILE *part)
{
	json_t *events = json_array();
	struct journal_entry entry;

	for (int i = 0; i < EVENTS_PER_MESSAGE && journal_next(journal, stream->event_id, &entry);
	     i++) {
		json_array_append_new(events, event_json(&entry));
		stream->event_id = entry.id;
	}
	return send_message(
		part, "journal",
		json_pack("{so sI}", "events", events, "last_id", (json_int_t)stream->event_id));
}

static enum part write_stream(struct exchange *exchange, FILE *part)
{
	struct http_server *server = exchange->server;
	struct stream *stream = exchange->stream;

	if (stream->ending || (!server->config->open_reading && !gate_authenticate(exchange)))
		return PART_LAST;
	if (!stream->look)
		fputs("retry: 1000\n\n", part);
	if ((!stream->look || stream->look < server->streams->changed) &&
	    !send_live(stream, server->streams, part))
		return PART_BROKEN;
	if (stream->event_id < journal_last_id(server->journal) &&
	    !send_events(stream, server->journal, part))
		return PART_BROKEN;
	return PART_LATER;
}

/*
 * libmicrohttpd does not watch a connection that is parked. A watcher has nothing more to say, so
 * any input is its end. EV_CLOSED would miss a reset, on which libevent then spins.
 */
static void on_hung_up(int fd, short what, void *context)
{
	struct stream *stream = context;

	(void)fd;
	(void)what;
	stream->ending = true;
	exchange_resume(stream->exchange);
}

/* A login takes the place of the oldest stream without one. Returns whether there is a place. */
static bool make_room(struct streams *streams, struct exchange *exchange)
{
	const struct door *door = exchange->connection->door;
	struct stream *stream, *anonymous = NULL;
	unsigned int all = 0, here = 0;

	LIST_FOREACH(stream, &streams->list, link) {
		all += !stream->ending;
		here += !stream->ending && stream->exchange->connection->door == door;
	}
	/* Other requests never push a stream out, so streams must leave room for them. */
	if (all < MAX_STREAMS && here < door->limit / 2)
		return true;
	if (!gate_authenticate(exchange))
		return false;
	LIST_FOREACH(stream, &streams->list, link) {
		if (!stream->ending && !gate_authenticate(stream->exchange) &&
		    (here < door->limit / 2 || stream->exchange->connection->door == door))
			anonymous = stream;
	}
	if (!anonymous)
		return false;
	/* Its client may not be reading, so there is no orderly end to wait for. */
	shutdown(anonymous->exchange->connection->fd, SHUT_RDWR);
	anonymous->ending = true;
	return true;
}

void get_stream(struct exchange *exchange)
{
	struct http_server *server = exchange->server;
	struct streams *streams = server->streams;
	struct stream *stream;

	if (!make_room(streams, exchange)) {
		reply_error(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "overloaded",
			    "%u pages are watching already. Close one.", streams->count);
		return;
	}
	stream = calloc(1, sizeof(*stream));
	if (!stream)
		return;
	stream->exchange = exchange;
	stream->began_ns = monotonic_ns();
	stream->event_id = journal_last_id(server->journal);
	stream->hung_up =
		event_new(server->loop, exchange->connection->fd, EV_READ, on_hung_up, stream);
	if (stream->hung_up)
		event_add(stream->hung_up, NULL);
	LIST_INSERT_HEAD(&streams->list, stream, link);
	if (!streams->count++)
		loop_add_timer(streams->timer, LOOK_NS);
	exchange->stream = stream;
	streams_notice(streams);
	reply_parts(exchange, "text/event-stream", write_stream);
}

void stream_end(struct exchange *exchange)
{
	struct streams *streams = exchange->server->streams;
	struct stream *stream = exchange->stream;

	if (!stream)
		return;
	LIST_REMOVE(stream, link);
	loop_free_event(stream->hung_up);
	free(stream);
	if (!--streams->count)
		event_del(streams->timer);
}

json_t *streams_clients(const struct streams *streams)
{
	json_t *clients = json_array();
	const struct stream *stream;

	LIST_FOREACH(stream, &streams->list, link) {
		const struct station_writer *writer = &stream->exchange->writer;
		json_int_t seconds = (json_int_t)((monotonic_ns() - stream->began_ns) / NS_PER_S);

		json_array_append_new(clients,
				      json_pack("{ss so ss sI}", "service", writer->service, "peer",
						peer_json(&writer->peer), "role", "watching",
						"connected_s", seconds));
	}
	return clients;
}

struct streams *streams_new(struct http_server *server)
{
	struct streams *streams = calloc(1, sizeof(*streams));

	if (!streams)
		return NULL;
	streams->server = server;
	streams->timer = event_new(server->loop, -1, EV_PERSIST, on_timer, streams);
	if (streams->timer)
		return streams;
	free(streams);
	return NULL;
}

void streams_free(struct streams *streams)
{
	if (!streams)
		return;
	event_free(streams->timer);
	json_decref(streams->status);
	free(streams);
}
