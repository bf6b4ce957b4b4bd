// SPDX-License-Identifier: GPL-2.0
/* One frame on the line, and the answers to it. */
#include <linux/hrtimer.h>
#include <linux/random.h>
#include <linux/sched.h>

#include "serial.h"

/* As many as the engine forgives, so that a module never gives up before it does. */
#define IORAIL_WATCHDOG_CYCLES	3

#define IORAIL_REPLY_OFFSET	offsetof(struct iorail_wire_answer, reply)
#define IORAIL_INPUTS_OFFSET	offsetof(struct iorail_wire_answer, inputs)
#define IORAIL_REPLY_CHARACTERS \
	IORAIL_WIRE_CHARACTERS(IORAIL_REPLY_OFFSET + sizeof(struct iorail_wire_reply))

void iorail_line_init(struct iorail_line *line, const struct iorail_serial_ops *ops, void *port)
{
	line->ops = ops;
	line->port = port;
	line->session = get_random_u32();
	line->sequence = get_random_u32();
	init_completion(&line->writable);
	spin_lock_init(&line->lock);
	init_waitqueue_head(&line->wait);
}

static u32 iorail_line_us(const struct iorail_line *line, unsigned int characters)
{
	return DIV_ROUND_UP_ULL((u64)characters * IORAIL_WIRE_CHARACTER_BITS * USEC_PER_SEC,
				line->baud);
}

/* The longest frame of a plan with all its answers, which is the shortest cycle. */
u32 iorail_line_cycle_us(const struct iorail_line *line, const struct iorail_plan *plan)
{
	size_t size = sizeof(struct iorail_wire_head) + sizeof(struct iorail_wire_request) +
		      plan->output_size;

	return iorail_line_us(line, IORAIL_WIRE_CHARACTERS(size) + plan->window_delay +
				    IORAIL_REPLY_CHARACTERS) + line->timing.latency_us;
}

/* The longest time from one frame to the next. */
u32 iorail_line_patience_us(const struct iorail_line *line, const struct iorail_plan *plan)
{
	return max(READ_ONCE(line->cycle_us), iorail_line_cycle_us(line, plan)) +
	       line->timing.timeout_us;
}

/* Answers come in the order of the slots, so one that has been passed is not coming. */
static bool iorail_line_data_is_in(const struct iorail_line *line)
{
	lockdep_assert_held(&line->lock);

	return line->expected && fls64(line->answered) >= fls64(line->expected);
}

/* Returns whether the sender has something new to look at. */
static bool iorail_line_take(struct iorail_line *line, const struct iorail_wire_answer *answer,
			     size_t size)
{
	struct iorail_window *window = line->window;
	unsigned int slot = answer->position;

	if (!window || size <= IORAIL_REPLY_OFFSET || !iorail_slot_is_valid(slot) ||
	    le16_to_cpu(answer->sequence) != (u16)line->sequence)
		return false;

	if (answer->kind == IORAIL_WIRE_WINDOW) {
		size -= IORAIL_REPLY_OFFSET;
		if (slot != window->request.position || size > sizeof(window->reply))
			return false;
		memcpy(&window->reply, &answer->reply, size);
		window->reply_size = size;
		return true;
	}

	if (answer->kind != IORAIL_WIRE_DATA || !(line->driven & IORAIL_SLOT_BIT(slot)) ||
	    size != IORAIL_INPUTS_OFFSET + line->plan->places[slot].input_size)
		return false;
	line->cycle->diagnostics[slot] = le32_to_cpu(answer->diagnostics);
	memcpy(line->cycle->inputs[slot], answer->inputs, size - IORAIL_INPUTS_OFFSET);
	line->answered |= IORAIL_SLOT_BIT(slot);
	return iorail_line_data_is_in(line);
}

void iorail_line_receive(struct iorail_line *line, const u8 *characters, size_t count)
{
	bool news = false;

	spin_lock(&line->lock);
	while (count--) {
		size_t size = iorail_wire_decode(&line->decoder, *characters++);

		if (size)
			news |= iorail_line_take(line, &line->decoder.answer, size);
	}
	spin_unlock(&line->lock);

	if (news)
		wake_up(&line->wait);
}

void iorail_line_writable(struct iorail_line *line)
{
	complete(&line->writable);
}

static size_t iorail_line_compose(struct iorail_line *line, const struct iorail_plan *plan,
				  u16 watchdog_ms)
{
	const struct iorail_window *window = line->window;
	const struct iorail_wire_head head = {
		.kind = plan->failed ? IORAIL_WIRE_HOST_OFF : IORAIL_WIRE_HOST,
		.session = cpu_to_le16(line->session),
		.sequence = cpu_to_le32(line->sequence),
		.watchdog_ms = cpu_to_le16(watchdog_ms),
		.drive = cpu_to_le64(line->driven),
		.standby = cpu_to_le64(line->standby),
		.window_delay = cpu_to_le16(plan->window_delay),
		.request_size = window->request_size,
	};
	u8 *outputs = line->frame + sizeof(head) + window->request_size;
	unsigned int slot;

	memcpy(line->frame, &head, sizeof(head));
	memcpy(line->frame + sizeof(head), &window->request, window->request_size);
	memset(outputs, 0, plan->output_size);
	iorail_for_each_slot(slot, line->driven)
		memcpy(outputs + plan->places[slot].output_offset, line->cycle->outputs[slot],
		       plan->places[slot].output_size);

	return iorail_wire_encode(line->characters, line->frame,
				  outputs + plan->output_size - line->frame);
}

/*
 * A large rack's frame does not fit the port's buffer at once. A line discipline that is being
 * closed is not told of new room, so the wait is short.
 */
static bool iorail_line_write(struct iorail_line *line, size_t count, ktime_t limit)
{
	const u8 *next = line->characters;

	for (;;) {
		int taken;

		reinit_completion(&line->writable);
		taken = line->ops->write(line->port, next, count);
		if (taken < 0)
			return false;
		next += taken;
		count -= taken;
		if (!count)
			return true;

		if (ktime_after(ktime_get(), limit))
			return false;
		wait_for_completion_timeout(&line->writable, 1);
	}
}

/*
 * The reply is last on the wire, so it ends the wait. Once the data is in, the reply gets only
 * the time that it needs: a position that is mute must not stretch the others' cycle.
 */
static void iorail_line_await(struct iorail_line *line, const struct iorail_plan *plan,
			      ktime_t planned_end, ktime_t limit)
{
	DEFINE_WAIT(wait);

	do {
		bool replied, data_is_in;

		prepare_to_wait(&line->wait, &wait, TASK_IDLE);
		spin_lock(&line->lock);
		replied = line->window->reply_size;
		data_is_in = iorail_line_data_is_in(line);
		spin_unlock(&line->lock);

		if (replied)
			break;
		if (iorail_line_is_closing(line))
			limit = min(limit, planned_end);
		if (data_is_in) {
			unsigned int rest = plan->window_delay + IORAIL_REPLY_CHARACTERS -
					    plan->places[fls64(line->expected) - 1].delay;
			ktime_t due = ktime_add_us(ktime_get(), iorail_line_us(line, rest) +
								line->timing.latency_us);

			limit = min(limit, due);
		}
	} while (schedule_hrtimeout(&limit, HRTIMER_MODE_ABS));
	finish_wait(&line->wait, &wait);
}

static u64 iorail_line_send(struct iorail_line *line, const struct iorail_plan *plan,
			    u16 watchdog_ms)
{
	ktime_t planned_end = ktime_add_us(ktime_get(), iorail_line_cycle_us(line, plan));
	ktime_t limit = ktime_add_us(planned_end, line->timing.timeout_us);
	bool written, heard;

	written = iorail_line_write(line, iorail_line_compose(line, plan, watchdog_ms), limit);
	if (written)
		iorail_line_await(line, plan, planned_end, limit);

	spin_lock(&line->lock);
	heard = line->answered || line->window->reply_size;
	line->window = NULL;
	spin_unlock(&line->lock);

	/* A port that is stuck must not keep old outputs for later. The last ones are safe. */
	if (!written || (!heard && !iorail_line_is_closing(line)))
		line->ops->flush(line->port);
	return line->answered;
}

static void iorail_line_listen(struct iorail_line *line, const struct iorail_plan *plan,
			       struct iorail_window *window, struct iorail_frame *cycle, u64 driven,
			       u64 expected)
{
	window->reply_size = 0;

	spin_lock(&line->lock);
	line->sequence++;
	line->window = window;
	line->cycle = cycle;
	line->plan = plan;
	line->driven = driven;
	line->expected = expected;
	line->answered = 0;
	spin_unlock(&line->lock);
}

/*
 * Sends @window and the outputs of @driven, and stores the reply and their inputs. Returns
 * the slots that answered. @cycle may be NULL if none is driven.
 */
u64 iorail_line_exchange(struct iorail_line *line, const struct iorail_plan *plan,
			 struct iorail_window *window, struct iorail_frame *cycle, u64 driven,
			 u64 expected)
{
	u32 least_ms = IORAIL_WATCHDOG_CYCLES *
		       DIV_ROUND_UP(iorail_line_patience_us(line, plan), USEC_PER_MSEC);

	iorail_line_listen(line, plan, window, cycle, driven, expected);
	return iorail_line_send(line, plan,
				clamp_t(u32, least_ms, line->timing.watchdog_ms, U16_MAX));
}

/* From now on no frame waits for late answers, which would only hold up the safe state. */
void iorail_line_close(struct iorail_line *line)
{
	WRITE_ONCE(line->closing, true);
	wake_up(&line->wait);
}

/* Ends every binding now, so that the next host need not wait for the watchdogs. */
void iorail_line_part(struct iorail_line *line, const struct iorail_plan *plan)
{
	struct iorail_window window = iorail_window_to(1, IORAIL_WIRE_PROBE, 0);

	iorail_line_listen(line, plan, &window, NULL, 0, 0);
	iorail_line_send(line, plan, 0);
}
