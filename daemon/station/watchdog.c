// SPDX-License-Identifier: GPL-2.0
/* The manuals' watchdog, which guards against a Modbus master that falls silent. */
#include "common/clock.h"
#include "daemon/loop.h"
#include "daemon/station/internal.h"

#include <inttypes.h>

static uint32_t period_ms(const struct station *station)
{
	return station->settings.values[SETTING_WATCHDOG_MS];
}

bool watchdog_locks_outputs(const struct station *station)
{
	return station->watchdog.tripped && !station->settings.values[SETTING_AUTO_RECOVERY];
}

static void trip(struct station *station)
{
	struct watchdog *watchdog = &station->watchdog;

	watchdog->deadline_ns = 0;
	watchdog->tripped = true;
	if (watchdog->trips < UINT32_MAX)
		watchdog->trips++;
	outputs_go_safe(station);
	log_line("watchdog: no request for %" PRIu32 " ms: outputs are in their safe state%s",
		 period_ms(station),
		 watchdog_locks_outputs(station) ? " until the watchdog time is written again" :
						   "");
	journal_add(station->journal, JOURNAL_WATCHDOG, SEVERITY_ERROR, 0,
		    "The watchdog tripped: no request for %" PRIu32 " ms", period_ms(station));
	station_announce(station);
}

/* Requests move the deadline but not the timer, which may find that it has come early. */
static void on_timer(int fd, short what, void *context)
{
	struct station *station = context;
	uint64_t deadline = station->watchdog.deadline_ns;
	uint64_t now = monotonic_ns();

	(void)fd;
	(void)what;
	if (deadline > now)
		loop_add_timer(station->watchdog.timer, deadline - now);
	else if (deadline)
		trip(station);
}

bool watchdog_init(struct station *station)
{
	station->watchdog.timer = loop_new_urgent_event(station->loop, -1, 0, on_timer, station);
	return station->watchdog.timer;
}

void watchdog_rewind(struct station *station)
{
	struct watchdog *watchdog = &station->watchdog;
	uint64_t period = period_ms(station) * NS_PER_MS;
	bool idle = !watchdog->deadline_ns;

	if (!period || !watchdog->heard || watchdog->tripped || station->master) {
		watchdog->deadline_ns = 0;
		return;
	}
	watchdog->deadline_ns = monotonic_ns() + period;
	if (idle)
		loop_add_timer(watchdog->timer, period);
}

void watchdog_reset(struct station *station)
{
	if (station->watchdog.trips)
		journal_add(station->journal, JOURNAL_WATCHDOG, SEVERITY_INFO, 0,
			    "The watchdog was cleared");
	station->watchdog.trips = 0;
	station->watchdog.tripped = false;
	station->watchdog.deadline_ns = 0;
	watchdog_rewind(station);
	status_stamp_view(station);
	station_announce(station);
}

void watchdog_recover(struct station *station, const struct station_writer *writer)
{
	if (!station->watchdog.tripped || watchdog_locks_outputs(station))
		return;
	log_line("watchdog: recovered by a request over %s", writer->service);
	journal_add(station->journal, JOURNAL_WATCHDOG, SEVERITY_INFO, 0,
		    "The watchdog recovered, by a request over %s", writer->service);
	station->watchdog.tripped = false;
	station_announce(station);
}

void station_heard(struct station *station, const struct station_writer *writer)
{
	struct watchdog *watchdog = &station->watchdog;

	station->traffic = true;
	if (!station_lets_drive(station, writer) || stands_by(station))
		return;
	watchdog->heard = true;
	if (watchdog->deadline_ns && monotonic_ns() >= watchdog->deadline_ns)
		trip(station);
	/* A request from before the trip does not show that the master is back. */
	if (writer->epoch == station->epoch)
		watchdog_recover(station, writer);
	watchdog_rewind(station);
}

enum station_result station_clear_watchdog(struct station *station,
					   const struct station_writer *writer)
{
	if (!station_permits(station, writer))
		return STATION_DENIED;
	if (stands_by(station))
		return STATION_BUSY;
	watchdog_reset(station);
	return STATION_DONE;
}

struct watchdog_status watchdog_status(const struct station *station)
{
	const struct watchdog *watchdog = &station->watchdog;
	struct watchdog_status status = { .trips = watchdog->trips, .tripped = watchdog->tripped };
	uint64_t now = monotonic_ns();

	if (watchdog->deadline_ns > now)
		status.remaining_ms =
			(uint32_t)((watchdog->deadline_ns - now + NS_PER_MS - 1) / NS_PER_MS);
	else if (!watchdog->deadline_ns && !watchdog->tripped)
		status.remaining_ms = period_ms(station);
	return status;
}
