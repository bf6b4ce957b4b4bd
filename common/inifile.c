// SPDX-License-Identifier: GPL-2.0
#include "common/inifile.h"

#include <ctype.h>
#include <errno.h>
#include <ini.h>
#include <linux/iorail_types.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/nearest.h"
#include "common/parse.h"
#include "common/textfile.h"

/* inih cuts a longer section name short without saying so. */
#define MAX_HEADER 48
#define BLANKS " \t\v\f"

/* A section's header, or one of the keys after it. */
struct entry {
	const struct inifile_section *section;
	unsigned int number;
	const struct inifile_key *key;
	unsigned int index;
	unsigned int line;
};

struct inifile {
	const char *path;
	const struct inifile_format *format;
	char *target;
	char *error;
	unsigned int line;
	const char *name, *value; /* of the key being parsed */
	struct entry *entries; /* room for one a line */
	size_t count;
	const struct entry *header; /* of the section being read */
};

bool inifile_fail(struct inifile *file, unsigned int line, const char *format, ...)
{
	va_list arguments;
	size_t used;

	if (line)
		snprintf(file->error, INIFILE_ERROR_BYTES, "%s:%u: ", file->path, line);
	else
		snprintf(file->error, INIFILE_ERROR_BYTES, "%s: ", file->path);
	used = strlen(file->error);
	va_start(arguments, format);
	vsnprintf(file->error + used, INIFILE_ERROR_BYTES - used, format, arguments);
	va_end(arguments);
	return false;
}

bool inifile_expected(struct inifile *file, const char *format, ...)
{
	char expected[INIFILE_ERROR_BYTES];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(expected, sizeof(expected), format, arguments);
	va_end(arguments);
	return inifile_fail(file, file->line, "%s: expected %s, not '%s'", file->name, expected,
			    file->value);
}

unsigned int inifile_line(const struct inifile *file)
{
	return file->line;
}

unsigned int inifile_line_of(const struct inifile *file, const char *section, unsigned int number,
			     const char *key)
{
	for (const struct entry *entry = file->entries; entry < file->entries + file->count;
	     entry++) {
		if (entry->number != number || strcmp(entry->section->name, section) != 0)
			continue;
		if (!key || (entry->key && strcmp(entry->key->name, key) == 0))
			return entry->line;
	}
	return 0;
}

static bool is_separator(char c)
{
	return c && strchr(BLANKS "-_", c);
}

/* Whether @typed begins with @name; if so, @rest is what follows. */
static bool begins_with(const char *typed, const char *name, const char **rest)
{
	for (; *name; name++) {
		if (is_separator(*name)) {
			while (is_separator(*typed))
				typed++;
		} else if (tolower((unsigned char)*typed++) != tolower((unsigned char)*name)) {
			return false;
		}
	}
	*rest = typed;
	return true;
}

/* Whether @typed is @name, or if @numbered is meant to be it and a number, which is then @rest. */
static bool matches(const char *typed, const char *name, bool numbered, const char **rest)
{
	if (!begins_with(typed, name, rest) ||
	    (**rest && (!numbered || isalpha((unsigned char)**rest))))
		return false;
	*rest += strspn(*rest, BLANKS "_");
	return true;
}

bool inifile_number(struct inifile *file, const struct inifile_key *key, const char *value,
		    void *field)
{
	return parse_number(value, key->min, key->max, field) ||
	       inifile_expected(file, "a whole number from %u to %u", key->min, key->max);
}

bool inifile_boolean(struct inifile *file, const struct inifile_key *key, const char *value,
		     void *field)
{
	(void)key;
	return parse_boolean(value, field) || inifile_expected(file, "on or off");
}

bool inifile_choice(struct inifile *file, const struct inifile_key *key, const char *value,
		    void *field)
{
	char list[INIFILE_ERROR_BYTES] = "";
	const char *rest;

	for (unsigned int i = 0; key->choices[i]; i++) {
		const char *joint = key->choices[i + 1] ? ", " : " or ";
		size_t used = strlen(list);

		if (matches(value, key->choices[i], false, &rest)) {
			*(unsigned int *)field = i;
			return true;
		}
		snprintf(list + used, sizeof(list) - used, "%s%s", i ? joint : "", key->choices[i]);
	}
	return inifile_expected(file, "%s", list);
}

bool inifile_slots(struct inifile *file, const struct inifile_key *key, const char *value,
		   void *field)
{
	(void)key;
	return parse_slots(value, field) ||
	       inifile_expected(file, "slots from 1 to %u, such as '3, 5-7'", IORAIL_MAX_SLOT);
}

bool inifile_text(struct inifile *file, const struct inifile_key *key, const char *value,
		  void *field)
{
	if (strlen(value) >= key->size)
		return inifile_expected(file, "at most %zu bytes", key->size - 1);
	snprintf(field, key->size, "%s", value);
	return true;
}

/* Notes @entry, which the file calls @typed, unless it repeats one from @first on. */
static bool add_entry(struct inifile *file, const struct entry *first, const struct entry *entry,
		      const char *typed)
{
	for (const struct entry *old = first; old < file->entries + file->count; old++) {
		if (old->section == entry->section && old->number == entry->number &&
		    old->key == entry->key && old->index == entry->index)
			return inifile_fail(file, file->line,
					    "expected '%s' only once, but it is also on line %u",
					    typed, old->line);
	}
	file->entries[file->count] = *entry;
	file->entries[file->count++].line = file->line;
	return true;
}

static bool begin_section(struct inifile *file, const char *typed)
{
	struct nearest nearest = { .typed = typed };
	struct entry entry = { 0 };
	const char *rest = "";

	for (entry.section = file->format->sections; entry.section->name; entry.section++) {
		if (matches(typed, entry.section->name, entry.section->last, &rest))
			break;
		nearest_offer(&nearest, entry.section->name);
	}
	if (!entry.section->name)
		return inifile_fail(file, file->line,
				    "unknown section [%s]; the nearest known one is [%s]", typed,
				    nearest.word);
	if (entry.section->last && !parse_number(rest, 1, entry.section->last, &entry.number))
		return inifile_fail(file, file->line, "expected [%s 1] to [%s %u], not [%s]",
				    entry.section->name, entry.section->name, entry.section->last,
				    typed);
	file->header = &file->entries[file->count];
	return add_entry(file, file->entries, &entry, typed);
}

/* The key of @section that @typed names, or NULL. */
static const struct inifile_key *find_key(const struct inifile_section *section, const char *typed,
					  const char **rest)
{
	for (const struct inifile_key *key = section->keys; key->name; key++) {
		if (matches(typed, key->name, false, rest))
			return key;
	}
	for (const struct inifile_key *key = section->keys; key->name; key++) {
		if (key->count && matches(typed, key->name, true, rest))
			return key;
	}
	return NULL;
}

static bool unknown_key(struct inifile *file, const char *typed)
{
	const struct inifile_section *here = file->header->section;
	struct nearest nearest = { .typed = typed };
	char elsewhere[INIFILE_MAX_LINE] = "";
	const char *rest;

	for (const struct inifile_key *key = here->keys; key->name; key++)
		nearest_offer(&nearest, key->name);
	for (const struct inifile_section *other = file->format->sections; other->name; other++) {
		if (!elsewhere[0] && find_key(other, typed, &rest))
			snprintf(elsewhere, sizeof(elsewhere), ", and [%s] has this one",
				 other->name);
	}
	return inifile_fail(file, file->line,
			    "unknown key '%s' in [%s]; the nearest known one is '%s'%s", typed,
			    here->name, nearest.word, elsewhere);
}

static bool store_key(struct inifile *file, const char *typed, const char *value)
{
	struct entry entry;
	const char *rest;
	char *field;

	if (!file->header)
		return inifile_fail(file, file->line, "expected a section such as [%s] before '%s'",
				    file->format->sections[0].name, typed);
	entry = *file->header;
	entry.key = find_key(entry.section, typed, &rest);
	if (!entry.key)
		return unknown_key(file, typed);
	if (entry.key->count && !parse_number(rest, 0, entry.key->count - 1, &entry.index))
		return inifile_fail(file, file->line, "expected '%s 0' to '%s %u', not '%s'",
				    entry.key->name, entry.key->name, entry.key->count - 1, typed);
	if (!add_entry(file, file->header, &entry, typed))
		return false;
	if (!*value)
		return inifile_fail(file, file->line, "%s: expected a value", typed);
	file->name = typed;
	file->value = value;
	field = file->target + entry.section->offset + entry.number * entry.section->size +
		entry.key->offset + entry.index * entry.key->size;
	return entry.key->parse(file, entry.key, value, field);
}

/* Copies @text without the blanks around it. */
static char *trim(char copy[INIFILE_MAX_LINE + 1], const char *text)
{
	size_t length;

	snprintf(copy, INIFILE_MAX_LINE + 1, "%s", text + strspn(text, BLANKS));
	for (length = strlen(copy); length && isspace((unsigned char)copy[length - 1]); length--)
		copy[length - 1] = '\0';
	return copy;
}

static int on_header(void *file, const char *section, const char *name, const char *value)
{
	char copy[INIFILE_MAX_LINE + 1];

	(void)name;
	(void)value;
	return begin_section(file, trim(copy, section));
}

static int on_key(void *file, const char *section, const char *name, const char *value)
{
	char copy[INIFILE_MAX_LINE + 1];
	size_t length = strlen(trim(copy, value));
	bool quoted = length >= 2 && strchr("\"'", copy[0]) && copy[length - 1] == copy[0];

	(void)section;
	if (quoted)
		copy[length - 1] = '\0';
	return store_key(file, name, copy + quoted);
}

/* inih would drop whatever follows the bracket. */
static bool is_whole_header(const char *line)
{
	const char *end = strchr(line, ']');

	if (!end || end - line > MAX_HEADER)
		return false;
	end += 1 + strspn(end + 1, BLANKS);
	return !*end || *end == ';' || *end == '#';
}

/* inih gets one line at a time, so that we know its number and none continues another. */
static bool read_line(struct inifile *file, const char *line)
{
	char probe[MAX_HEADER + sizeof("]\n=")];
	int failed = 1;

	if (strlen(line) > INIFILE_MAX_LINE)
		return inifile_fail(file, file->line, "expected a line of at most %d bytes",
				    INIFILE_MAX_LINE);
	line += strspn(line, BLANKS);
	if (*line != '[') {
		failed = ini_parse_string(line, on_key, file);
	} else if (is_whole_header(line)) {
		/* inih reports a section only along with a key. */
		snprintf(probe, sizeof(probe), "%.*s]\n=", (int)strcspn(line, "]"), line);
		failed = ini_parse_string(probe, on_header, file);
	}
	if (failed && !file->error[0])
		inifile_fail(file, file->line, "expected '[section]' or 'key = value', not '%s'",
			     line);
	return !failed;
}

static void set_up_inih(void)
{
	static char comment_prefixes[] = ";#";

	ini_max_line = INIFILE_MAX_LINE + 3;
	ini_inline_comment_prefixes = comment_prefixes;
}

static bool read_lines(struct inifile *file, char *text, size_t length)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	char *end = text + length;

	pthread_once(&once, set_up_inih);
	while (text < end) {
		char *line_end = strchrnul(text, '\n');

		file->line++;
		if (!*line_end && line_end < end)
			return inifile_fail(file, file->line, "expected text, not a NUL byte");
		*line_end = '\0';
		if (!read_line(file, text))
			return false;
		text = line_end + 1;
	}
	return true;
}

static bool check_required(struct inifile *file)
{
	for (const struct inifile_section *section = file->format->sections; section->name;
	     section++) {
		bool found = false;

		for (unsigned int number = 0; number <= section->last; number++) {
			unsigned int line = inifile_line_of(file, section->name, number, NULL);

			found |= line != 0;
			for (const struct inifile_key *key = section->keys; line && key->name;
			     key++) {
				if (key->required &&
				    !inifile_line_of(file, section->name, number, key->name))
					return inifile_fail(file, line,
							    "expected the key '%s' in this section",
							    key->name);
			}
		}
		if (section->required && !found)
			return inifile_fail(file, file->line ? file->line : 1,
					    "expected a section [%s%s] before the end of the file",
					    section->name, section->last ? " N" : "");
	}
	return true;
}

bool inifile_read(const char *path, const struct inifile_format *format, void *target,
		  char error[INIFILE_ERROR_BYTES])
{
	struct inifile file = { .path = path, .format = format, .target = target, .error = error };
	size_t length, lines = 1;
	char *text;
	int result = textfile_read(path, INIFILE_MAX_BYTES, &text, &length);
	bool good;

	error[0] = '\0';
	if (result == -EFBIG)
		return inifile_fail(&file, 0, "expected a file of at most %zu bytes",
				    INIFILE_MAX_BYTES);
	if (result == -EILSEQ)
		return inifile_fail(&file, 0, "its UTF-16 or UTF-32 is damaged; save it as UTF-8");
	if (result)
		return inifile_fail(&file, 0, "%s", strerror(-result));

	for (size_t i = 0; i < length; i++)
		lines += text[i] == '\n';
	file.entries = calloc(lines, sizeof(*file.entries));
	if (file.entries)
		good = read_lines(&file, text, length) && check_required(&file) &&
		       (!format->check || format->check(&file, target));
	else
		good = inifile_fail(&file, 0, "%s", strerror(ENOMEM));
	free(file.entries);
	free(text);
	return good;
}
