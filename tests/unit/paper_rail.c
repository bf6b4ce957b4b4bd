// SPDX-License-Identifier: GPL-2.0
#include "paper_rail.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

static void wake(struct iorail_client *client, unsigned int reasons)
{
	assert_non_null(client);
	assert_int_not_equal(reasons, 0);
}

struct paper_rail *paper_rail_new(const struct iorail_rack *rack)
{
	static const struct iorail_engine_ops ops = { .wake = wake };
	struct paper_rail *rail = calloc(1, sizeof(*rail));

	assert_non_null(rail);
	assert_int_equal(iorail_rack_check(rack), 0);
	rail->now = 1;
	iorail_engine_init(&rail->engine, &ops, &rail->image, rack, rail->now);
	return rail;
}

void paper_unplug(struct paper_rail *rail, unsigned int slot)
{
	rail->plugged &= ~IORAIL_SLOT_BIT(slot);
	rail->bound &= rail->plugged;
}

void paper_plug(struct paper_rail *rail, unsigned int slot, const struct iorail_module *type)
{
	paper_unplug(rail, slot);
	rail->modules[slot] = (struct paper_module){ .description = *type };
	rail->plugged |= IORAIL_SLOT_BIT(slot);
}

void paper_cycle(struct paper_rail *rail)
{
	struct iorail_frame *frame = &rail->frame;
	unsigned int slot;

	if (rail->now < iorail_engine_deadline(&rail->engine))
		rail->now = iorail_engine_deadline(&rail->engine);
	iorail_engine_begin_cycle(&rail->engine, frame, rail->now);

	frame->link_down = rail->link_down;
	frame->absent = IORAIL_ALL_SLOTS & ~rail->plugged;
	frame->strangers = rail->plugged & ~rail->bound;
	frame->answered = rail->link_down ? 0 : frame->drive & rail->bound & ~rail->silent;
	iorail_for_each_slot(slot, frame->answered) {
		memcpy(rail->modules[slot].terminals, frame->outputs[slot], IORAIL_SLOT_BYTES);
		memcpy(frame->inputs[slot], rail->modules[slot].inputs, IORAIL_SLOT_BYTES);
		frame->diagnostics[slot] = rail->modules[slot].diagnostics;
	}

	rail->now += rail->exchange_ns;
	iorail_engine_end_cycle(&rail->engine, frame, rail->now);
}

static int serve(struct paper_rail *rail, struct iorail_service *message)
{
	struct paper_module *module = &rail->modules[message->slot];
	u64 bit = IORAIL_SLOT_BIT(message->slot);

	if (rail->link_down || !(rail->plugged & ~rail->silent & bit))
		return -ETIMEDOUT;
	if (message->code == IORAIL_IDENTIFY) {
		rail->bound |= bit;
		message->length = sizeof(module->description);
		memcpy(message->data, &module->description, message->length);
		return 0;
	}
	if (!(rail->bound & bit))
		return -EHOSTDOWN;
	if (message->code != IORAIL_WRITE_PARAMETERS)
		return -EOPNOTSUPP;
	memcpy(module->parameters, message->data, message->length);
	return 0;
}

bool paper_chore(struct paper_rail *rail)
{
	struct iorail_service chore;
	bool due = iorail_engine_has_chore(&rail->engine, rail->now);

	assert_int_equal(iorail_engine_begin_chore(&rail->engine, &chore, rail->now), due);
	if (due)
		iorail_engine_end_chore(&rail->engine, &chore, serve(rail, &chore), rail->now);
	return due;
}

void paper_scan(struct paper_rail *rail)
{
	struct iorail_scan scan = {
		.found = rail->plugged,
		.unbroken = rail->bound,
		.link_down = rail->link_down,
		.min_cycle_us = rail->min_cycle_us,
	};
	unsigned int slot, cycles = 0;

	iorail_engine_begin_scan(&rail->engine, rail->now);
	paper_cycle(rail);
	iorail_for_each_slot(slot, rail->plugged)
		scan.modules[slot] = rail->modules[slot].description;
	if (!rail->link_down)
		rail->bound = rail->plugged;
	iorail_engine_end_scan(&rail->engine, &scan, rail->now);

	while (rail->image.status.state == IORAIL_SCANNING) {
		assert_in_range(++cycles, 1, IORAIL_MISS_LIMIT);
		while (paper_chore(rail))
			continue;
		paper_cycle(rail);
	}
}

int paper_write_parameters(struct paper_rail *rail, unsigned int slot, const u8 *parameters)
{
	struct iorail_service answer, request = {
		.slot = slot,
		.topology = rail->image.status.topology,
		.code = IORAIL_WRITE_PARAMETERS,
		.length = rail->image.modules[slot].parameter_size,
	};
	int err;

	memcpy(request.data, parameters, request.length);
	err = iorail_engine_begin_service(&rail->engine, NULL, &request);
	if (err)
		return err;
	answer = request;
	return iorail_engine_end_service(&rail->engine, &request, &answer, serve(rail, &answer));
}
