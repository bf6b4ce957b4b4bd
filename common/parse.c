// SPDX-License-Identifier: GPL-2.0
#include "common/parse.h"

#include <errno.h>
#include <linux/iorail_types.h>
#include <stdlib.h>
#include <string.h>

bool parse_signed(const char *text, int64_t min, int64_t max, int64_t *number)
{
	const char *digits = text + (*text == '-' || *text == '+');
	bool hexadecimal = strncasecmp(digits, "0x", 2) == 0;
	long long value;

	if (hexadecimal)
		digits += 2;
	if (!*digits ||
	    digits[strspn(digits, hexadecimal ? "0123456789abcdefABCDEF" : "0123456789")])
		return false;
	errno = 0;
	value = strtoll(text, NULL, hexadecimal ? 16 : 10);
	if (errno || value < min || value > max)
		return false;
	*number = value;
	return true;
}

bool parse_number(const char *text, uint32_t min, uint32_t max, uint32_t *number)
{
	int64_t value;

	if (!parse_signed(text, min, max, &value))
		return false;
	*number = (uint32_t)value;
	return true;
}

bool parse_boolean(const char *text, bool *value)
{
	static const char *const words[] = { "off", "on", "no", "yes", "false", "true", "0", "1" };

	for (size_t i = 0; i < sizeof(words) / sizeof(words[0]); i++) {
		if (strcasecmp(text, words[i]) == 0) {
			*value = i % 2;
			return true;
		}
	}
	return false;
}

/* Reads a slot number and the blanks around it, and moves @text past them. */
static bool scan_slot(const char **text, unsigned long *slot)
{
	const char *digits = *text + strspn(*text, " \t");
	char *end;

	if (*digits < '0' || *digits > '9')
		return false;
	*slot = strtoul(digits, &end, 10);
	*text = end + strspn(end, " \t");
	return *slot >= 1 && *slot <= IORAIL_MAX_SLOT;
}

bool parse_slots(const char *text, uint64_t *slots)
{
	uint64_t found = 0;

	while (*text) {
		unsigned long first, last;

		if (!scan_slot(&text, &first))
			return false;
		last = first;
		if (*text == '-') {
			text++;
			if (!scan_slot(&text, &last) || last < first)
				return false;
		}
		while (first <= last)
			found |= IORAIL_SLOT_BIT(first++);
		if (*text == ',')
			text++;
	}
	*slots = found;
	return true;
}
