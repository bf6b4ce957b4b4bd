// SPDX-License-Identifier: GPL-2.0
#include "common/inifile.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <uchar.h>
#include <unistd.h>

struct unit {
	uint32_t size;
	uint32_t taps[4];
};

struct settings {
	uint32_t max_speed;
	bool enabled;
	unsigned int parity;
	char name[8];
	struct unit units[13];
};

static const char *const parities[] = { "none", "even", "odd", NULL };

static const struct inifile_key main_keys[] = {
	{ "max_speed", inifile_number, INIFILE_FIELD(struct settings, max_speed), .min = 1,
	  .max = 500 },
	{ "enabled", inifile_boolean, INIFILE_FIELD(struct settings, enabled) },
	{ "parity", inifile_choice, INIFILE_FIELD(struct settings, parity), .choices = parities },
	{ "name", inifile_text, INIFILE_FIELD(struct settings, name) },
	{ 0 },
};

static const struct inifile_key unit_keys[] = {
	{ "size", inifile_number, INIFILE_FIELD(struct unit, size), .max = 9, .required = true },
	{ "tap", inifile_number, INIFILE_FIELD(struct unit, taps[0]), .max = 9, .count = 4 },
	{ 0 },
};

static const struct inifile_section sections[] = {
	{ "main", main_keys, .required = true },
	{ "unit", unit_keys, INIFILE_FIELD(struct settings, units[0]), .last = 12 },
	{ 0 },
};

static bool check(struct inifile *file, void *target)
{
	const struct settings *read = target;

	return read->units[1].size != 9 ||
	       inifile_fail(file, inifile_line_of(file, "unit", 1, "size"), "too large");
}

static const struct inifile_format format = { sections, check };
static struct settings settings;

/* Reads the bytes as a file, and returns what follows its name in the error, or "". */
static const char *read_bytes(const void *bytes, size_t size)
{
	static char error[INIFILE_ERROR_BYTES];
	int fd = memfd_create("ini", 0);
	char path[32];
	bool good;

	assert_int_equal(write(fd, bytes, size), size);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	memset(&settings, 0, sizeof(settings));
	good = inifile_read(path, &format, &settings, error);
	close(fd);
	if (good)
		return "";
	assert_memory_equal(error, path, strlen(path));
	return error + strlen(path);
}

static const char *read_text(const char *text)
{
	return read_bytes(text, strlen(text));
}

#define CLEAN                                                                                      \
	"[main]\nmax_speed = 10\nenabled = on\nparity = odd\nname = a;b\n[unit 12]\nsize = "       \
	"3\ntap 2 = 7\n"

static void assert_clean(const char *error)
{
	assert_string_equal(error, "");
	assert_int_equal(settings.max_speed, 10);
	assert_true(settings.enabled);
	assert_int_equal(settings.parity, 2);
	assert_string_equal(settings.name, "a;b");
	assert_int_equal(settings.units[12].size, 3);
	assert_int_equal(settings.units[12].taps[2], 7);
}

static void spelling_and_layout_do_not_matter(void **state)
{
	(void)state;
	assert_clean(read_text(CLEAN));
	assert_clean(read_text("\xef\xbb\xbf" CLEAN));
	assert_clean(read_text(
		"; caf\xe9\r\n[ MAIN ] ; note\r\nMax-Speed=010\r\n  enabled\t=\tYes # note\r\n"
		"\tPARITY : Odd\r\n\r\n  name = \"a;b\" ; note\r[Unit12]\r"
		"size\xc2\xa0=\xc2\xa0"
		"0x3\rtap_2 = 7"));
}

static void wide_encodings_are_read_in_either_byte_order(void **state)
{
	static const char32_t utf32[] = U"\ufeff" CLEAN;
	char16_t utf16[] = u"\ufeff" CLEAN;

	(void)state;
	assert_clean(read_bytes(utf32, sizeof(utf32) - 4));
	for (int order = 0; order < 2; order++) {
		assert_clean(read_bytes(utf16, sizeof(utf16) - 2));
		assert_clean(read_bytes(utf16 + 1, sizeof(utf16) - 4));
		assert_non_null(strstr(read_bytes(utf16, sizeof(utf16) - 3), "damaged"));
		for (size_t i = 0; i < sizeof(utf16) / 2; i++)
			utf16[i] = __builtin_bswap16(utf16[i]);
	}
}

static void mistakes_are_named_with_their_line(void **state)
{
	static const char *const cases[][2] = {
		{ "", ":1: expected a section [main] before the end of the file" },
		{ "name = x", ":1: expected a section such as [main] before 'name'" },
		{ "[main]\n[mian]", ":2: unknown section [mian]; the nearest known one is [main]" },
		{ "[]", ":1: unknown section []; the nearest known one is [main]" },
		{ "[main", ":1: expected '[section]' or 'key = value', not '[main'" },
		{ "[main] name=x",
		  ":1: expected '[section]' or 'key = value', not '[main] name=x'" },
		{ "[main]\nname = a\n  b", ":3: expected '[section]' or 'key = value', not 'b'" },
		{ "[main]\n\n[MAIN]", ":3: expected 'MAIN' only once, but it is also on line 1" },
		{ "[main]\nname=a\nName=a",
		  ":3: expected 'Name' only once, but it is also on line 2" },
		{ "[main]\npartiy=odd",
		  ":2: unknown key 'partiy' in [main]; the nearest known one is 'parity'" },
		{ "[main]\nsize=1", ":2: unknown key 'size' in [main]; the nearest known one is "
				    "'name', and [unit] has this one" },
		{ "[main]\nname = ; none", ":2: name: expected a value" },
		{ "[main]\nname = 12345678", ":2: name: expected at most 7 bytes, not '12345678'" },
		{ "[main]\nenabled = 2", ":2: enabled: expected on or off, not '2'" },
		{ "[main]\nparity = o", ":2: parity: expected none, even or odd, not 'o'" },
		{ "[main]\nmax_speed = 501",
		  ":2: max_speed: expected a whole number from 1 to 500, not '501'" },
		{ "[unit]", ":1: expected [unit 1] to [unit 12], not [unit]" },
		{ "[unit -1]", ":1: expected [unit 1] to [unit 12], not [unit -1]" },
		{ "[unit 13]", ":1: expected [unit 1] to [unit 12], not [unit 13]" },
		{ "[unit 1]\ntap 4 = 0", ":2: expected 'tap 0' to 'tap 3', not 'tap 4'" },
		{ "[main]\n[unit 2]", ":2: expected the key 'size' in this section" },
		{ "[unit 1]\nsize = 9\n[main]", ":2: too large" },
	};

	(void)state;
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++)
		assert_string_equal(read_text(cases[i][0]), cases[i][1]);
	assert_string_equal(read_bytes("[main]\nname=a\0b", 15),
			    ":2: expected text, not a NUL byte");
}

static void nothing_is_cut_short(void **state)
{
	static char text[INIFILE_MAX_BYTES + 1];

	(void)state;
	snprintf(text, sizeof(text), "[main]\nmax_speed =%*d\n", INIFILE_MAX_LINE - 11, 123);
	assert_string_equal(read_text(text), "");
	assert_int_equal(settings.max_speed, 123);
	snprintf(text, sizeof(text), "[main]\nmax_speed =%*d\n", INIFILE_MAX_LINE - 10, 123);
	assert_string_equal(read_text(text), ":2: expected a line of at most 1000 bytes");
	for (int width = 40; width < 50; width++) {
		snprintf(text, sizeof(text), "[main]\n[unit%*d]\nsize = 1\n", width, 12);
		assert_true(*read_text(text) || settings.units[12].size == 1);
	}
	memset(text + snprintf(text, sizeof(text), "[main]"), '\n', sizeof(text) - 6);
	assert_string_equal(read_bytes(text, INIFILE_MAX_BYTES), "");
	assert_string_equal(read_bytes(text, sizeof(text)),
			    ": expected a file of at most 262144 bytes");
}

static void an_unreadable_file_is_named(void **state)
{
	char error[INIFILE_ERROR_BYTES];

	(void)state;
	assert_false(inifile_read("/", &format, &settings, error));
	assert_string_equal(error, "/: Is a directory");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(spelling_and_layout_do_not_matter),
		cmocka_unit_test(wide_encodings_are_read_in_either_byte_order),
		cmocka_unit_test(mistakes_are_named_with_their_line),
		cmocka_unit_test(nothing_is_cut_short),
		cmocka_unit_test(an_unreadable_file_is_named),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
