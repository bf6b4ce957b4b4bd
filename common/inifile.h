/* SPDX-License-Identifier: GPL-2.0 */
/*
 * INI files, read into a structure as a table directs.
 *
 * Names match in any letter case, with ' ', '-' and '_' alike. Lines may be indented, values may
 * be quoted, and a comment begins with ';' or '#' at the start of a line or after a blank. The
 * first error ends the reading. Keys that are not given leave their fields as they were.
 */
#ifndef COMMON_INIFILE_H
#define COMMON_INIFILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define INIFILE_MAX_BYTES ((size_t)256 * 1024)
#define INIFILE_MAX_LINE 1000 /* bytes */
#define INIFILE_ERROR_BYTES 2048

/* A reading in progress. */
struct inifile;
struct inifile_key;

/* Stores @value, which is not empty, in @field; or returns inifile_expected(). */
typedef bool inifile_parser(struct inifile *file, const struct inifile_key *key, const char *value,
			    void *field);

struct inifile_key {
	const char *name; /* NULL ends the table */
	inifile_parser *parse;
	size_t offset, size; /* of the field in its section's structure; see INIFILE_FIELD */
	uint32_t min, max; /* for inifile_number */
	const char *const *choices; /* for inifile_choice; ends with NULL */
	unsigned int count; /* if not 0, the keys are "name 0" and up, and the field is an array */
	bool required; /* in each such section that the file has */
};

struct inifile_section {
	const char *name; /* NULL ends the table */
	const struct inifile_key *keys;
	size_t offset, size; /* of its structure in the target; 0 if that is the target itself */
	unsigned int last; /* if not 0, [name 1] to [name last] fill those elements of an array */
	bool required;
};

/* Where a key or section goes. For an array, name its element 0. */
#define INIFILE_FIELD(type, member)                                                                \
	.offset = offsetof(type, member), .size = sizeof(((type *)NULL)->member)

struct inifile_format {
	const struct inifile_section *sections;
	/* Optional: judges the whole once it is read. Returns true, or inifile_fail(). */
	bool (*check)(struct inifile *file, void *target);
};

/*
 * Reads @path into @target. On failure @target is partly filled, and @error is "path:line: what is
 * wrong". That quotes the file, so print it with log_line().
 */
bool inifile_read(const char *path, const struct inifile_format *format, void *target,
		  char error[INIFILE_ERROR_BYTES]);

inifile_parser inifile_number; /* uint32_t, from min to max */
inifile_parser inifile_boolean; /* bool */
inifile_parser inifile_choice; /* unsigned int or an enum: the index in choices */
inifile_parser inifile_slots; /* uint64_t, a set */
inifile_parser inifile_text; /* char[] */

/* For a parser: fails with "key: expected ..., not 'value'". Returns false. */
bool inifile_expected(struct inifile *file, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* Fails with a message about @line, or about the whole file if that is 0. Returns false. */
bool inifile_fail(struct inifile *file, unsigned int line, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

/* The line being read. */
unsigned int inifile_line(const struct inifile *file);

/*
 * For a check: the line of a key, or with a NULL @key of the section's header; 0 if the file does
 * not have it. @number is 0 for a section that has none.
 */
unsigned int inifile_line_of(const struct inifile *file, const char *section, unsigned int number,
			     const char *key);

#endif
