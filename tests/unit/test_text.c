// SPDX-License-Identifier: GPL-2.0
/* Numbers, hex and escaping. */
#include "common/hex.h"
#include "common/log.h"
#include "common/parse.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>

static void only_a_whole_number_in_range_is_one(void **state)
{
	static const char *const wrong[] = { "",
					     "-",
					     "0x",
					     "0x0x1",
					     "-1",
					     "1.0",
					     "1 000",
					     " 1",
					     "1e3",
					     "4294967296",
					     "18446744073709551617" };
	uint32_t number = 5;

	(void)state;
	for (size_t i = 0; i < sizeof(wrong) / sizeof(wrong[0]); i++)
		assert_false(parse_number(wrong[i], 0, UINT32_MAX, &number));
	assert_int_equal(number, 5);
	assert_true(parse_number("0XffffFFFF", 0, UINT32_MAX, &number));
	assert_int_equal(number, UINT32_MAX);
}

static void hex_is_whole_bytes_in_order(void **state)
{
	char text[HEX_TEXT_BYTES(2)];
	uint8_t data[2];

	(void)state;
	assert_int_equal(hex_parse(" 01 aF", data, 2), 2);
	assert_memory_equal(data, "\x01\xaf", 2);
	assert_string_equal(hex_format(text, data, 2), "01af");
	assert_int_equal(hex_parse("012", data, 2), -EINVAL);
	assert_int_equal(hex_parse("0 1", data, 2), -EINVAL);
	assert_int_equal(hex_parse("010203", data, 2), -E2BIG);
}

static void escaping_keeps_text_and_disarms_the_rest(void **state)
{
	char text[64];

	(void)state;
	assert_string_equal(log_escape(text, sizeof(text), "Förder€ 🙂"), "Förder€ 🙂");
	assert_string_equal(log_escape(text, sizeof(text), "\n\x1b\x7f\xc2\x9b\xc0\x8a\xe2\x82"),
			    "\\x0a\\x1b\\x7f\\xc2\\x9b\\xc0\\x8a\\xe2\\x82");
	assert_string_equal(log_escape(text, 6, "ab\n"), "ab");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_a_whole_number_in_range_is_one),
		cmocka_unit_test(hex_is_whole_bytes_in_order),
		cmocka_unit_test(escaping_keeps_text_and_disarms_the_rest),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
