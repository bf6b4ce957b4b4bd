// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/calendar.h"

#include "common/log.h"
#include "daemon/station/internal.h"

#include <errno.h>
#include <string.h>

/* The offset counts modulo 2^32, so that it can be negative, and span more than 68 years. */
time_t station_time(const struct station *station)
{
	if (station_config(station)->set_clock)
		return time(NULL);
	return (uint32_t)time(NULL) + station_setting(station, SETTING_CLOCK_OFFSET_S);
}

enum station_result station_set_time(struct station *station, const struct station_writer *writer,
				     time_t wanted, station_done *done, void *context)
{
	struct station_request request = { .kind = STATION_SET };

	if (!station_config(station)->set_clock) {
		setting_give(&request.changes, SETTING_CLOCK_OFFSET_S,
			     (uint32_t)(wanted - time(NULL)));
		return station_submit(station, writer, &request, done, context);
	}
	if (!station_permits(station, writer))
		return STATION_DENIED;
	if (stands_by(station))
		return STATION_BUSY;
	if (clock_settime(CLOCK_REALTIME, &(struct timespec){ .tv_sec = wanted }) != 0) {
		log_line("cannot set the host's clock, which needs CAP_SYS_TIME: %s",
			 strerror(errno));
		return STATION_FAILED;
	}
	log_line("the host's clock was set over %s", writer->service);
	return STATION_DONE;
}
