// SPDX-License-Identifier: GPL-2.0
#include "common/hex.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>

static const char digits[] = "0123456789abcdef";

char *hex_format(char *text, const uint8_t *data, size_t size)
{
	for (size_t i = 0; i < size; i++) {
		text[2 * i] = digits[data[i] >> 4];
		text[2 * i + 1] = digits[data[i] & 0xf];
	}
	text[2 * size] = '\0';
	return text;
}

static int digit_value(char digit)
{
	const char *found = digit ? strchr(digits, tolower((unsigned char)digit)) : NULL;

	return found ? (int)(found - digits) : -1;
}

int hex_parse(const char *text, uint8_t *data, size_t capacity)
{
	size_t size = 0;

	for (; *(text += strspn(text, " \t")); text += 2) {
		int high = digit_value(text[0]);
		int low = digit_value(text[1]);

		if (high < 0 || low < 0)
			return -EINVAL;
		if (size == capacity)
			return -E2BIG;
		data[size++] = (uint8_t)(high << 4 | low);
	}
	return (int)size;
}
