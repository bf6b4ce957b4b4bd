// SPDX-License-Identifier: GPL-2.0
/*
 * The real-time thread. It runs scans as well as cycles, so the safe state that
 * goes before a scan is delivered at its priority and not at the caller's.
 */
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/sched.h>
#include <linux/sched/task.h>

#include "rail.h"
#include "trace.h"

static void iorail_trace_frame(struct iorail_rail *rail, u64 deadline, u64 end)
{
	const struct iorail_frame *frame = &rail->frame;
	unsigned int slot;

	trace_iorail_cycle(iorail_number(rail), frame, deadline, end);
	if (!trace_iorail_data_enabled())
		return;

	/* Only this thread changes a module's sizes, and driven ones are within bounds. */
	iorail_for_each_slot(slot, frame->drive)
		trace_iorail_data(iorail_number(rail), frame, slot,
				  rail->image->modules[slot].output.size,
				  frame->answered & IORAIL_SLOT_BIT(slot) ?
					rail->image->modules[slot].input.size : 0);
}

static void iorail_run_cycle(struct iorail_rail *rail)
{
	struct iorail_engine *engine = &rail->engine;
	struct iorail_lamps lamps;
	u64 deadline, end;
	bool work_due;

	spin_lock(&rail->lock);
	deadline = iorail_engine_deadline(engine);
	iorail_engine_begin_cycle(engine, &rail->frame, ktime_get_ns());
	spin_unlock(&rail->lock);

	rail->ops->exchange(rail->context, &rail->frame);
	iorail_switches_report(rail->switches, &rail->frame);

	spin_lock(&rail->lock);
	end = ktime_get_ns();
	iorail_engine_end_cycle(engine, &rail->frame, end);
	work_due = iorail_engine_has_chore(engine, end) || iorail_engine_wants_scan(engine, end);
	lamps = rail->image->status.lamps;
	spin_unlock(&rail->lock);

	iorail_leds_show(rail->leds, &lamps);
	iorail_trace_frame(rail, deadline, end);
	if (work_due)
		queue_work(system_long_wq, &rail->chore_work);
}

static void iorail_end_scan_request(struct iorail_rail *rail)
{
	spin_lock(&rail->lock);
	rail->scan_requested = false;
	spin_unlock(&rail->lock);
	wake_up_all(&rail->progress);
}

static void iorail_run_scan(struct iorail_rail *rail)
{
	u32 wanted_us;

	spin_lock(&rail->lock);
	iorail_engine_begin_scan(&rail->engine, ktime_get_ns());
	spin_unlock(&rail->lock);
	iorail_run_cycle(rail);

	memset(&rail->scan, 0, sizeof(rail->scan));
	rail->ops->scan(rail->context, &rail->scan);

	spin_lock(&rail->lock);
	wanted_us = rail->image->status.cycle_us;
	iorail_engine_end_scan(&rail->engine, &rail->scan, ktime_get_ns());
	spin_unlock(&rail->lock);

	if (wanted_us < rail->scan.min_cycle_us)
		dev_warn_ratelimited(&rail->dev, "cycle of %u us refused: this rack needs %u us\n",
				     wanted_us, rail->scan.min_cycle_us);
	iorail_end_scan_request(rail);
}

static int iorail_thread(void *data)
{
	struct iorail_rail *rail = data;

	for (;;) {
		ktime_t deadline;
		bool scan;

		/* Before looking, so that a kick from here on cuts the sleep short. */
		set_current_state(TASK_IDLE);
		if (kthread_should_stop())
			break;

		spin_lock(&rail->lock);
		scan = rail->scan_requested;
		deadline = ns_to_ktime(iorail_engine_deadline(&rail->engine));
		spin_unlock(&rail->lock);

		if (!scan && schedule_hrtimeout(&deadline, HRTIMER_MODE_ABS))
			continue;

		__set_current_state(TASK_RUNNING);
		if (scan)
			iorail_run_scan(rail);
		else
			iorail_run_cycle(rail);
	}

	__set_current_state(TASK_RUNNING);
	iorail_run_cycle(rail);
	return 0;
}

int iorail_start_thread(struct iorail_rail *rail)
{
	struct task_struct *thread;

	thread = kthread_create(iorail_thread, rail, "%s", dev_name(&rail->dev));
	if (IS_ERR(thread))
		return PTR_ERR(thread);

	/* A file may still kick it after it has ended. */
	rail->thread = get_task_struct(thread);
	sched_set_fifo(thread);
	return 0;
}

/* The engine has been stopped, so the thread's last cycle carries the safe state. */
void iorail_stop_thread(struct iorail_rail *rail)
{
	kthread_stop(rail->thread);
	iorail_end_scan_request(rail);
}

/* Makes the thread look at its deadline and requests again. The first kick starts it. */
void iorail_kick_thread(struct iorail_rail *rail)
{
	wake_up_process(rail->thread);
}

int iorail_scan_in_thread(struct iorail_rail *rail)
{
	bool gone;

	lockdep_assert_held(&rail->slow_lock);

	spin_lock(&rail->lock);
	gone = iorail_state(rail) == IORAIL_GONE;
	rail->scan_requested = !gone;
	spin_unlock(&rail->lock);
	if (gone)
		return -ENODEV;

	iorail_kick_thread(rail);
	wait_event(rail->progress, !READ_ONCE(rail->scan_requested));
	return 0;
}
