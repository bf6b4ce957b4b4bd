/* SPDX-License-Identifier: GPL-2.0 */
/* What the field does at the terminals of an R-series module. See docs/simulator.md. */
#ifndef SIM_WIRING_H
#define SIM_WIRING_H

#include "common/rseries.h"

struct terminal {
	enum quantity quantity; /* QUANTITY_NONE until one is applied */
	double value;
	double source_ohms; /* of a counter's pulses */
	bool high; /* a counter's level between pulses */
	bool broken;
	bool hart; /* a device there answers */
};

/* It belongs to the slot, and outlasts a module. */
struct wiring {
	struct terminal terminals[RSERIES_MAX_CHANNELS];
	struct terminal junction; /* the sensor on a thermocouple module's terminal block */
};

#define TERMINAL_JUNCTION RSERIES_MAX_CHANNELS /* in place of a channel */
#define TERMINAL_EXPECTED_BYTES 160

/*
 * Applies @text, such as "12 mA, hart", to a channel of a module of @type, which may be NULL. On
 * failure it changes nothing, and says in @expected what should have been there.
 */
bool wiring_apply(struct wiring *wiring, const struct rseries_type *type, unsigned int channel,
		  const char *text, char expected[TERMINAL_EXPECTED_BYTES]);

#endif
