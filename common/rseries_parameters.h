/* SPDX-License-Identifier: GPL-2.0 */
/* The channel settings of the R-series, which are its modules' parameters. */
#ifndef COMMON_RSERIES_PARAMETERS_H
#define COMMON_RSERIES_PARAMETERS_H

#include "common/rseries.h"

enum rseries_setting {
	RSERIES_NO_SETTING,
	RSERIES_PORT,
	RSERIES_STATE,
	RSERIES_CABLE_DETECTION,
	RSERIES_POWER_ON_MODE,
	RSERIES_POWER_ON_VALUE,
	RSERIES_SAFETY_MODE,
	RSERIES_SAFETY_VALUE,
	RSERIES_TYPE_CODE,
	RSERIES_SCALE_LOW,
	RSERIES_SCALE_HIGH,
	RSERIES_ALARMS,
	RSERIES_LOW_LIMIT,
	RSERIES_HIGH_LIMIT,
	RSERIES_COMPENSATION,
	RSERIES_JUNCTION_OFFSET,
	RSERIES_WIRE_DETECTION,
	RSERIES_WIRE_SWITCH,
	RSERIES_FILTER_US,
	RSERIES_FILTER,
	RSERIES_SHORT_GATE,
	RSERIES_EDGE,
	RSERIES_IMPEDANCE,
	RSERIES_WIDE_COUNT,
	RSERIES_STEP_MS,
	RSERIES_OFFSET_MS,
	RSERIES_PERIOD_STEPS,
	RSERIES_DUTY_STEPS,
};

enum rseries_state {
	RSERIES_PRE_OPERATION = 1,
	RSERIES_OPERATION,
};

/* At power-on, and in the safe state. */
enum rseries_mode {
	RSERIES_OFF,
	RSERIES_PRESET,
	RSERIES_HOLD,
};

enum rseries_edge {
	RSERIES_RISING,
	RSERIES_FALLING,
	RSERIES_BOTH,
};

/* Where a setting lies in the parameters of some kinds of module, and what a form needs. */
struct rseries_field {
	enum rseries_setting setting;
	unsigned int kinds;
	const char *key;
	const char *label;
	uint8_t offset; /* in bytes */
	uint8_t bits; /* 1, 2, 8 or 16; little-endian, and two's complement if it can be negative */
	bool per_channel; /* then they follow one another with no gaps */
	bool in_counts; /* @min is rseries_lowest_of_any(), and so is an @initial below it */
	int32_t min, max, initial; /* see rseries_limits() */
	const struct rseries_choice *choices;
	const char *unit;
};

/* The fields of @type: the first after NULL, and NULL after the last. */
const struct rseries_field *rseries_next_field(const struct rseries_type *type,
					       const struct rseries_field *field);

/* NULL if @type has no such setting. */
const struct rseries_field *rseries_field(const struct rseries_type *type,
					  enum rseries_setting setting);

struct rseries_limits {
	int32_t min, max, initial;
	const struct rseries_choice *choices; /* if not NULL, they stand for @min and @max */
};

/* What @field takes in a module of @type. */
struct rseries_limits rseries_limits(const struct rseries_type *type,
				     const struct rseries_field *field);
bool rseries_takes(const struct rseries_type *type, const struct rseries_field *field,
		   int32_t value);

unsigned int rseries_parameter_size(const struct rseries_type *type);

/* These two ignore @channel for a setting of the whole module. One that @type lacks reads as 0. */
int32_t rseries_get(const struct rseries_type *type, const uint8_t *parameters,
		    enum rseries_setting setting, unsigned int channel);
void rseries_put(const struct rseries_field *field, uint8_t *parameters, unsigned int channel,
		 int32_t value);

/* Gives the parameters of a new module. */
void rseries_defaults(const struct rseries_type *type, uint8_t *parameters);

/* Whether every value is one that its field takes, and they agree with one another. */
bool rseries_parameters_are_valid(const struct rseries_type *type, const uint8_t *parameters);

/* The range of an analog channel: that of its type code, or as it was rescaled. */
struct rseries_choice rseries_range(const struct rseries_type *type, const uint8_t *parameters,
				    unsigned int channel);

#endif
