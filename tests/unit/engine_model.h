/* SPDX-License-Identifier: GPL-2.0 */
/* What a rail should be like after a history of calls, and the checks that it is. */
#ifndef TESTS_ENGINE_MODEL_H
#define TESTS_ENGINE_MODEL_H

#include "paper_rail.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#include "lib/iorail.h"

#define CLIENTS 3
#define SLOTS 5
#define CHANNELS 12

struct user {
	struct iorail_client client;
	struct iorail_stage stage;
	u64 lease_end;
	bool lapsed;
};

struct model_slot {
	const struct iorail_module *type; /* as scanned; NULL if it was empty */
	struct user *owner;
	struct user *standby;
	bool armed;
	uint32_t values[CHANNELS];
	struct iorail_safe_channel safe[CHANNELS];
	u8 parameters[4];
	bool has_parameters;
	bool from_partner; /* they were written to that, and may be on their way */
	u8 replayed_inputs[IORAIL_SLOT_BYTES];
};

struct world {
	unsigned int seed;
	unsigned short random[3];
	struct paper_rail *rail;
	struct user users[CLIENTS];
	struct iorail_client watcher;
	struct model_slot slots[SLOTS + 2]; /* the last is only a partner, always empty */
	u64 paired;
	bool has_rack; /* the last scan succeeded */
};

#define expect(world, condition)                                                                   \
	do {                                                                                       \
		if (!(condition))                                                                  \
			fail_msg("seed %u, cycle %llu: %s", (world)->seed,                         \
				 (world)->rail->frame.cycle, #condition);                          \
	} while (0)

/* These hold after each cycle. */
void check_slot(struct world *world, unsigned int number);
void check_events_add_up_to_the_inputs(struct world *world);

#endif
