// SPDX-License-Identifier: GPL-2.0
/*
 * One function, reconcile(), brings the station into line with the rail, whatever has happened.
 * It runs on the rail's events, on a timer, and before any request that would otherwise be the
 * first to notice a change.
 */
#include "daemon/station/station.h"

#include "common/clock.h"
#include "common/log.h"
#include "common/slots.h"
#include "daemon/loop.h"
#include "daemon/station/rack.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define RENEWALS_PER_LEASE 4
#define LONGEST_TICK_NS (100 * NS_PER_MS) /* also how often an absent rail is looked for */
#define EVENT_BATCH 64

struct station {
	const struct station_config *config;
	struct event_base *loop;
	struct event *tick;
	LIST_HEAD(, station_observer) observers;

	struct iorail *rail; /* NULL while it is away */
	struct event *rail_event;
	struct rack rack;
	bool laid_out; /* @image has the layout of @rack, which is what is on the rail */
	struct image image;
	uint64_t owned;
	uint64_t foreign; /* slots that we want and another program holds, as last logged */

	uint64_t epoch;
	bool interrupted; /* a new epoch is due */
	uint64_t viewed_ns; /* the time of the last station_view() */
	uint64_t renewed_ns;
	char condition[LOG_MESSAGE_BYTES]; /* as last logged */
};

/* Logs how things stand, unless that is no news. */
__attribute__((format(printf, 2, 3))) static void report(struct station *station,
							 const char *format, ...)
{
	char condition[sizeof(station->condition)];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(condition, sizeof(condition), format, arguments);
	va_end(arguments);
	if (strcmp(condition, station->condition) == 0)
		return;
	memcpy(station->condition, condition, sizeof(condition));
	log_line("rail %s: %s", station->config->rail, condition);
}

static void report_state(struct station *station)
{
	const struct iorail_status *status = &station->image.snapshot.status;

	if (station->laid_out && station->rack.fault)
		report(station, "%s", station->rack.layout.fault_text);
	else if (status->fault_slot)
		report(station, "%s at slot %u", iorail_state_name(status->state),
		       status->fault_slot);
	else
		report(station, "%s", iorail_state_name(status->state));
}

static uint64_t lease_ns(const struct station *station)
{
	return station->config->lease_ms * NS_PER_MS;
}

static uint64_t wanted_slots(const struct station *station)
{
	return station->image.layout.images[DIRECTION_OUTPUT].slots & ~station->config->local_slots;
}

static uint64_t claimable_slots(const struct station *station)
{
	return wanted_slots(station) & ~station->image.claimed;
}

/* Whether the last snapshot is of the rack that was laid out. */
static bool layout_is_current(const struct station *station)
{
	const struct iorail_status *status = &station->image.snapshot.status;

	return station->laid_out && rack_is_scanned(status->state) &&
	       status->topology == station->rack.scan.status.topology;
}

static bool can_serve(const struct station *station)
{
	return layout_is_current(station) && !station->rack.fault &&
	       station->image.snapshot.status.state == IORAIL_RUNNING;
}

static void forget_layout(struct station *station)
{
	image_reset(&station->image, station->config->profile, NULL);
	station->laid_out = false;
}

/* Lays out a rack that is new to us, and leaves the image refreshed. */
static int follow_scan(struct station *station)
{
	struct rack *rack = &station->rack;
	int error = image_refresh(&station->image, station->rail);

	if (error || layout_is_current(station))
		return error;
	forget_layout(station);
	error = rack_read(rack, station->rail, station->config->profile);
	if (!error) {
		image_reset(&station->image, station->config->profile,
			    rack->fault ? NULL : &rack->layout);
		station->laid_out = true;
	} else if (error != -ENETDOWN) {
		return error;
	}
	return image_refresh(&station->image, station->rail);
}

static int renew_lease(struct station *station)
{
	struct iorail_claims claims;
	int error = iorail_renew(station->rail, &claims);

	if (error)
		return error;
	if (station->image.armed & ~claims.armed) {
		station->interrupted = true;
		if (claims.cause == IORAIL_CAUSE_LEASE)
			log_line("the lease ran out: outputs are in their safe state");
	}
	station->owned = claims.owned;
	station->image.armed &= claims.armed;
	return 0;
}

/* Neither arming nor claiming changes an output: the values that stand become our own. */
static int take_outputs(struct station *station)
{
	uint64_t unwanted = station->owned & ~wanted_slots(station);
	uint64_t disarmed = station->owned & wanted_slots(station) & ~station->image.armed;
	uint64_t claimable = claimable_slots(station);
	int error;

	if (unwanted) {
		error = iorail_release(station->rail, unwanted);
		if (error)
			return error;
		station->owned &= ~unwanted;
	}
	if (disarmed) {
		error = iorail_arm(station->rail, disarmed);
		if (error)
			return error;
		image_adopt(&station->image, station->rail, disarmed);
		station->interrupted = true;
	}
	if (claimable) {
		error = iorail_claim(station->rail, claimable);
		if (error)
			return error;
		image_adopt(&station->image, station->rail, claimable);
		station->owned |= claimable;
	}
	return 0;
}

static void report_foreign_slots(struct station *station)
{
	uint64_t foreign = wanted_slots(station) & ~station->owned & station->image.claimed;

	for_each_slot(slot, foreign & ~station->foreign)
		log_line("slot %u: held by process %u; writes to it are refused as busy", slot,
			 station->image.snapshot.slots[slot].owner);
	for_each_slot(slot, station->foreign & station->owned)
		log_line("slot %u: free again, and claimed", slot);
	station->foreign = (station->foreign | foreign) & wanted_slots(station) & ~station->owned;
}

static int follow_rail(struct station *station)
{
	int error = follow_scan(station);

	if (!error)
		error = renew_lease(station);
	if (!error && layout_is_current(station) &&
	    station->image.snapshot.status.state == IORAIL_RUNNING)
		error = take_outputs(station);
	/* These mean that the rail changed meanwhile, which the next turn will follow. */
	if (error == -ESTALE || error == -ENETDOWN || error == -EBUSY || error == -EPERM)
		error = 0;
	if (!error)
		error = image_refresh(&station->image, station->rail);
	if (error)
		return error;

	if (can_serve(station) != station->image.view.live)
		station->interrupted = true;
	station->image.view.live = can_serve(station);
	report_state(station);
	report_foreign_slots(station);
	return 0;
}

static void close_rail(struct station *station)
{
	loop_free_event(station->rail_event);
	iorail_close(station->rail);
	station->rail_event = NULL;
	station->rail = NULL;
	station->owned = 0;
	station->foreign = 0;
	forget_layout(station);
}

static void lose_rail(struct station *station, int error)
{
	report(station, "lost: %s", iorail_strerror(error));
	close_rail(station);
}

/*
 * Comes after arming, so that a stall at any point is followed by a new epoch. We time the lease
 * ourselves as well, because the rail does not tell an owner that has no armed slot.
 */
static void advance_epoch(struct station *station)
{
	uint64_t now = monotonic_ns();

	if (now - station->renewed_ns > lease_ns(station)) {
		log_line("stalled for %" PRIu64 " ms, past the lease; waiting writes are refused",
			 (now - station->renewed_ns) / NS_PER_MS);
		station->interrupted = true;
	}
	station->renewed_ns = now;
	if (!station->interrupted)
		return;
	station->interrupted = false;
	station->epoch++;
	for (struct station_observer *observer = LIST_FIRST(&station->observers); observer;
	     observer = LIST_NEXT(observer, link))
		observer->epoch_began(observer->context);
}

static void reconcile(struct station *station)
{
	int error = station->rail ? follow_rail(station) : 0;

	if (error)
		lose_rail(station, error);
	advance_epoch(station);
}

static void on_rail_event(int fd, short what, void *context)
{
	struct station *station = context;
	struct iorail_event events[EVENT_BATCH];
	int count = iorail_read_events(station->rail, events, EVENT_BATCH, 0);

	(void)fd;
	(void)what;
	for (int i = 0; i < count; i++) {
		if (events[i].kind == IORAIL_EVENT_FAULT && events[i].slot)
			log_line("slot %u: %s", events[i].slot,
				 iorail_slot_state_name((uint32_t)events[i].value));
	}
	if (count < 0 && count != -EINTR)
		lose_rail(station, count);
	reconcile(station);
}

static int watch_rail(struct station *station)
{
	int error = iorail_watch(station->rail, IORAIL_ALL_SLOTS,
				 IORAIL_EVENT_TOPOLOGY | IORAIL_EVENT_FAULT | IORAIL_EVENT_CLAIM);

	if (error)
		return error;
	station->rail_event = loop_new_urgent_event(station->loop, iorail_event_fd(station->rail),
						    EV_READ | EV_PERSIST, on_rail_event, station);
	return station->rail_event && event_add(station->rail_event, NULL) == 0 ? 0 : -ENOMEM;
}

static int open_rail(struct station *station)
{
	int error = iorail_open(station->config->rail, IORAIL_OPEN_WRITE, &station->rail);

	if (!error)
		error = iorail_set_lease(station->rail, station->config->lease_ms);
	if (!error)
		error = watch_rail(station);
	if (error && station->rail)
		close_rail(station);
	return error;
}

static void on_tick(int fd, short what, void *context)
{
	struct station *station = context;
	int error = station->rail ? 0 : open_rail(station);

	(void)fd;
	(void)what;
	if (error)
		report(station, "waiting for it: %s", iorail_strerror(error));
	reconcile(station);
}

static bool start(struct station *station)
{
	uint64_t period = lease_ns(station) / RENEWALS_PER_LEASE;
	int error = open_rail(station);

	/* Waiting cures a missing node, or rights that udev has yet to set, but not these. */
	if (error == -ENOTTY || error == -EISDIR || error == -EPROTO || error == -ENAMETOOLONG) {
		report(station, "%s", iorail_strerror(error));
		return false;
	}
	station->tick = loop_new_urgent_event(station->loop, -1, EV_PERSIST, on_tick, station);
	if (!station->tick ||
	    loop_add_timer(station->tick, period < LONGEST_TICK_NS ? period : LONGEST_TICK_NS) <
		    0) {
		log_line("cannot start the lease timer");
		return false;
	}
	station->renewed_ns = monotonic_ns();
	on_tick(-1, EV_TIMEOUT, station);
	return true;
}

struct station *station_new(struct event_base *loop, const struct station_config *config)
{
	struct station *station = calloc(1, sizeof(*station));

	if (!station) {
		log_line("out of memory");
		return NULL;
	}
	station->config = config;
	station->loop = loop;
	station->epoch = STATION_EPOCH_PAST + 1;
	LIST_INIT(&station->observers);
	forget_layout(station);
	if (!start(station)) {
		station_free(station);
		return NULL;
	}
	return station;
}

void station_free(struct station *station)
{
	if (!station)
		return;
	loop_free_event(station->tick);
	close_rail(station);
	free(station);
}

/* Refreshes the image if the rail's has moved. Returns false if that is not enough. */
static bool keep_up(struct station *station)
{
	struct image *image = &station->image;

	if (!station->rail)
		return true;
	if (iorail_generation(station->rail) != image->snapshot.status.generation) {
		if (image_refresh(image, station->rail) != 0 || !can_serve(station) ||
		    claimable_slots(station))
			return false;
	}
	return can_serve(station) == image->view.live && !(image->armed & image->safe);
}

const struct image_view *station_view(struct station *station)
{
	station->viewed_ns = monotonic_ns();
	if (station->viewed_ns - station->renewed_ns > lease_ns(station) || !keep_up(station)) {
		reconcile(station);
		station->viewed_ns = station->renewed_ns;
	}
	return &station->image.view;
}

uint64_t station_epoch(const struct station *station)
{
	return station->epoch;
}

void station_observe(struct station *station, struct station_observer *observer)
{
	LIST_INSERT_HEAD(&station->observers, observer, link);
}

void station_unobserve(struct station_observer *observer)
{
	LIST_REMOVE(observer, link);
}

enum station_result station_write(struct station *station, const struct station_writer *writer,
				  struct bit_range range, const uint8_t *values)
{
	struct image *image = &station->image;
	uint64_t slots = layout_slots_in(&image->layout.images[DIRECTION_OUTPUT], range);

	if (!image->view.live || writer->epoch != station->epoch)
		return STATION_FAILED;
	if (slots & ~station->owned)
		return STATION_BUSY;
	if (!slots)
		return STATION_DONE;
	if (image_commit(image, station->rail, slots, range, values) != 0) {
		reconcile(station);
		return STATION_FAILED;
	}
	/* The commit renewed the lease. The earlier time cannot hide a stall since then. */
	station->renewed_ns = station->viewed_ns;
	return STATION_DONE;
}
