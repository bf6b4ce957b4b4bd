// SPDX-License-Identifier: GPL-2.0
#include "common/textfile.h"

#include <errno.h>
#include <iconv.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The encoding if it is not UTF-8. Without a mark, UTF-16 shows by its first two characters. */
static const char *wide_encoding(const char *bytes, size_t size)
{
	if (size >= 4 && (!memcmp(bytes, "\xff\xfe\0\0", 4) || !memcmp(bytes, "\0\0\xfe\xff", 4)))
		return "UTF-32";
	if (size >= 2 && (!memcmp(bytes, "\xff\xfe", 2) || !memcmp(bytes, "\xfe\xff", 2)))
		return "UTF-16";
	if (size >= 4 && bytes[0] && !bytes[1] && bytes[2] && !bytes[3])
		return "UTF-16LE";
	if (size >= 4 && !bytes[0] && bytes[1] && !bytes[2] && bytes[3])
		return "UTF-16BE";
	return NULL;
}

/* @text has room for twice @size, which is more than UTF-8 can need. */
static int decode(char *bytes, size_t size, char *text, size_t *length)
{
	const char *encoding = wide_encoding(bytes, size);
	size_t room = 2 * size;
	char *end = text;
	iconv_t converter;
	size_t result;

	if (!encoding) {
		memcpy(text, bytes, size);
		*length = size;
		return 0;
	}
	converter = iconv_open("UTF-8", encoding);
	if ((intptr_t)converter == -1)
		return -ENOTSUP;
	result = iconv(converter, &bytes, &size, &end, &room);
	iconv_close(converter);
	*length = (size_t)(end - text);
	return result == (size_t)-1 ? -EILSEQ : 0;
}

/* Works in place on NUL-terminated @text, and returns the new length. */
static size_t tidy(char *text, size_t length, bool sealed)
{
	static const struct {
		const char *from;
		char to;
		bool may_be_content;
	} replacements[] = {
		{ "\r\n", '\n', false },
		{ "\r", '\n', false },
		{ "\xc2\xa0", ' ', true },
		{ "\xef\xbb\xbf", '\0', true },
	};
	size_t kept = 0;

	for (size_t at = 0; at < length;) {
		size_t skipped = 0;

		for (size_t i = 0; !skipped && i < sizeof(replacements) / sizeof(*replacements);
		     i++) {
			size_t size = strlen(replacements[i].from);

			if (strncmp(text + at, replacements[i].from, size) != 0 ||
			    (sealed && kept && replacements[i].may_be_content))
				continue;
			if (replacements[i].to)
				text[kept++] = replacements[i].to;
			skipped = size;
		}
		if (!skipped)
			text[kept++] = text[at++];
		at += skipped;
	}
	text[kept] = '\0';
	return kept;
}

static int read_bytes(const char *path, char *bytes, size_t limit, size_t *size)
{
	FILE *file = fopen(path, "rbe");
	int error = 0;

	if (!file)
		return -errno;
	*size = fread(bytes, 1, limit + 1, file);
	if (ferror(file))
		error = -errno;
	else if (*size > limit)
		error = -EFBIG;
	fclose(file);
	return error;
}

static int read_text(const char *path, size_t limit, bool sealed, char **text, size_t *length)
{
	char *bytes = malloc(limit + 1);
	size_t size = 0;
	int error = bytes ? read_bytes(path, bytes, limit, &size) : -ENOMEM;
	char *decoded = calloc(2 * size + 1, 1);

	if (!error)
		error = decoded ? decode(bytes, size, decoded, &size) : -ENOMEM;
	free(bytes);
	if (error) {
		free(decoded);
		return error;
	}
	*length = tidy(decoded, size, sealed);
	*text = decoded;
	return 0;
}

int textfile_read(const char *path, size_t limit, char **text, size_t *length)
{
	return read_text(path, limit, false, text, length);
}

int textfile_read_sealed(const char *path, size_t limit, char **text, size_t *length)
{
	return read_text(path, limit, true, text, length);
}
