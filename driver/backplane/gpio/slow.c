// SPDX-License-Identifier: GPL-2.0
/*
 * Slots whose hardware sleeps. Each has a thread, so that none waits for another,
 * and the cycle only trades the newest data with it. A transfer counts from when
 * it began until the slot's timeout, so one that hangs silences the slot.
 */
#include <linux/jiffies.h>
#include <linux/kthread.h>
#include <linux/ktime.h>
#include <linux/sched.h>

#include "gpio.h"

#define RETRY_NS	(20 * NSEC_PER_MSEC)

/* On top of its timeout, for a converter that powers up or calibrates at its first use. */
#define WARM_UP_MS	2000

static void iorail_gpio_note_result(struct iorail_gpio_slot *slot, bool was_live, int err)
{
	struct iorail_gpio_slow *slow = &slot->slow;
	bool starting = !completion_done(&slow->started);

	if (err && (was_live || starting))
		dev_warn_ratelimited(slot->dev, "%s: cannot %s: %pe\n", slot->name,
				     slot->is_output ? "write" : "read", ERR_PTR(err));
	if (starting && (err || ktime_get_ns() < slow->expires_ns))
		complete_all(&slow->started);
}

static int iorail_gpio_sample(struct iorail_gpio_slot *slot)
{
	struct iorail_gpio_slow *slow = &slot->slow;
	u8 inputs[IORAIL_SLOT_BYTES] = {};
	u64 began = ktime_get_ns();
	bool was_live = began < slow->expires_ns;
	int err;

	err = slot->read(slot, inputs, was_live);

	spin_lock(&slow->lock);
	memcpy(slow->data, inputs, sizeof(inputs));
	slow->expires_ns = err ? 0 : began + slow->timeout_ns;
	spin_unlock(&slow->lock);

	iorail_gpio_note_result(slot, was_live, err);
	return err;
}

static int iorail_gpio_input_thread(void *data)
{
	struct iorail_gpio_slot *slot = data;
	struct iorail_gpio_slow *slow = &slot->slow;

	while (!READ_ONCE(slow->stopping)) {
		u64 pause = slow->interval_ns;

		if (iorail_gpio_sample(slot))
			pause = max_t(u64, pause, RETRY_NS);
		wait_event_interruptible_hrtimeout(slow->wake, READ_ONCE(slow->stopping),
						   ns_to_ktime(pause));
	}
	kthread_complete_and_exit(&slow->stopped, 0);
}

static void iorail_gpio_take_outputs(struct iorail_gpio_slot *slot, u32 *values)
{
	unsigned int width = slot->channel_bits / BITS_PER_BYTE;
	struct iorail_gpio_slow *slow = &slot->slow;
	unsigned int i;

	spin_lock(&slow->lock);
	WRITE_ONCE(slow->changed, false);
	for (i = 0; i < slot->channels; i++) {
		__le32 word = 0;

		if (iorail_gpio_is_digital(slot)) {
			values[i] = (slow->data[i / BITS_PER_BYTE] >> i % BITS_PER_BYTE) & 1;
		} else {
			memcpy(&word, slow->data + i * width, width);
			values[i] = le32_to_cpu(word);
		}
	}
	spin_unlock(&slow->lock);
}

/* Writing an unchanged output shows that its controller lives, and restores one that was reset. */
static u64 iorail_gpio_repeat_at(const struct iorail_gpio_slow *slow, unsigned int channel)
{
	const struct iorail_gpio_write *last = &slow->writes[channel];

	return last->began_ns + (last->done ? slow->timeout_ns / 2 : RETRY_NS);
}

/*
 * Returns the channel to write next, or -1. Channels that go off come first, and no
 * line goes on while another cannot be turned off: the two may be a motor's forward
 * and reverse. The rest take turns.
 */
static int iorail_gpio_choose(const struct iorail_gpio_slot *slot, const u32 *values, u64 now)
{
	const struct iorail_gpio_write *writes = slot->slow.writes;
	bool stuck = false;
	int i, next = -1;

	for (i = 0; i < slot->channels; i++) {
		if (values[i])
			continue;
		if (writes[i].owed || writes[i].value)
			return i;
		if (!writes[i].done && iorail_gpio_is_digital(slot))
			stuck = true;
	}

	for (i = 0; i < slot->channels; i++) {
		bool due = writes[i].owed || writes[i].value != values[i] ||
			   now >= iorail_gpio_repeat_at(&slot->slow, i);

		if (!due || (stuck && values[i]))
			continue;
		if (next < 0 || writes[i].began_ns < writes[next].began_ns)
			next = i;
	}
	return next;
}

static u64 iorail_gpio_outputs_expiry(const struct iorail_gpio_slot *slot)
{
	const struct iorail_gpio_write *writes = slot->slow.writes;
	u64 oldest = U64_MAX;
	unsigned int i;

	for (i = 0; i < slot->channels; i++) {
		if (!writes[i].done)
			return 0;
		oldest = min(oldest, writes[i].began_ns);
	}
	return oldest + slot->slow.timeout_ns;
}

/* One channel at a time, so that each gets the newest value. Returns false if none is due. */
static bool iorail_gpio_write_next(struct iorail_gpio_slot *slot, u64 now)
{
	struct iorail_gpio_slow *slow = &slot->slow;
	u32 values[IORAIL_GPIO_MAX_CHANNELS];
	struct iorail_gpio_write *write;
	bool was_live = slow->expires_ns;
	int channel, err;
	u64 expiry;

	iorail_gpio_take_outputs(slot, values);
	channel = iorail_gpio_choose(slot, values, now);
	if (channel < 0)
		return false;

	write = &slow->writes[channel];
	write->value = values[channel];
	write->began_ns = ktime_get_ns();
	write->owed = false;
	err = slot->write(slot, channel, write->value);
	write->done = !err;
	expiry = iorail_gpio_outputs_expiry(slot);

	spin_lock(&slow->lock);
	slow->expires_ns = expiry;
	spin_unlock(&slow->lock);

	iorail_gpio_note_result(slot, was_live, err);
	return true;
}

static void iorail_gpio_write_last(struct iorail_gpio_slot *slot)
{
	struct iorail_gpio_slow *slow = &slot->slow;
	unsigned int i;

	for (i = 0; i < slot->channels; i++)
		slow->writes[i].owed = !slow->writes[i].done;

	/* At time 0 no repetition is due, so this ends. */
	while (iorail_gpio_write_next(slot, 0))
		;
	if (!slow->expires_ns)
		dev_err(slot->dev, "%s: the outputs could not be made safe\n", slot->name);
}

static int iorail_gpio_output_thread(void *data)
{
	struct iorail_gpio_slot *slot = data;
	struct iorail_gpio_slow *slow = &slot->slow;

	while (!READ_ONCE(slow->stopping)) {
		u64 now = ktime_get_ns();
		u64 pause = RETRY_NS;

		if (iorail_gpio_write_next(slot, now)) {
			cond_resched();
			continue;
		}

		/* Nothing was due, so this is when the oldest write is to be repeated. */
		if (slow->expires_ns)
			pause = slow->expires_ns - slow->timeout_ns / 2 - now;
		wait_event_interruptible_hrtimeout(slow->wake,
						   READ_ONCE(slow->changed) ||
						   READ_ONCE(slow->stopping), ns_to_ktime(pause));
	}
	iorail_gpio_write_last(slot);
	kthread_complete_and_exit(&slow->stopped, 0);
}

/* The cycle's part. Returns whether the slot is live. */
bool iorail_gpio_exchange_slow(struct iorail_gpio_slot *slot, struct iorail_frame *frame)
{
	const u8 *outputs = frame->outputs[slot->number];
	size_t output_size = slot->module.output.size;
	struct iorail_gpio_slow *slow = &slot->slow;
	bool live, changed;

	spin_lock(&slow->lock);
	live = frame->time_ns < slow->expires_ns;
	memcpy(frame->inputs[slot->number], slow->data, slot->module.input.size);
	changed = memcmp(slow->data, outputs, output_size);
	if (changed) {
		memcpy(slow->data, outputs, output_size);
		WRITE_ONCE(slow->changed, true);
	}
	spin_unlock(&slow->lock);

	if (changed)
		wake_up(&slow->wake);
	return live;
}

/* Undo with iorail_gpio_stop_slow(). */
int iorail_gpio_start_slow(struct iorail_gpio_slot *slot)
{
	struct iorail_gpio_slow *slow = &slot->slow;
	struct task_struct *thread;
	unsigned int i;

	spin_lock_init(&slow->lock);
	init_waitqueue_head(&slow->wake);
	init_completion(&slow->started);
	init_completion(&slow->stopped);
	for (i = 0; i < slot->channels; i++)
		slow->writes[i].owed = true;

	thread = kthread_create(slot->is_output ? iorail_gpio_output_thread :
						  iorail_gpio_input_thread,
				slot, "iorail-slot%u", slot->number);
	if (IS_ERR(thread))
		return iorail_gpio_refuse(slot, PTR_ERR(thread), "cannot start its thread\n");

	/*
	 * The safe state must not wait for ordinary tasks. Sampling never rests, and
	 * some drivers wait by spinning, so that has to share the CPU.
	 */
	if (slot->is_output)
		sched_set_fifo_low(thread);
	else
		sched_set_normal(thread, MIN_NICE);

	slow->thread = thread;
	wake_up_process(thread);
	return 0;
}

/* Keeps a slot that is merely slow to start from faulting the new rail. @since is in jiffies. */
void iorail_gpio_await_slow(struct iorail_gpio_slot *slot, unsigned long since)
{
	struct iorail_gpio_slow *slow = &slot->slow;
	long left = since + nsecs_to_jiffies(slow->timeout_ns) + msecs_to_jiffies(WARM_UP_MS) -
		    jiffies;

	if (!wait_for_completion_timeout(&slow->started, max(left, 0L)))
		dev_warn(slot->dev, "%s: slower than its timeout-ms allows\n", slot->name);
}

/*
 * No cycle may run any more. Returns when the last one's outputs are written, or cannot be.
 *
 * Some buses give up a transfer when its task has a signal pending. Our caller may have one, and
 * kthread_stop() would give the thread one, so the thread writes them and ends by itself.
 */
void iorail_gpio_stop_slow(struct iorail_gpio_slot *slot)
{
	struct iorail_gpio_slow *slow = &slot->slow;

	if (!slow->thread)
		return;

	spin_lock(&slow->lock);
	WRITE_ONCE(slow->stopping, true);
	spin_unlock(&slow->lock);
	wake_up(&slow->wake);

	wait_for_completion(&slow->stopped);
	slow->thread = NULL;
}
