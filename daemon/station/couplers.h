/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What two redundant couplers know of each other: a file in the state directory, with locks and a
 * notice. A lock outlasts a hang and ends with its process. No call waits for the other coupler.
 */
#ifndef STATION_COUPLERS_H
#define STATION_COUPLERS_H

#include <stdbool.h>
#include <stdint.h>

#define NOTICE_SETTINGS 64

/*
 * How the master stands, beyond its stored settings. During an update its reader is another
 * release, so fields and settings keep their places. It has no padding.
 */
struct notice {
	uint64_t term; /* counts the masters; 0 if there has been none */
	uint64_t slots; /* that the master owns */
	uint64_t inactive_slots;
	uint32_t output_mode;
	uint16_t watchdog_tripped;
	uint16_t latched_count;
	uint32_t latched[NOTICE_SETTINGS];
	uint32_t recovery;
	uint32_t recovery_settled;
};

struct couplers {
	int file;
	unsigned int seat;
};

/* Takes one of the two seats. Logs the reason and returns false if it cannot. */
bool couplers_join(struct couplers *couplers, const char *state_dir);
void couplers_leave(struct couplers *couplers);

bool couplers_partner_exists(const struct couplers *couplers);

/* Whether it takes itself for the master, as one that hangs goes on doing. */
bool couplers_partner_leads(const struct couplers *couplers);
void couplers_lead(const struct couplers *couplers, bool lead);

struct notice couplers_read(const struct couplers *couplers);

/* Returns 0 or a negative errno. */
int couplers_post(const struct couplers *couplers, const struct notice *notice);

/* For any thread. False if @term is over, or if a former master hangs in a save of its own. */
bool couplers_begin_save(const struct couplers *couplers, uint64_t term);
void couplers_end_save(const struct couplers *couplers);

#endif
