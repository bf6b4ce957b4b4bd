// SPDX-License-Identifier: GPL-2.0
#include "cli/operand.h"

#include "cli/output.h"
#include "common/hex.h"
#include "common/parse.h"

#include <inttypes.h>
#include <linux/iorail_types.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_CHANNEL (IORAIL_SLOT_BYTES * 8 - 1)
#define DIGITS "0123456789"

/* Reads decimal digits and moves past them; false if there are none. Too many give UINT64_MAX. */
static bool take_number(const char **text, uint64_t *number)
{
	size_t length = strspn(*text, DIGITS);

	*number = strtoull(*text, NULL, 10);
	*text += length;
	return length > 0;
}

int parse_target(const char *text, size_t length, struct target *target)
{
	const char *next = text;
	uint64_t slot, channel = 0;
	bool valid = take_number(&next, &slot);
	bool whole = *next != '.';

	if (!whole) {
		next++;
		valid &= take_number(&next, &channel);
	}
	if (!valid || next != text + length)
		return usage_error("'%s': expected SLOT or SLOT.CHANNEL, such as 3 or 3.0", text);
	if (slot < 1 || slot > IORAIL_MAX_SLOT)
		return usage_error("'%s': slots are 1 to %d", text, IORAIL_MAX_SLOT);
	if (channel > MAX_CHANNEL)
		return usage_error("'%s': channels are 0 to %d at most", text, MAX_CHANNEL);
	target->slot = (unsigned int)slot;
	target->channel = whole ? WHOLE_SLOT : (int)channel;
	return 0;
}

int parse_targets(const struct invocation *call, struct target **targets)
{
	int status = 0;

	*targets = allocate((size_t)call->operand_count * sizeof(**targets));
	for (int i = 0; !status && i < call->operand_count; i++)
		status = parse_target(call->operands[i], strlen(call->operands[i]), &(*targets)[i]);
	return status;
}

bool targets_overlap(struct target a, struct target b)
{
	return a.slot == b.slot &&
	       (a.channel == b.channel || a.channel == WHOLE_SLOT || b.channel == WHOLE_SLOT);
}

int parse_bytes(const char *text, uint8_t *bytes, size_t capacity, size_t *size)
{
	int count = hex_parse(text, bytes, capacity);

	if (count <= 0)
		return usage_error("'%s': expected 1 to %zu bytes as pairs of hexadecimal digits, "
				   "byte 0 first and without 0x",
				   text, capacity);
	*size = (size_t)count;
	return 0;
}

int parse_count_option(const struct invocation *call, const char *name, uint64_t *count)
{
	const char *text = option(call, name);
	uint32_t number;

	if (!text)
		return 0;
	if (!parse_number(text, 1, UINT32_MAX, &number))
		return usage_error("--%s '%s': expected 1 to %" PRIu32, name, text, UINT32_MAX);
	*count = number;
	return 0;
}

int parse_time_option(const struct invocation *call, const char *name, uint64_t max_ms,
		      uint64_t *time_ms)
{
	static const struct {
		const char *name;
		double ms;
	} units[] = { { "ms", 1 }, { "s", 1e3 }, { "min", 60e3 }, { "m", 60e3 }, { "h", 3600e3 } };
	const char *text = option(call, name);
	double number;
	char *unit;

	if (!text)
		return 0;
	number = strtod(text, &unit);
	if (unit == text || unit != text + strspn(text, DIGITS "."))
		return usage_error("--%s '%s': expected a time such as 250ms or 1.5s", name, text);

	for (size_t i = 0; i < sizeof(units) / sizeof(*units); i++) {
		if (strcmp(unit, units[i].name) != 0)
			continue;
		number *= units[i].ms;
		if (number < 1 || number > (double)max_ms)
			return usage_error("--%s '%s': expected 1ms to %" PRIu64 "h", name, text,
					   max_ms / 3600000);
		*time_ms = (uint64_t)llround(number);
		return 0;
	}
	return usage_error("--%s '%s': expected a unit of ms, s, min or h", name, text);
}

int parse_number_options(const struct invocation *call, const struct number_option *rows)
{
	for (; rows->name; rows++) {
		const char *text = option(call, rows->name);

		if (text && !parse_number(text, rows->min, rows->max, rows->number))
			return usage_error("--%s: expected %u to %u, not '%s'", rows->name,
					   rows->min, rows->max, text);
	}
	return 0;
}

int parse_boolean_option(const struct invocation *call, const char *name, bool *value)
{
	const char *text = option(call, name);

	if (text && !parse_boolean(text, value))
		return usage_error("--%s: expected on or off, not '%s'", name, text);
	return 0;
}

int refuse_together(const struct invocation *call, const char *first, const char *second)
{
	if (option(call, first) && option(call, second))
		return usage_error("--%s and --%s exclude each other", first, second);
	return 0;
}
