/* SPDX-License-Identifier: GPL-2.0 */
/* Settings and module parameters as the labelled fields of a form. */
#ifndef HTTP_FIELDS_H
#define HTTP_FIELDS_H

#include "daemon/station/report.h"

#include <jansson.h>

#define FIELD_MAX_CHOICES 24

enum field_type {
	FIELD_INTEGER,
	FIELD_BOOLEAN,
	FIELD_CHOICE,
	FIELD_FLAGS, /* a sum of choices */
	FIELD_IPV4,
};

struct field {
	char key[32];
	char label[48];
	const char *group;
	enum field_type type;
	struct field_choice {
		uint8_t value;
		char label[39]; /* empty ends them */
	} choices[FIELD_MAX_CHOICES];
	const char *unit, *help; /* optional */
	int64_t min, max; /* not of a choice */
};

/* Returns the API's Field, or NULL for want of memory. */
json_t *field_json(const struct field *field, int64_t value);

/* Returns false, and what was expected, unless @json is a value of @field. */
bool field_decode(const struct field *field, const json_t *json, uint32_t *value, char *expected,
		  size_t size);

/* Returns false for a setting that is the station's own, and has no place in a form. */
bool setting_field(enum setting setting, struct field *field);

/* Why this station has no use for a setting, or NULL. */
const char *setting_unavailable(const struct station_config *config, enum setting setting);

/* The API's Settings. */
json_t *settings_json(const struct station_config *config, const struct station_report *report);

struct parameter {
	struct field field;
	int channel; /* or -1 */
	struct bit_range place; /* among the module's parameter bytes; at most 16 bits */
};

/* Describes one of a module's parameters, from 0. Returns false past the last. */
bool parameter_at(const struct iorail_module *module, unsigned int index,
		  struct parameter *parameter);

/* The API's Parameters. */
json_t *parameters_json(unsigned int slot, const struct iorail_module *module,
			const uint8_t *bytes);

#endif
