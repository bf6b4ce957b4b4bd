// SPDX-License-Identifier: GPL-2.0
/* Deadlines and measurements, to the nanosecond, which a real clock does not allow. */
#include "paper_rail.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

#include "common/clock.h"

static int start_rail(void **state)
{
	const struct iorail_module di8 = { .id = 1, .input = { IORAIL_DATA_BYTE, 1, 8, 1, 0 } };
	struct paper_rail *rail = paper_rail_new(&(struct iorail_rack){ .label = "clock" });

	paper_plug(rail, 1, &di8);
	paper_scan(rail);
	*state = rail;
	return iorail_engine_set_cycle(&rail->engine, 1000, rail->now);
}

static int free_rail(void **state)
{
	free(*state);
	return 0;
}

static void cycle_late_by(struct paper_rail *rail, u64 ns)
{
	rail->now = iorail_engine_deadline(&rail->engine) + ns;
	paper_cycle(rail);
}

static void lateness_does_not_move_the_deadlines(void **state)
{
	struct paper_rail *rail = *state;
	const struct iorail_timing *timing = &rail->image.status.timing;
	u64 start = rail->now;

	rail->exchange_ns = 5000;
	cycle_late_by(rail, 0);
	cycle_late_by(rail, 300000);
	cycle_late_by(rail, 0);

	assert_int_equal(iorail_engine_deadline(&rail->engine), start + 3 * NS_PER_MS);
	assert_int_equal(timing->period_min_ns, 700000);
	assert_int_equal(timing->period_mean_ns, 1000000);
	assert_int_equal(timing->period_max_ns, 1300000);
	assert_int_equal(timing->late_mean_ns, 100000);
	assert_int_equal(timing->late_max_ns, 300000);
	assert_int_equal(timing->work_mean_ns, 5000);
	assert_int_equal(timing->overruns, 0);
}

static void each_skipped_deadline_is_one_overrun(void **state)
{
	struct paper_rail *rail = *state;
	u64 start = rail->now;

	rail->exchange_ns = 2500000;
	paper_cycle(rail);

	assert_int_equal(rail->image.status.timing.overruns, 2);
	assert_int_equal(iorail_engine_deadline(&rail->engine), start + 3 * NS_PER_MS);
}

static void a_stall_of_many_seconds_saturates(void **state)
{
	struct paper_rail *rail = *state;

	paper_cycle(rail);
	cycle_late_by(rail, 10 * NS_PER_S);

	assert_int_equal(rail->image.status.timing.period_max_ns, 0xffffffff);
	assert_int_equal(rail->image.status.timing.overruns, 10000);
}

static void a_scan_raises_the_cycle_to_what_the_backplane_can_keep(void **state)
{
	struct paper_rail *rail = *state;

	rail->min_cycle_us = 4200;
	paper_scan(rail);

	assert_int_equal(rail->image.status.cycle_us, 4200);
	assert_int_equal(iorail_engine_set_cycle(&rail->engine, 4199, rail->now), -ERANGE);
	assert_int_equal(iorail_engine_set_cycle(&rail->engine, 4200, rail->now), 0);
}

static void a_rack_that_no_cycle_can_carry_is_too_much_data(void **state)
{
	struct paper_rail *rail = *state;

	rail->min_cycle_us = IORAIL_CYCLE_MAX_US + 1;
	paper_scan(rail);

	assert_int_equal(rail->image.status.state, IORAIL_TOO_MUCH_DATA);
}

#define ON_A_RAIL(test) cmocka_unit_test_setup_teardown(test, start_rail, free_rail)

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_A_RAIL(lateness_does_not_move_the_deadlines),
		ON_A_RAIL(each_skipped_deadline_is_one_overrun),
		ON_A_RAIL(a_stall_of_many_seconds_saturates),
		ON_A_RAIL(a_scan_raises_the_cycle_to_what_the_backplane_can_keep),
		ON_A_RAIL(a_rack_that_no_cycle_can_carry_is_too_much_data),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
