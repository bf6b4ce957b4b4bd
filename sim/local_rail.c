// SPDX-License-Identifier: GPL-2.0
#include "sim/local_rail.h"

#include "common/clock.h"
#include "common/slots.h"
#include "sim/terminals.h"

/* Enough for the engine to bring up, or give up on, every module that a scan found. */
#define SETTLING_CYCLES (2 * IORAIL_MISS_LIMIT)

static void exchange(struct local_rail *rail, struct iorail_frame *frame)
{
	struct rack *rack = rail->rack;

	frame->link_down = rack->link_down;
	frame->field_power = rack->field_power;
	frame->supplies = (rack->supplies[0] ? IORAIL_STATUS_SUPPLY_A : 0) |
			  (rack->supplies[1] ? IORAIL_STATUS_SUPPLY_B : 0);
	frame->switches = rack->switches;
	frame->absent = IORAIL_ALL_SLOTS & ~rack->occupied;
	for_each_slot(slot, rack->occupied) {
		if (rack->modules[slot].bound)
			frame->answered |= frame->drive & IORAIL_SLOT_BIT(slot);
		else if (rack_answers(rack, slot))
			frame->strangers |= IORAIL_SLOT_BIT(slot);
	}

	terminals_set_standby(rack, frame->standby);

	/* Inputs first: what a cycle sends comes back over a wire in the next. */
	rack_sample(rack, frame->time_ns);
	for_each_slot(slot, frame->answered) {
		frame->diagnostics[slot] = rack_read_inputs(rack, slot, frame->inputs[slot]);
		rack_drive(rack, slot, frame->outputs[slot]);
	}
	terminals_settle(rack, (struct moment){ frame->cycle, monotonic_ns() });
}

static void run_cycle(struct local_rail *rail)
{
	iorail_engine_begin_cycle(&rail->engine, &rail->frame, monotonic_ns());
	exchange(rail, &rail->frame);
	iorail_engine_end_cycle(&rail->engine, &rail->frame, monotonic_ns());
}

static int deliver(struct local_rail *rail, struct iorail_service *service)
{
	if (service->code != IORAIL_IDENTIFY && !rail->rack->modules[service->slot].bound)
		return -EHOSTDOWN;
	return rack_serve(rail->rack, service);
}

static void run_chores(struct local_rail *rail)
{
	/* The time stands still, so that a chore which fails is not due again. */
	uint64_t now = monotonic_ns();
	struct iorail_service chore;

	while (iorail_engine_begin_chore(&rail->engine, &chore, now))
		iorail_engine_end_chore(&rail->engine, &chore, deliver(rail, &chore), now);
}

void local_rail_scan(struct local_rail *rail)
{
	struct iorail_scan *scan = &rail->scan;
	struct rack *rack = rail->rack;

	iorail_engine_begin_scan(&rail->engine, monotonic_ns());
	run_cycle(rail);
	memset(scan, 0, sizeof(*scan));
	scan->link_down = rack->link_down;
	/* Silent ones too, as on the user backplane: they are a fault, not a gap. */
	scan->found = rack->occupied;
	for_each_slot(slot, rack->occupied) {
		scan->modules[slot] = rack->modules[slot].identity;
		if (rack->modules[slot].bound)
			scan->unbroken |= IORAIL_SLOT_BIT(slot);
		if (rack_answers(rack, slot))
			rack_bind(rack, slot);
	}
	iorail_engine_end_scan(&rail->engine, scan, monotonic_ns());

	for (int i = 0; i < SETTLING_CYCLES && rail->engine.image->status.state == IORAIL_SCANNING;
	     i++) {
		run_chores(rail);
		run_cycle(rail);
	}
}

void local_rail_tick(struct local_rail *rail)
{
	run_cycle(rail);
	if (iorail_engine_wants_scan(&rail->engine, monotonic_ns()))
		local_rail_scan(rail);
	run_chores(rail);
}

int local_rail_service(struct local_rail *rail, const struct iorail_client *client,
		       struct iorail_service *service)
{
	const struct iorail_service request = *service;
	int result = iorail_engine_begin_service(&rail->engine, client, &request);

	if (result)
		return result;
	return iorail_engine_end_service(&rail->engine, &request, service, deliver(rail, service));
}

int local_rail_start(struct local_rail *rail, struct rack *rack,
		     const struct iorail_engine_ops *ops)
{
	int error = iorail_rack_check(&rack->file->rail);

	if (!error)
		error = shared_memory_create(&rail->image, "iorail-image",
					     sizeof(struct iorail_image), false);
	if (error)
		return error;
	rail->rack = rack;
	iorail_engine_init(&rail->engine, ops, rail->image.address, &rack->file->rail,
			   monotonic_ns());
	local_rail_scan(rail);
	return 0;
}

void local_rail_stop(struct local_rail *rail)
{
	iorail_engine_stop(&rail->engine, monotonic_ns());
	run_cycle(rail);
}
