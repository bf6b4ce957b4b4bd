// SPDX-License-Identifier: GPL-2.0
/* One cycle: check leases and gather outputs; then judge the answers and publish. */
#include "internal.h"

void iorail_engine_begin_cycle(struct iorail_engine *engine, struct iorail_frame *frame, u64 now)
{
	unsigned int slot, i;

	engine->now = now;
	iorail_clock_begin(engine);
	for (i = 0; i < engine->client_count; i++)
		iorail_check_lease(engine, engine->clients[i]);

	engine->sent = engine->fresh & engine->drive;
	engine->fresh &= ~engine->sent;
	iorail_for_each_slot(slot, engine->sent)
		memcpy(frame->outputs[slot], engine->slots[slot].wanted, IORAIL_SLOT_BYTES);

	frame->cycle = ++engine->cycle;
	frame->time_ns = now;
	frame->cycle_us = engine->image->status.cycle_us;
	frame->drive = engine->drive;
	frame->standby = engine->standby;
	frame->answered = 0;
	frame->absent = 0;
	frame->strangers = 0;
	frame->link_down = false;
	iorail_publish(engine);
}

static void show_sent_outputs(struct iorail_engine *engine, const struct iorail_frame *frame)
{
	u64 sent = engine->sent & engine->drive;
	unsigned int slot;

	iorail_for_each_slot(slot, sent)
		iorail_show_outputs(engine, slot, frame->outputs[slot]);
	iorail_for_each_slot(slot, iorail_whole_pairs(engine, sent) & ~engine->drive)
		iorail_show_outputs(engine, slot, frame->outputs[IORAIL_PARTNER(slot)]);
}

void iorail_engine_end_cycle(struct iorail_engine *engine, const struct iorail_frame *frame,
			     u64 now)
{
	struct iorail_status *status = &iorail_edit_image(engine)->status;
	u32 flags = (status->flags & IORAIL_STATUS_HOT_SWAP) | frame->supplies;

	engine->now = now;
	status->cycle = frame->cycle;
	status->time_ns = now;
	iorail_clock_end(engine);

	show_sent_outputs(engine, frame);
	iorail_show_panel(engine, frame->field_power ? flags | IORAIL_STATUS_FIELD_POWER : flags,
			  frame->switches);

	if (status->state != IORAIL_GONE) {
		if (engine->verdict == IORAIL_RUNNING)
			iorail_judge_frame(engine, frame);
		iorail_follow_scan(engine, frame);
	}

	iorail_show_lamps(engine);
	iorail_emit(engine, IORAIL_EVENT_CYCLE, 0, 0, 0);
	iorail_publish(engine);
}
