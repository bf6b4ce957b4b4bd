// SPDX-License-Identifier: GPL-2.0
/*
 * The journal's edges of digital inputs. They are read on this thread, through a handle of their
 * own and in batches, so that a chattering input costs the fieldbus loop nothing.
 */
#include "common/slots.h"
#include "daemon/http/internal.h"
#include "daemon/loop.h"
#include "daemon/station/edge_source.h"

#include <errno.h>
#include <inttypes.h>

#define REST_NS (50 * NS_PER_MS)
#define EDGES_PER_BATCH 128

struct edge_log {
	struct http_server *server;
	uint64_t layout_serial;
	struct edge_source source;
	struct event *readable, *rested;
	unsigned int room; /* in this batch */
	uint64_t skipped;
};

static void stop(struct edge_log *log)
{
	loop_free_event(log->readable);
	event_del(log->rested);
	edge_source_close(&log->source);
	log->readable = NULL;
}

static struct timespec wall_time_of(uint64_t monotonic)
{
	uint64_t age = monotonic_ns() - monotonic, then;
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	then = (uint64_t)now.tv_sec * NS_PER_S + (uint64_t)now.tv_nsec - age;
	return (struct timespec){ (time_t)(then / NS_PER_S), (long)(then % NS_PER_S) };
}

static void note_edges(void *context, const struct iorail_event *event)
{
	struct edge_log *log = context;
	uint64_t changed = event->changed;

	for (; changed && log->room; changed &= changed - 1, log->room--) {
		unsigned int bit = (unsigned int)__builtin_ctzll(changed);
		unsigned int channel = event->offset * 8U + bit;
		const char *name =
			report_name(&log->server->report, event->slot, DIRECTION_INPUT, channel);
		struct journal_entry entry = { .time = wall_time_of(event->time_ns),
					       .kind = JOURNAL_INPUT,
					       .slot = event->slot,
					       .channel = (int)channel };

		snprintf(entry.text, sizeof(entry.text), "Input %u.%u%s%s%s went %s", event->slot,
			 channel, *name ? " (" : "", name, *name ? ")" : "",
			 event->value >> bit & 1 ? "on" : "off");
		journal_insert(log->server->journal, &entry);
	}
	log->skipped += (uint64_t)__builtin_popcountll(changed);
}

static void on_readable(int fd, short what, void *context)
{
	struct edge_log *log = context;
	bool usable;

	(void)fd;
	(void)what;
	log->room = EDGES_PER_BATCH;
	log->skipped = 0;
	usable = edge_source_drain(&log->source, note_edges, log, &log->skipped);
	if (log->skipped)
		journal_add(log->server->journal, JOURNAL_INPUT, SEVERITY_WARNING, 0,
			    "At least %" PRIu64 " more edges came too fast to be listed",
			    log->skipped);
	if (usable)
		loop_add_timer(log->rested, REST_NS);
	else
		stop(log);
}

static void on_rested(int fd, short what, void *context)
{
	struct edge_log *log = context;

	(void)fd;
	(void)what;
	event_add(log->readable, NULL);
}

void edge_log_follow(struct edge_log *log)
{
	const struct station_report *report = &log->server->report;
	uint64_t watched = 0;
	int error;

	if (log->layout_serial == report->status.layout_serial)
		return;
	log->layout_serial = report->status.layout_serial;
	stop(log);
	for_each_slot(slot, report->status.slots & ~report->unpinned_slots) {
		if (report->rack.modules[slot].input.channel_bits == 1)
			watched |= IORAIL_SLOT_BIT(slot);
	}
	if (!watched)
		return;
	error = edge_source_open(&log->source, log->server->station_config->rail, watched);
	if (!error) {
		log->readable = event_new(log->server->loop, iorail_event_fd(log->source.rail),
					  EV_READ, on_readable, log);
		error = log->readable && event_add(log->readable, NULL) == 0 ? 0 : -ENOMEM;
	}
	if (!error)
		return;
	stop(log);
	journal_add(log->server->journal, JOURNAL_INPUT, SEVERITY_WARNING, 0,
		    "Edges are not listed until the next scan: %s", iorail_strerror(error));
}

struct edge_log *edge_log_new(struct http_server *server)
{
	struct edge_log *log = calloc(1, sizeof(*log));

	if (!log)
		return NULL;
	log->server = server;
	log->rested = evtimer_new(server->loop, on_rested, log);
	if (log->rested)
		return log;
	free(log);
	return NULL;
}

void edge_log_free(struct edge_log *log)
{
	if (!log)
		return;
	stop(log);
	event_free(log->rested);
	free(log);
}
