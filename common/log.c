// SPDX-License-Identifier: GPL-2.0
#include "common/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

static void (*diversion)(const char *line, size_t size);

/* The length of the printable UTF-8 character at @text, or 0. */
static size_t printable_length(const unsigned char *text)
{
	/* Smaller values are overlong forms or, in two bytes, the C1 controls. */
	static const uint32_t smallest[] = { [2] = 0xa0, [3] = 0x800, [4] = 0x10000 };
	size_t length;
	uint32_t code;

	if (text[0] < 0x80)
		return text[0] >= ' ' && text[0] != 0x7f;
	if (text[0] < 0xc0 || text[0] > 0xf4)
		return 0;
	length = 2 + (text[0] >= 0xe0) + (text[0] >= 0xf0);
	code = text[0] & (0x7fU >> length);
	for (size_t i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}
	if (code < smallest[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
		return 0;
	return length;
}

char *log_escape(char *escaped, size_t size, const char *text)
{
	size_t used = 0;

	while (*text) {
		size_t length = printable_length((const unsigned char *)text);

		if (used + (length ? length : 4) >= size)
			break;
		if (length) {
			memcpy(escaped + used, text, length);
			used += length;
			text += length;
		} else {
			snprintf(escaped + used, size - used, "\\x%02x", (unsigned char)*text++);
			used += 4;
		}
	}
	escaped[used] = '\0';
	return escaped;
}

void log_divert(void (*take)(const char *line, size_t size))
{
	diversion = take;
}

void log_line(const char *format, ...)
{
	char escaped[LOG_ESCAPED_BYTES(LOG_MESSAGE_BYTES)], line[LOG_LINE_BYTES];
	char message[LOG_MESSAGE_BYTES];
	int saved_errno = errno;
	va_list arguments;
	int length;

	va_start(arguments, format);
	length = vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	snprintf(line, sizeof(line), "%.100s: %s%s\n", program_invocation_short_name,
		 log_escape(escaped, sizeof(escaped), message),
		 length >= (int)sizeof(message) ? "..." : "");
	if (diversion)
		diversion(line, strlen(line));
	else
		fputs(line, stderr);
	errno = saved_errno;
}
