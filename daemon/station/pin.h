/* SPDX-License-Identifier: GPL-2.0 */
/* The rack that the station expects, as `iorailctl pin` recorded it in the state directory. */
#ifndef STATION_PIN_H
#define STATION_PIN_H

#include <iorail.h>

#define PIN_FILE "pin.ini"
#define PIN_FAULT_TEXT 256

struct event_base;
struct pin_watch;

enum pin_state {
	PIN_NONE,
	PIN_SET,
	PIN_DAMAGED,
};

struct pin {
	enum pin_state state;
	uint64_t slots;
	struct iorail_module modules[IORAIL_SLOT_ARRAY]; /* name and type */
};

/* Logs what is wrong with a damaged file. */
void pin_load(const char *state_dir, struct pin *pin);

/* Records the modules of @scan. Returns 0 or a negative errno. */
int pin_save(const char *state_dir, const struct iorail_modules *scan);

/*
 * Returns whether @scan may be served: there is no pin, or it matches. If not, @text names the
 * fault, and @wrong has the slots that differ.
 */
bool pin_allows(const struct pin *pin, const struct iorail_modules *scan, uint64_t *wrong,
		char text[PIN_FAULT_TEXT]);

/* Has @changed called from the loop when the file comes, changes or goes. NULL on failure. */
struct pin_watch *pin_watch_new(struct event_base *loop, const char *state_dir,
				void (*changed)(void *context), void *context);
void pin_watch_free(struct pin_watch *watch);

#endif
