// SPDX-License-Identifier: GPL-2.0
/* The cycle's deadlines, and measuring how they are kept. */
#include "internal.h"

static u32 saturate(u64 ns)
{
	return ns > 0xffffffff ? 0xffffffff : (u32)ns;
}

/* After a pause that is not the cycle's doing: the next is due now, and no overrun. */
void iorail_clock_resume(struct iorail_engine *engine)
{
	engine->clock.deadline = engine->now;
	engine->clock.measuring = false;
	engine->clock.has_previous = false;
}

void iorail_clock_restart(struct iorail_engine *engine, u32 cycle_us)
{
	struct iorail_status *status = &iorail_edit_image(engine)->status;

	status->cycle_us = cycle_us;
	memset(&status->timing, 0, sizeof(status->timing));
	memset(&engine->clock, 0, sizeof(engine->clock));
	iorail_clock_resume(engine);
}

void iorail_clock_begin(struct iorail_engine *engine)
{
	engine->clock.started = engine->now;
	engine->clock.measuring = engine->now >= engine->clock.deadline;
}

static void measure(u64 ns, u64 count, u64 *sum, u32 *mean, u32 *longest)
{
	*sum += ns;
	*mean = saturate(iorail_divide(*sum, count));
	if (ns > *longest)
		*longest = saturate(ns);
}

void iorail_clock_end(struct iorail_engine *engine)
{
	struct iorail_status *status = &iorail_edit_image(engine)->status;
	struct iorail_timing *timing = &status->timing;
	struct iorail_clock *clock = &engine->clock;
	u64 cycle_ns = status->cycle_us * IORAIL_NS_PER_US;

	if (!clock->measuring)
		return;

	clock->cycles++;
	measure(clock->started - clock->deadline, clock->cycles, &clock->late_sum,
		&timing->late_mean_ns, &timing->late_max_ns);
	measure(engine->now - clock->started, clock->cycles, &clock->work_sum,
		&timing->work_mean_ns, &timing->work_max_ns);

	if (clock->has_previous) {
		u64 period = clock->started - clock->previous_start;

		if (!clock->periods || period < timing->period_min_ns)
			timing->period_min_ns = saturate(period);
		measure(period, ++clock->periods, &clock->period_sum,
			&timing->period_mean_ns, &timing->period_max_ns);
	}
	clock->previous_start = clock->started;
	clock->has_previous = true;

	/* Deadlines stay on their grid. Catching up would only send a burst of cycles. */
	clock->deadline += cycle_ns;
	if (engine->now >= clock->deadline) {
		u64 skipped = iorail_divide(engine->now - clock->deadline, cycle_ns) + 1;

		timing->overruns += skipped;
		clock->deadline += skipped * cycle_ns;
	}
}

u64 iorail_engine_deadline(const struct iorail_engine *engine)
{
	return engine->clock.deadline;
}

int iorail_engine_set_cycle(struct iorail_engine *engine, u32 cycle_us, u64 now)
{
	const struct iorail_status *status = &engine->image->status;

	if (status->state == IORAIL_GONE)
		return -ENODEV;
	if (cycle_us < status->min_cycle_us || cycle_us > IORAIL_CYCLE_MAX_US)
		return -ERANGE;

	engine->now = now;
	iorail_clock_restart(engine, cycle_us);
	iorail_publish(engine);
	return 0;
}
