// SPDX-License-Identifier: GPL-2.0
#include "sim/signals.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "common/clock.h"

static struct signal parse(const char *text)
{
	struct signal signal;

	assert_null(signal_parse(text, &signal));
	return signal;
}

static int64_t value(const char *text, uint64_t time_ms)
{
	struct signal signal = parse(text);

	return signal_value(&signal, time_ms * NS_PER_MS);
}

static bool fits(const char *text, unsigned int bits)
{
	struct signal signal = parse(text);

	return signal_fits(&signal, bits);
}

static void a_ramp_reaches_both_ends_and_starts_again(void **state)
{
	(void)state;
	assert_int_equal(value("ramp 0 9 100", 9), 0);
	assert_int_equal(value("ramp 0 9 100", 10), 1);
	assert_int_equal(value("ramp 0 9 100", 99), 9);
	assert_int_equal(value("ramp 0 9 100", 100), 0);
	assert_int_equal(value("RAMP  4 -5\t100", 99), -5);
	assert_int_equal(value("ramp 0 0xffffffff 86400000", 43200000), 0x80000000);
}

static void a_sine_starts_in_the_middle_and_rises(void **state)
{
	(void)state;
	assert_int_equal(value("sine -1000 1000 1200", 0), 0);
	assert_int_equal(value("sine -1000 1000 1200", 100), 500);
	assert_int_equal(value("sine -1000 1000 1200", 300), 1000);
	assert_int_equal(value("sine -1000 1000 1200", 1200000900), -1000);
}

static void a_pulse_is_high_for_its_width_or_half_its_period(void **state)
{
	(void)state;
	assert_int_equal(value("pulse 2 7 100", 49), 7);
	assert_int_equal(value("pulse 2 7 100", 50), 2);
	assert_int_equal(value("pulse 2 7 100 1", 100), 7);
	assert_int_equal(value("pulse 2 7 100 1", 101), 2);
}

static void values_fit_as_signed_or_as_unsigned_but_not_as_both(void **state)
{
	(void)state;
	assert_true(fits("ramp 65535 0 1", 16));
	assert_true(fits("ramp -32768 32767 1", 16));
	assert_false(fits("ramp 0 65536 1", 16));
	assert_false(fits("ramp -1 32768 1", 16));
	assert_false(fits("ramp -1 0 1", 1));
}

static void anything_else_is_refused(void **state)
{
	static const char *const texts[] = { "",
					     "saw 0 1 1",
					     "ramp 0 1",
					     "ramp 0 1 0",
					     "ramp 0 1.5 10",
					     "ramp 0 1 86400001",
					     "sine 0 1 10 5",
					     "pulse 0 1 10 10",
					     "pulse 0 1 10 5 5",
					     "wire 1",
					     "wire 64 0",
					     "wire 1 0 0" };
	struct signal signal;

	(void)state;
	for (size_t i = 0; i < sizeof(texts) / sizeof(texts[0]); i++)
		assert_non_null(signal_parse(texts[i], &signal));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_ramp_reaches_both_ends_and_starts_again),
		cmocka_unit_test(a_sine_starts_in_the_middle_and_rises),
		cmocka_unit_test(a_pulse_is_high_for_its_width_or_half_its_period),
		cmocka_unit_test(values_fit_as_signed_or_as_unsigned_but_not_as_both),
		cmocka_unit_test(anything_else_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
