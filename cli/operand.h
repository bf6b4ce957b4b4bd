/* SPDX-License-Identifier: GPL-2.0 */
/* The words of a command line. Each parser returns 0, or EXIT_USAGE after saying why. */
#ifndef CLI_OPERAND_H
#define CLI_OPERAND_H

#include "cli/command.h"

#include <stddef.h>
#include <stdint.h>

#define WHOLE_SLOT (-1)
#define MAX_TIME_MS (UINT64_C(1000) * 3600 * 1000)

/* SLOT or SLOT.CHANNEL */
struct target {
	unsigned int slot;
	int channel; /* or WHOLE_SLOT */
};

/* Parses the first @length characters of @text. */
int parse_target(const char *text, size_t length, struct target *target);

/* Parses every operand. The caller frees *@targets, whether or not this fails. */
int parse_targets(const struct invocation *call, struct target **targets);

/* Whether the two have a channel in common. */
bool targets_overlap(struct target a, struct target b);

/* One to @capacity bytes in hexadecimal. */
int parse_bytes(const char *text, uint8_t *bytes, size_t capacity, size_t *size);

/* A count of at least 1. These two leave the result as it is if the option was not given. */
int parse_count_option(const struct invocation *call, const char *name, uint64_t *count);

/* A time with its unit, such as 250ms or 1.5s, of 1 ms to @max_ms. */
int parse_time_option(const struct invocation *call, const char *name, uint64_t max_ms,
		      uint64_t *time_ms);

struct number_option {
	const char *name;
	uint32_t min;
	uint32_t max;
	uint32_t *number;
};

/* A zeroed row ends @rows. These two also leave the result of an absent option as it is. */
int parse_number_options(const struct invocation *call, const struct number_option *rows);
int parse_boolean_option(const struct invocation *call, const char *name, bool *value);

/* Refuses a command line that has both options. */
int refuse_together(const struct invocation *call, const char *first, const char *second);

#endif
