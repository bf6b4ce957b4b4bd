/* SPDX-License-Identifier: GPL-2.0 */
/* What runs: a station and its services, which start and stop together or one by one. */
#ifndef DAEMON_DAEMON_H
#define DAEMON_DAEMON_H

#include "common/log.h"
#include "daemon/config.h"
#include "daemon/station/station.h"

/* A service is numbered by its enum station_protocol, and a set has a bit for each. */
#define SERVICE_COUNT (STATION_HTTP + 1)
#define SERVICE_BIT(protocol) (1U << (protocol))
#define ALL_SERVICES (SERVICE_BIT(SERVICE_COUNT) - 1)

struct daemon {
	struct config config; /* a part points into its section, which stays put while it runs */
	struct event_base *loop;
	struct supervisor *supervisor;
	struct realtime *realtime;
	bool reload_refused; /* the file is not what runs */

	struct station *station;
	struct station_observer observer;
	struct event *mode_changed;
	bool recovering; /* as the services have last followed it */
	void *servers[SERVICE_COUNT]; /* NULL while stopped */
	char places[LOG_MESSAGE_BYTES]; /* ", name address" for each */
};

/* Those that return false have logged the reason. */

/* Raises the limit on open files to what @config needs. */
bool daemon_reserve_descriptors(const struct config *config);

/* The station with all its services. What has begun after a failure is left to be stopped. */
bool daemon_start(struct daemon *daemon);
void daemon_stop(struct daemon *daemon);

/* Tries all of @set that are stopped, but in recovery mode no fieldbus service. */
bool daemon_start_services(struct daemon *daemon, unsigned int set);
void daemon_stop_services(struct daemon *daemon, unsigned int set);

/* Asks @set to finish. Returns true once stopping them would not keep the loop waiting. */
bool daemon_wind_down(struct daemon *daemon, unsigned int set);

/* The services whose sections differ in @next, or that should run and do not. */
unsigned int daemon_outdated_services(const struct daemon *daemon, const struct config *next);

/* Takes the sections of @set, which must be stopped. */
void daemon_take_sections(struct daemon *daemon, const struct config *from, unsigned int set);

/* Logs "@word: profile ..." with the services, and brings the supervisor's status up to date. */
void daemon_announce(struct daemon *daemon, const char *word);
void daemon_tell_status(struct daemon *daemon);

#endif
