/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The daemon's real station and one of its services, on the engine and a simulated rack, made anew
 * for each script. After every step, the terminals and the stored settings must be as they were,
 * unless the step gave cause: a request that was granted, time, a fault or a lost connection.
 */
#ifndef FUZZ_PLANT_H
#define FUZZ_PLANT_H

#include "daemon/config.h"
#include "daemon/service.h"
#include "tests/fuzz/stand_in_net.h"

struct plant_protocol {
	const struct service *service;
	size_t section; /* the offset of the service's in struct config */
	const char *configuration; /* its sections of ioraild.ini */
	const char *const *profiles; /* ends with NULL; NULL for all */
	/* Checks a reply, and returns whether the request may have changed something. */
	bool (*judge)(const struct transaction *exchange);
};

/*
 * station PROFILE OPTIONS RACK  starts another, with the settings that were stored
 * client NUMBER                 sends from now on; + 0x10 stale, 0x20 broadcast, 0x40 in a hurry
 * hangup                        ends that client's connections
 * wait MS MS                    lets time pass; more than the lease is a stall
 * pull SLOT                     pulls a module, or puts it back
 * input SLOT BYTES              sets a module's inputs
 */
extern const struct verb plant_verbs[];

void plant_begin(const struct plant_protocol *protocol);
void plant_after_step(void);
void plant_end(void);

/* The one that sends. The first call starts a station, if the script has not. */
struct client plant_client(void);

struct station *plant_station(void);
void *plant_server(void);

/* Runs the loop until it is idle, after @nanoseconds. */
void plant_run(uint64_t nanoseconds);

/* Something may change during this step, unless the stranger is behind it. */
void plant_allow_change(unsigned int client);

#define PLANT_TARGET(begin_function)                                                               \
	.shared_verbs = plant_verbs, .begin = (begin_function), .end = plant_end,                  \
	.after_step = plant_after_step

#endif
