// SPDX-License-Identifier: GPL-2.0
/* Following the rail: opening and losing it, its events, and its scans. */
#include "common/slots.h"
#include "daemon/loop.h"
#include "daemon/station/internal.h"
#include "daemon/worker.h"

#include <errno.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define EVENT_BATCH 64

bool follow_layout_is_current(const struct station *station)
{
	const struct iorail_status *status = &station->image.snapshot.status;

	return station->laid_out && rack_is_scanned(status->state) &&
	       status->topology == station->rack.scan.status.topology;
}

void follow_forget_layout(struct station *station)
{
	if (station->laid_out) {
		station->layout_serial++;
		station->interrupted = true;
	}
	station->laid_out = false;
	image_reset(&station->image, station->config->profile, NULL);
	memset(&station->setup, 0, sizeof(station->setup));
	memset(station->last_writes, 0, sizeof(station->last_writes));
	outputs_forget_drivers(station, IORAIL_ALL_SLOTS);
}

static void drop_settings_of_replaced(struct station *station, const struct iorail_modules *scan)
{
	uint64_t dropped =
		settings_drop_replaced(&station->stored, scan->status.slots, scan->modules);

	for_each_slot(slot, dropped) {
		log_line("slot %u: holds another type now, so its stored settings are dropped",
			 slot);
		journal_add(station->journal, JOURNAL_SETTING, SEVERITY_WARNING, slot,
			    "Slot %u holds another type now, so its settings are dropped", slot);
		station->mode.inactive_slots &= ~IORAIL_SLOT_BIT(slot);
		station->disk_is_behind = true;
		station->save_due = true;
	}
}

static int lay_out(struct station *station)
{
	const struct profile *profile = station->config->profile;
	struct rack found;
	int error = rack_read(&found, station->rail, &station->pin);

	if (error)
		return error == -ENETDOWN ? 0 : error;
	/* The wrong module in a pinned rack is a mistake, which must cost no settings. */
	if (found.as_pinned)
		drop_settings_of_replaced(station, &found.scan);
	rack_lay_out(&found, &station->rack, profile, &station->mode);
	station->rack = found;
	image_reset(&station->image, profile, found.fault ? NULL : &found.layout);
	station->laid_out = true;
	station->layout_serial++;
	station->pairs_due = true;
	setup_begin(station);
	return edges_follow_rack(station);
}

static int read_revisions(struct station *station)
{
	struct iorail_modules now, *known = &station->rack.scan;
	int error = iorail_read_modules(station->rail, &now);

	station->revisions_due = false;
	if (error || !station->laid_out || !station->rack.as_pinned ||
	    now.status.topology != known->status.topology)
		return error;
	for_each_slot(slot, known->status.slots) {
		station->revision += known->modules[slot].revision != now.modules[slot].revision;
		known->modules[slot].revision = now.modules[slot].revision;
	}
	return 0;
}

/* Lays out a rack that is new to us, and leaves the image refreshed. */
static int follow_scan(struct station *station)
{
	/* As below, not beside a job; and before the refresh, which then notices a new scan. */
	int error = station->revisions_due && !worker_is_busy(station->worker) ?
			    read_revisions(station) :
			    0;

	if (!error)
		error = image_refresh(&station->image, station->rail, true);
	if (error || follow_layout_is_current(station))
		return error;
	follow_forget_layout(station);
	/* Reading the modules would let a job that is meant for the old rack reach the new one. */
	if (!worker_is_busy(station->worker))
		error = lay_out(station);
	return error ?: image_refresh(&station->image, station->rail, true);
}

int follow_rail(struct station *station)
{
	int error = follow_scan(station);

	if (!error && station->config->read_only) {
		recovery_read_switch(station);
	} else if (!error) {
		pairs_follow(station);
		error = claims_follow(station);
	}
	/* These mean that the rail changed meanwhile, which the next turn will follow. */
	if (error == -ESTALE || error == -ENETDOWN || error == -EBUSY || error == -EPERM)
		error = 0;
	return error ?: image_refresh(&station->image, station->rail, true);
}

/* Refreshes the image if the rail's has moved. Returns false if that is not enough. */
bool follow_keep_up(struct station *station)
{
	struct image *image = &station->image;

	if (!station->rail)
		return true;
	if (iorail_generation(station->rail) != image->snapshot.status.generation) {
		if (!image->view.live || image_refresh(image, station->rail, false) != 0 ||
		    status_condition(station) != CONDITION_RUNNING || claims_available(station))
			return false;
		status_stamp_view(station);
	}
	return !(image->armed & image->safe);
}

static void on_rail_event(int fd, short what, void *context)
{
	struct station *station = context;
	struct iorail_event events[EVENT_BATCH];
	int count = iorail_read_events(station->rail, events, EVENT_BATCH, 0);

	(void)fd;
	(void)what;
	for (int i = 0; i < count; i++) {
		chronicle_rail_event(station, &events[i]);
		if (events[i].kind == IORAIL_EVENT_ROLE)
			pairs_report(station, &events[i]);
		if (events[i].kind != IORAIL_EVENT_FAULT || !events[i].slot)
			continue;
		log_line("slot %u: %s", events[i].slot,
			 iorail_slot_state_name((uint32_t)events[i].value));
		/* What comes back may be another module, with parameters of its own. */
		if (events[i].value != IORAIL_SLOT_OK)
			station->setup.due |= IORAIL_SLOT_BIT(events[i].slot) & station->setup.done;
		else
			station->revisions_due = true;
	}
	if (count < 0 && count != -EINTR)
		follow_lose_rail(station, count);
	station_reconcile(station);
}

static void on_inputs_changed(int fd, short what, void *context)
{
	struct station *station = context;
	struct station_observer *observer;
	eventfd_t count;

	(void)what;
	eventfd_read(fd, &count);
	LIST_FOREACH(observer, &station->observers, link) {
		if (observer->inputs_changed)
			observer->inputs_changed(observer->context);
	}
}

int follow_notify_inputs(struct station *station)
{
	struct station_observer *observer;

	if (!station->rail)
		return 0;
	LIST_FOREACH(observer, &station->observers, link) {
		if (observer->inputs_changed)
			return iorail_notify(station->rail, event_get_fd(station->input_event),
					     IORAIL_ALL_SLOTS, IORAIL_EVENT_INPUT);
	}
	return iorail_notify(station->rail, -1, 0, 0);
}

static int watch_rail(struct station *station)
{
	int error = iorail_watch(station->rail, IORAIL_ALL_SLOTS,
				 IORAIL_EVENT_TOPOLOGY | IORAIL_EVENT_FAULT | IORAIL_EVENT_CLAIM |
					 IORAIL_EVENT_DIAGNOSTICS | IORAIL_EVENT_ROLE);
	int inputs;

	if (error)
		return error;
	station->rail_event = loop_new_urgent_event(station->loop, iorail_event_fd(station->rail),
						    EV_READ | EV_PERSIST, on_rail_event, station);
	if (!station->rail_event || event_add(station->rail_event, NULL) < 0)
		return -ENOMEM;

	inputs = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (inputs < 0)
		return -errno;
	station->input_event = loop_new_urgent_event(station->loop, inputs, EV_READ | EV_PERSIST,
						     on_inputs_changed, station);
	if (!station->input_event) {
		close(inputs);
		return -ENOMEM;
	}
	return event_add(station->input_event, NULL) < 0 ? -ENOMEM : follow_notify_inputs(station);
}

/*
 * Where nobody has chosen, the rail has its own setting, and it gets that back when a choice is
 * forgotten. If we found it on and chosen so, an earlier daemon may have done that: then it is off.
 */
int follow_hot_swap(struct station *station)
{
	bool chosen = station->settings.given & SETTING_BIT(SETTING_HOT_SWAP);
	bool on = station->settings.values[SETTING_HOT_SWAP];
	enum hot_swap_source before = station->hot_swap_source;
	struct iorail_status status;

	if (!station->rail || is_passive(station))
		return 0;
	station->hot_swap_source = chosen ? HOT_SWAP_CHOSEN : HOT_SWAP_OF_RAIL;
	if (!chosen && before != HOT_SWAP_CHOSEN)
		return 0;
	if (before != HOT_SWAP_CHOSEN)
		station->hot_swap_of_rail = (before == HOT_SWAP_OF_RAIL || !on) &&
					    iorail_read_status(station->rail, &status) == 0 &&
					    status.flags & IORAIL_STATUS_HOT_SWAP;
	return iorail_set_hot_swap(station->rail, chosen ? on : station->hot_swap_of_rail);
}

int follow_open(struct station *station)
{
	const struct station_config *config = station->config;
	int error;

	if (station->rail)
		return 0;
	error = iorail_open(config->rail, config->read_only ? 0 : IORAIL_OPEN_WRITE,
			    &station->rail);
	if (!error && !config->read_only)
		error = iorail_set_lease(station->rail, config->lease_ms);
	if (!error)
		error = watch_rail(station);
	if (!error)
		error = follow_hot_swap(station);
	if (error && station->rail)
		follow_close(station);
	return error;
}

void follow_close(struct station *station)
{
	if (station->input_event) {
		int inputs = event_get_fd(station->input_event);

		event_free(station->input_event);
		close(inputs);
	}
	loop_free_event(station->rail_event);
	edges_stop(station->edges);
	if (station->rail && station->worker && worker_is_busy(station->worker) &&
	    station->job.rail == station->rail) {
		struct iorail_claims claims;

		if (iorail_renew(station->rail, &claims) == 0 && (claims.owned | claims.standby))
			iorail_release(station->rail, claims.owned | claims.standby);
		station->retired_rail = station->rail;
	} else {
		iorail_close(station->rail);
	}
	station->input_event = NULL;
	station->rail_event = NULL;
	station->rail = NULL;
	station->owned = 0;
	station->foreign = 0;
	station->hot_swap_source = HOT_SWAP_UNKNOWN;
	station->shown_lamps = (struct iorail_lamps){ 0 };
	station->interrupted |= station->image.view.live;
	follow_forget_layout(station);
}

void follow_lose_rail(struct station *station, int error)
{
	status_report(station, "lost: %s", iorail_strerror(error));
	follow_close(station);
}
