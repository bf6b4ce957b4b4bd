// SPDX-License-Identifier: GPL-2.0
/* The cycle's thread, its deadlines and its measurements. */
#include <glob.h>
#include <sched.h>

#include "support/harness.h"

/* The id of the rail's thread, or 0. */
static pid_t cycle_thread(const struct rig *rig)
{
	const char *wanted = text("iorail%u\n", rig->number);
	pid_t found = 0;
	glob_t tasks;

	REQUIRE(glob("/proc/[0-9]*/comm", 0, NULL, &tasks) == 0);
	for (size_t i = 0; i < tasks.gl_pathc; i++) {
		FILE *file = fopen(tasks.gl_pathv[i], "r");
		char name[64];

		if (!file)
			continue;
		if (fgets(name, sizeof(name), file) && strcmp(name, wanted) == 0)
			found = (pid_t)strtol(tasks.gl_pathv[i] + strlen("/proc/"), NULL, 10);
		fclose(file);
	}
	globfree(&tasks);
	return found;
}

TEST(the_thread_is_real_time_and_goes_with_its_rail)
{
	struct rig rig = idle_rig();
	pid_t thread = cycle_thread(&rig);

	ASSERT_NE(0, thread);
	EXPECT_EQ(SCHED_FIFO, sched_getscheduler(thread));
	MUST(call(rig.provider->fd, IORAIL_USER_DESTROY, NULL));
	EXPECT_TRUE(EVENTUALLY(cycle_thread(&rig) == 0));
}

/* Each deadline is either kept or counted, however late the cycles were. */
static bool accounts_for_its_deadlines(const struct rig *rig, unsigned int cycles)
{
	struct iorail_status first = status_of(rig->owner), last;
	int64_t deadlines, drift_ns;

	run_cycles(rig->owner, cycles);
	last = status_of(rig->owner);
	deadlines =
		(int64_t)(last.cycle - first.cycle + last.timing.overruns - first.timing.overruns);
	drift_ns = (int64_t)(last.time_ns - first.time_ns) - deadlines * last.cycle_us * 1000;
	return llabs(drift_ns) <= (int64_t)last.cycle_us * 2000;
}

TEST(deadlines_are_absolute)
{
	struct rig rig = idle_rig();

	/* A try fails only if it begins or ends on a cycle that was held up. */
	EXPECT_TRUE(EVENTUALLY(accounts_for_its_deadlines(&rig, 300)));
}

TEST(a_stalled_cycle_is_measured_and_its_deadlines_count_as_overruns)
{
	const struct sched_param above_the_cycle = { .sched_priority = 99 };
	const uint64_t stall_ms = 50;
	struct rig rig = idle_rig();
	struct iorail_timing timing;
	cpu_set_t first_cpu;

	CPU_ZERO(&first_cpu);
	CPU_SET(0, &first_cpu);
	ASSERT_EQ(0, sched_setaffinity(cycle_thread(&rig), sizeof(first_cpu), &first_cpu));
	ASSERT_EQ(0, sched_setaffinity(0, sizeof(first_cpu), &first_cpu));
	MUST(set_cycle(rig.owner, 1000));
	run_cycles(rig.owner, 10);
	ASSERT_EQ(0, sched_setscheduler(0, SCHED_FIFO, &above_the_cycle));
	for (uint64_t end = monotonic_ns() + stall_ms * NS_PER_MS; monotonic_ns() < end;)
		continue;
	ASSERT_EQ(0, sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){ 0 }));
	run_cycles(rig.owner, 3);

	timing = status_of(rig.owner).timing;
	EXPECT_LE(stall_ms - 2, timing.overruns);
	EXPECT_LE(stall_ms - 2, shown_number(&rig, RAIL, "overruns"));
	EXPECT_LE(stall_ms * NS_PER_MS, timing.period_max_ns);
	EXPECT_LE((stall_ms - 2) * NS_PER_MS, (uint64_t)timing.late_max_ns + timing.work_max_ns);
	EXPECT_LT(timing.period_min_ns, timing.period_mean_ns);
	EXPECT_LT(timing.period_mean_ns, timing.period_max_ns);
	EXPECT_LT(timing.late_mean_ns, timing.late_max_ns);
	EXPECT_LT(0, timing.work_mean_ns);
	EXPECT_LT(timing.work_mean_ns, timing.work_max_ns);

	MUST(set_cycle(rig.owner, IORAIL_CYCLE_MAX_US));
	EXPECT_EQ(0, status_of(rig.owner).timing.overruns);
}

TEST(the_cycle_time_takes_effect)
{
	const uint32_t cycle_us = 20000;
	struct rig rig = idle_rig();
	uint64_t set_ns = monotonic_ns();

	ASSERT_EQ(0, set_cycle(rig.owner, cycle_us));
	EXPECT_EQ(cycle_us, status_of(rig.owner).cycle_us);
	run_cycles(rig.owner, 12);
	EXPECT_LE(set_ns + NS_PER_US * cycle_us * 10, monotonic_ns());
}

TEST(the_shortest_cycle_carries_data)
{
	struct rig rig = idle_rig();

	ASSERT_EQ(0, set_cycle(rig.owner, IORAIL_CYCLE_MIN_US));
	drive(rig.owner);
	set_inputs(rig.provider, DI, "0180");
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_ON));
	EXPECT_STREQ("0180", inputs_of(rig.owner, DI));
}

TEST_HARNESS_MAIN
