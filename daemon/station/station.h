/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The coupler as its protocols see it: two packed images on top of a rail that may come and go.
 * Everything here runs on the fieldbus loop.
 */
#ifndef STATION_STATION_H
#define STATION_STATION_H

#include "daemon/station/image.h"

#include <limits.h>
#include <sys/queue.h>

struct event_base;
struct station;

struct station_config {
	const struct profile *profile;
	char rail[PATH_MAX];
	char state_dir[PATH_MAX];
	uint32_t lease_ms;
	uint64_t local_slots; /* whose outputs are left to other programs */
};

/* Does not wait for the rail. Logs the reason and returns NULL if it could never be served. */
struct station *station_new(struct event_base *loop, const struct station_config *config);

/* Leaves the outputs in their safe state. */
void station_free(struct station *station);

/*
 * Brings the images up to date. They then stay those of one cycle, with our own writes on top,
 * until the next call or until the caller returns to the loop.
 */
const struct image_view *station_view(struct station *station);

/*
 * A new epoch begins after each safe state, scan, outage or stall. A write that arrived in an
 * earlier one was meant for a machine that has since been stopped, and is never driven.
 */
#define STATION_EPOCH_PAST 0
uint64_t station_epoch(const struct station *station);

/*
 * Told when an epoch begins, so that it can mark the requests that are waiting as past. That may
 * be from within station_view() or station_write().
 */
struct station_observer {
	void (*epoch_began)(void *context);
	void *context;
	LIST_ENTRY(station_observer) link;
};

void station_observe(struct station *station, struct station_observer *observer);
void station_unobserve(struct station_observer *observer);

/* Where a write comes from. */
struct station_writer {
	uint64_t epoch; /* in which it arrived */
};

enum station_result {
	STATION_DONE,
	STATION_BUSY, /* a slot is another program's */
	STATION_FAILED, /* the rail is not running, or the write is stale */
};

/*
 * Commits @values to @range of the outputs, all in one cycle, or changes nothing. The range must
 * lie within the view that the caller has just taken, which then shows the new values.
 */
enum station_result station_write(struct station *station, const struct station_writer *writer,
				  struct bit_range range, const uint8_t *values);

#endif
