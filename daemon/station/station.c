// SPDX-License-Identifier: GPL-2.0
/*
 * One function, station_reconcile(), brings the station into line with the rail, whatever has
 * happened. It runs on the rail's events, on a timer, and before any request that would otherwise
 * be the first to notice a change.
 */
#include "common/clock.h"
#include "daemon/loop.h"
#include "daemon/station/internal.h"
#include "daemon/station/settings_file.h"
#include "daemon/worker.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define RENEWALS_PER_LEASE 4
#define LONGEST_TICK_NS (100 * NS_PER_MS) /* also how often an absent rail is looked for */
#define SWITCH_PATIENCE_NS (2 * NS_PER_S) /* then the network starts without the DIP switch */

static uint64_t lease_ns(const struct station *station)
{
	return station->config->lease_ms * NS_PER_MS;
}

/*
 * Comes after arming, so that a stall at any point is followed by a new epoch. We time the lease
 * ourselves as well, because the rail does not tell an owner that has no armed slot.
 */
static void advance_epoch(struct station *station)
{
	uint64_t now = monotonic_ns();
	struct station_observer *observer;

	if (station->started && now - station->renewed_ns > lease_ns(station)) {
		log_line("stalled for %" PRIu64 " ms, past the lease; waiting writes are refused",
			 (now - station->renewed_ns) / NS_PER_MS);
		journal_add(station->journal, JOURNAL_FAULT, SEVERITY_ERROR, 0,
			    "The daemon stalled past its lease: outputs went to their safe state");
		station->interrupted = true;
	}
	station->renewed_ns = now;
	station->viewed_ns = now;
	if (!station->interrupted)
		return;
	station->interrupted = false;
	station->epoch++;
	LIST_FOREACH(observer, &station->observers, link) {
		if (observer->epoch_began)
			observer->epoch_began(observer->context);
	}
}

/* RIO-9830 manual, appendix B. */
#define NODE_NUMBER 0x0fU
#define NODE_HARDWARE_MODE 0x30U /* poles 5 and 6 */
#define NODE_FIRST_OCTET 16
#define NODE_OCTETS_APART 128 /* those of the two couplers */

/* Turns a node switch into the DIP switch that asks for the same address. */
static uint32_t address_switches(const struct station_config *config, uint32_t switches)
{
	if (!config->profile->node_switch)
		return switches;
	if (!(switches & NODE_HARDWARE_MODE))
		return 0;
	return SWITCH_USE_OCTET | (NODE_FIRST_OCTET + (switches & NODE_NUMBER) +
				   NODE_OCTETS_APART * config->coupler_slot);
}

static void start_network(struct station *station)
{
	const struct iorail_status *status = &station->image.snapshot.status;
	bool known = station->rail && station->recovery_settled &&
		     status->state != IORAIL_SCANNING && !station->rescan_due;
	bool due;

	if (!known)
		due = !station->network_started &&
		      monotonic_ns() - station->started_ns > SWITCH_PATIENCE_NS;
	else
		due = !station->network_started || (!station->switches_known && status->switches);
	station->switches_known |= known;
	if (!due)
		return;
	station->network_started = true;
	if (station_is_recovering(station))
		network_recover(station->network, &station->settings,
				station->config->profile->recovery.address,
				station->recovery == RECOVERY_LAST_ADDRESS);
	else
		network_start(station->network, &station->settings,
			      address_switches(station->config, known ? status->switches : 0));
}

static void take_stock(struct station *station)
{
	struct summary now = {
		.layout_serial = station->layout_serial,
		.role = station->redundancy.role,
		.partner = redundancy_partner(station),
		.flags = station->image.snapshot.status.flags,
		.switches = station->image.snapshot.status.switches,
	};

	status_survey_slots(station, &now);
	now.condition = status_condition(station);
	if (!station->rescan_due && now.condition != CONDITION_STARTING)
		station->restarting = false;
	now.restarting = station->restarting;
	if (memcmp(&now, &station->summary, sizeof(now)) != 0)
		station_announce(station);
	station->summary = now;

	if ((now.condition == CONDITION_RUNNING) != station->image.view.live)
		station->interrupted = true;
	station->image.view.live = now.condition == CONDITION_RUNNING;
	status_stamp_view(station);
}

void station_reconcile(struct station *station)
{
	int error = station->rail ? follow_rail(station) : 0;

	if (error)
		follow_lose_rail(station, error);
	redundancy_post(station);
	take_stock(station);
	if (station->rail) {
		status_report_condition(station);
		claims_report(station);
	}
	start_network(station);
	panel_show(station);
	requests_run(station);
	advance_epoch(station);
}

const struct image_view *station_view(struct station *station)
{
	station->viewed_ns = monotonic_ns();
	if (station->viewed_ns - station->renewed_ns > lease_ns(station) ||
	    !follow_keep_up(station))
		station_reconcile(station);
	return &station->image.view;
}

static void on_tick(int fd, short what, void *context)
{
	struct station *station = context;
	int error = station->rail || station->retired_rail ? 0 : follow_open(station);

	(void)fd;
	(void)what;
	if (error)
		status_report(station, "waiting for it: %s", iorail_strerror(error));
	redundancy_tick(station);
	station_reconcile(station);
}

void station_announce(struct station *station)
{
	station->revision++;
	event_active(station->news, 0, 0);
}

static void on_news(int fd, short what, void *context)
{
	struct station *station = context;
	struct station_observer *observer;

	(void)fd;
	(void)what;
	LIST_FOREACH(observer, &station->observers, link) {
		if (observer->changed)
			observer->changed(observer->context);
	}
}

void station_adopt_settings(struct station *station)
{
	station->settings = station_config_resolve(station->config, &station->stored.station);
	station->settings_sum = settings_sum(&station->stored);
	station_announce(station);
}

static void latch_settings(struct station *station)
{
	station->mode =
		layout_mode_of(station->config->profile, &station->settings, station->stored.slots);
	station->latched = station->settings;
	station->network_started = false;
	station->switches_known = false;
	station->recovery_settled = false;
	station->started_ns = monotonic_ns();
}

static void on_restart(int fd, short what, void *context)
{
	struct station *station = context;
	struct station_observer *observer;

	(void)fd;
	(void)what;
	/* After a stall, the rail may be the other coupler's. */
	station_view(station);
	if (stands_by(station))
		return;
	station->restarting = true;
	station->rescan_due = true;
	station->master = NULL;
	station->cyclic_protocols = 0;
	station->output_mode = OUTPUTS_NORMAL;
	station->watchdog.heard = false;
	watchdog_reset(station);
	latch_settings(station);
	follow_hot_swap(station);
	outputs_go_safe(station);
	LIST_FOREACH(observer, &station->observers, link) {
		if (observer->restarting)
			observer->restarting(observer->context);
	}
}

enum station_result station_restart(struct station *station, const struct station_writer *writer)
{
	if (!station_permits(station, writer))
		return STATION_DENIED;
	if (stands_by(station))
		return STATION_BUSY;
	log_line("restarting, as asked over %s", writer->service);
	chronicle_restart(station, writer);
	event_active(station->restart, 0, 0);
	return STATION_DONE;
}

/* Pinning the rack that is running changes nothing, and so moves no output. */
static void on_pin_changed(void *context)
{
	struct station *station = context;

	pin_load(station->config->state_dir, &station->pin);
	station->revision++;
	if (station->laid_out && !rack_stands_under(&station->rack, &station->pin))
		follow_forget_layout(station);
	station_reconcile(station);
}

/* The couplers keep an address that a server gave, for when the server is gone. */
static void remember_lease(void *context, uint32_t address, uint32_t mask, uint32_t gateway)
{
	struct station *station = context;

	setting_give(&station->leased, SETTING_IP_ADDRESS, address);
	setting_give(&station->leased, SETTING_IP_MASK, mask);
	setting_give(&station->leased, SETTING_IP_GATEWAY, gateway);
	station->save_due = true;
	requests_run(station);
}

static void on_network_changed(void *context)
{
	struct station *station = context;
	const struct network_status *network = network_status(station->network);

	if (station->link && !network->link)
		outputs_link_lost(station);
	station->link = network->link;
	station_announce(station);
}

static bool create_parts(struct station *station)
{
	const struct station_config *config = station->config;
	uint64_t period = lease_ns(station) / RENEWALS_PER_LEASE;

	station->tick = loop_new_urgent_event(station->loop, -1, EV_PERSIST, on_tick, station);
	station->news = event_new(station->loop, -1, 0, on_news, station);
	station->restart = event_new(station->loop, -1, 0, on_restart, station);
	station->journal = journal_new();
	if (station_has_extensions(config))
		station->edges = edges_new();
	if (!station->tick || !station->news || !station->restart || !station->journal ||
	    !watchdog_init(station) || !requests_init(station) ||
	    (station_has_extensions(config) && !station->edges) ||
	    loop_add_timer(station->tick, period < LONGEST_TICK_NS ? period : LONGEST_TICK_NS)) {
		log_line("cannot start the station: %s", strerror(errno));
		return false;
	}
	station->network = network_new(station->loop, &config->network, on_network_changed,
				       remember_lease, station);
	station->pin_watch =
		pin_watch_new(station->loop, config->state_dir, on_pin_changed, station);
	return station->network && station->pin_watch;
}

static bool start(struct station *station)
{
	const char *state_dir = station->config->state_dir;
	enum settings_found found;
	int error;

	if (!redundancy_init(station))
		return false;
	/* Mending the files is for the coupler that writes them. */
	found = redundancy_partner(station) ? settings_peek(state_dir, &station->stored) :
					      settings_load(state_dir, &station->stored);
	if (found == SETTINGS_UNUSABLE || !create_parts(station))
		return false;
	station->settings_damaged = found == SETTINGS_DAMAGED;
	station->link = network_status(station->network)->link;
	station_adopt_settings(station);
	latch_settings(station);
	pin_load(station->config->state_dir, &station->pin);

	/* Waiting cures a missing node, or rights that udev has yet to set, but not these. */
	error = follow_open(station);
	if (error == -ENOTTY || error == -EISDIR || error == -EPROTO || error == -ENAMETOOLONG) {
		status_report(station, "%s", iorail_strerror(error));
		return false;
	}
	on_tick(-1, EV_TIMEOUT, station);

	/* So that "ready" means serving. No slot is claimed before its set-up, so none waits. */
	if (station->setup.running)
		worker_wait(station->worker);
	station->started = true;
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
	station->birth_ns = monotonic_ns();
	station->epoch = STATION_EPOCH_PAST + 1;
	LIST_INIT(&station->observers);
	LIST_INIT(&station->clients);
	follow_forget_layout(station);
	if (!start(station)) {
		station_free(station);
		return NULL;
	}
	return station;
}

void station_let_go(struct station *station)
{
	if (station)
		follow_close(station);
}

void station_free(struct station *station)
{
	if (!station)
		return;
	/* First, as the outputs must not wait for a slow job. */
	follow_close(station);
	worker_free(station->worker);
	requests_drop(station);
	redundancy_free(station);
	iorail_close(station->retired_rail);
	edges_free(station->edges);
	pin_watch_free(station->pin_watch);
	network_free(station->network);
	loop_free_event(station->watchdog.timer);
	loop_free_event(station->next_job);
	loop_free_event(station->restart);
	loop_free_event(station->news);
	loop_free_event(station->tick);
	journal_free(station->journal);
	free(station);
}

const struct station_config *station_config(const struct station *station)
{
	return station->config;
}

void station_reconfigured(struct station *station)
{
	const struct setting_values before = station->settings;
	const uint32_t *values = station->settings.values;
	struct station_observer *observer;

	station_adopt_settings(station);
	if (values[SETTING_WATCHDOG_MS] != before.values[SETTING_WATCHDOG_MS]) {
		station->watchdog.deadline_ns = 0;
		watchdog_rewind(station);
	}
	if (values[SETTING_HOT_SWAP] != before.values[SETTING_HOT_SWAP] ||
	    (before.given ^ station->settings.given) & SETTING_BIT(SETTING_HOT_SWAP))
		follow_hot_swap(station);
	network_serve(station->network, &station->config->network.served);
	LIST_FOREACH(observer, &station->observers, link) {
		if (observer->reconfigured)
			observer->reconfigured(observer->context);
	}
}

uint64_t station_birth_ns(const struct station *station)
{
	return station->birth_ns;
}

uint64_t station_epoch(const struct station *station)
{
	return station->epoch;
}

void station_observe(struct station *station, struct station_observer *observer)
{
	LIST_INSERT_HEAD(&station->observers, observer, link);
	if (observer->inputs_changed)
		follow_notify_inputs(station);
}

void station_unobserve(struct station *station, struct station_observer *observer)
{
	LIST_REMOVE(observer, link);
	if (observer->inputs_changed)
		follow_notify_inputs(station);
}
