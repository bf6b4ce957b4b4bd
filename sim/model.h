/* SPDX-License-Identifier: GPL-2.0 */
/* How a module of the R-series acts on its parameters. Other modules have no model. */
#ifndef SIM_MODEL_H
#define SIM_MODEL_H

#include "common/rseries_parameters.h"
#include "sim/hart.h"
#include "sim/history.h"
#include "sim/wiring.h"

#define MODEL_READING_BYTES 64

struct module;

struct counter {
	uint32_t count;
	double phase; /* the part of a pulse that has come so far */
	bool high;
};

struct model {
	const struct rseries_type *type; /* NULL if there is no model */
	const struct wiring *wiring;
	uint8_t driven[IORAIL_SLOT_BYTES]; /* what the rail sent last, which the port may not pass
					    */
	uint64_t counted_ns;
	struct counter counters[RSERIES_MAX_CHANNELS];
	struct hart_modem modem;
};

/* Gives a new module its model and its first parameters, if its type has them. */
void model_power_up(struct module *module, const struct wiring *wiring);

/* The rest is for a module with a model. */

int32_t model_setting(const struct module *module, enum rseries_setting setting,
		      unsigned int channel);

/* Whether its port is enabled, its cable whole, and it is in operation. */
bool model_operates(const struct module *module);

/* Turns @inputs from those that were set into those that it reports. Returns its diagnostics. */
uint32_t model_report(const struct module *module, uint8_t *inputs);

/* Gives what its output terminals should have now. */
void model_output(const struct module *module, uint8_t terminals[IORAIL_SLOT_BYTES]);

/* Says what a meter on an analog or PWM output would show. */
void model_measure(const struct module *module, unsigned int channel,
		   char reading[MODEL_READING_BYTES]);

/* Returns as rack_serve() does, or MODEL_PASSES for a message that any module serves alike. */
#define MODEL_PASSES 1
int model_serve(struct module *module, struct iorail_service *service);

/* model_analog.c */
uint32_t analog_report(const struct module *module, uint8_t *inputs);
double analog_output(const struct module *module, unsigned int channel);

/* model_counter.c; @pulses are negative if they run backwards */
void counters_follow(struct module *module, uint64_t now_ns);
void counter_take_pulses(struct module *module, unsigned int channel, int64_t pulses,
			 double width_us);
void counters_report(const struct module *module, uint8_t *inputs);

#endif
