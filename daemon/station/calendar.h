/* SPDX-License-Identifier: GPL-2.0 */
/* The station's date and time: the host's, or that with an offset if it was not handed to us. */
#ifndef STATION_CALENDAR_H
#define STATION_CALENDAR_H

#include "daemon/station/station.h"

time_t station_time(const struct station *station);

/* Takes a time from 1970 to 2105. Otherwise as station_submit(), but it may be done at once. */
enum station_result station_set_time(struct station *station, const struct station_writer *writer,
				     time_t wanted, station_done *done, void *context);

#endif
