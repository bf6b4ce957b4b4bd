/* SPDX-License-Identifier: GPL-2.0 */
/* The module types that we know, and how their parameters are laid out. See docs/modules.md. */
#ifndef COMMON_CATALOGUE_H
#define COMMON_CATALOGUE_H

#include "common/scale.h"

#include <linux/iorail_types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CATALOGUE_VENDOR 741 /* as in the couplers' manuals */

/*
 * Describes a named type, in any letter case and with or without its hyphen, or a generic one such
 * as "di8". The serial number is 0. Returns false, and leaves @module alone, for any other name.
 */
bool catalogue_find(const char *name, struct iorail_module *module);

/* The names in the table, from 0; NULL past the last. */
const char *catalogue_name(size_t index);

/* Says, to follow "expected", what @name should have been. Returns @text. */
char *catalogue_expected(char *text, size_t size, const char *name);

/* Whether @module, which has the id of a @known one, is of its type in all else. */
bool catalogue_agrees(const struct iorail_module *module, const struct iorail_module *known);

/* A run of parameter bytes; @size is 0 where a type has none. */
struct parameter_field {
	unsigned int offset, size;
};

struct parameter_layout {
	/*
	 * Word outputs have two action bits a channel (value, hold, low limit, high limit) and one
	 * value for all. Others have one bit a channel (value, hold) and values laid out as
	 * outputs.
	 */
	struct parameter_field fault_actions;
	struct parameter_field fault_values;
	struct parameter_field ranges; /* a byte for each analog input */
	struct parameter_field filter; /* one byte, and a reserved one */
	unsigned int size;
	uint16_t high_limit; /* of a word output; the low one is 0 */
};

/*
 * Gives the layout of @module's parameters. Returns false for a type that is not known, and for
 * the R-series, which has common/rseries_parameters.h.
 */
bool catalogue_parameters(const struct iorail_module *module, struct parameter_layout *layout);

/*
 * Gives the scale of an analog channel whose range parameter is @range, which is 0 for an output.
 * Returns false if the type is not known to have such a range.
 */
bool catalogue_range(const struct iorail_module *module, unsigned int range, struct scale *scale);

#endif
