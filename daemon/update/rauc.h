/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A client of RAUC's service on the system bus. Each call makes a connection of its own and
 * blocks, but gives up as soon as the descriptor @cancel is readable.
 */
#ifndef UPDATE_RAUC_H
#define UPDATE_RAUC_H

#include <stdbool.h>

#define RAUC_MAX_SLOTS 16
#define RAUC_NAME_BYTES 96
#define RAUC_TEXT_BYTES 480

enum rauc_state {
	RAUC_UNKNOWN, /* it has not been asked */
	RAUC_UNAVAILABLE,
	RAUC_BUSY, /* it is installing, and tells nothing of its slots meanwhile */
	RAUC_READY,
};

/* A place for a system image, and nothing to do with a rail's. What RAUC leaves out is empty. */
struct rauc_slot {
	char name[RAUC_NAME_BYTES];
	char state[RAUC_NAME_BYTES];
	char boot_status[RAUC_NAME_BYTES];
	char version[RAUC_NAME_BYTES];
	char installed[RAUC_NAME_BYTES];
};

struct rauc_status {
	enum rauc_state state;
	char problem[RAUC_TEXT_BYTES]; /* why it is unavailable */
	char compatible[RAUC_NAME_BYTES];
	char primary[RAUC_NAME_BYTES]; /* the slot of the next boot, if the bootloader tells */
	unsigned int slot_count;
	struct rauc_slot slots[RAUC_MAX_SLOTS]; /* by name */
};

void rauc_query(int cancel, struct rauc_status *status);

typedef void rauc_progress(void *context, int percent, const char *step);

/* Returns once RAUC has finished. Giving up does not stop RAUC. */
bool rauc_install(int cancel, const char *path, rauc_progress *progress, void *context,
		  char problem[RAUC_TEXT_BYTES]);

#endif
