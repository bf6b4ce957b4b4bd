// SPDX-License-Identifier: GPL-2.0
#include "cli/assignment.h"

#include "cli/output.h"
#include "common/parse.h"

#include <inttypes.h>
#include <string.h>

static int parse_assignment(const char *text, struct assignment *item)
{
	const char *equals = strchr(text, '=');
	bool on;

	if (!equals)
		return usage_error("'%s': expected SLOT.CHANNEL=VALUE or SLOT=HEX", text);
	item->text = text;
	if (parse_target(text, (size_t)(equals - text), &item->target))
		return EXIT_USAGE;
	if (item->target.channel == WHOLE_SLOT)
		return parse_bytes(equals + 1, item->bytes, sizeof(item->bytes), &item->size);

	if (parse_signed(equals + 1, INT32_MIN, UINT32_MAX, &item->value))
		return 0;
	if (!parse_boolean(equals + 1, &on))
		return usage_error("'%s': expected on, off, or a whole number of at most 32 bits",
				   text);
	item->is_word = true;
	item->value = on;
	return 0;
}

int parse_assignments(const struct invocation *call, struct assignments *list)
{
	*list = (struct assignments){
		.items = allocate((size_t)call->operand_count * sizeof(*list->items)),
	};
	for (; list->count < call->operand_count; list->count++) {
		struct assignment *item = &list->items[list->count];

		if (parse_assignment(call->operands[list->count], item))
			return EXIT_USAGE;
		if (is_assigned(list, item->target))
			return usage_error("'%s' sets an output for the second time", item->text);
		list->slots |= IORAIL_SLOT_BIT(item->target.slot);
	}
	return 0;
}

static int check_bytes(const struct assignment *item, const struct iorail_data *shape)
{
	unsigned int last_bits = (unsigned int)shape->channels * shape->channel_bits % 8;

	if (item->size != shape->size)
		return failure("slot %u has %u bytes of outputs, not %zu; give all of them, "
			       "or name channels",
			       item->target.slot, shape->size, item->size);
	if (last_bits && item->bytes[item->size - 1] >> last_bits)
		return failure("'%s' sets bits past the last of slot %u's %u channels", item->text,
			       item->target.slot, shape->channels);
	return 0;
}

static int check_value(const struct assignment *item, const struct iorail_data *shape)
{
	int64_t range = INT64_C(1) << shape->channel_bits;
	int64_t min = shape->channel_bits > 1 ? -range / 2 : 0;

	if (item->value >= min && item->value < range && !(item->is_word && min))
		return 0;
	return failure("'%s': the outputs of slot %u take a number from %" PRId64 " to %" PRId64,
		       item->text, item->target.slot, min, range - 1);
}

int check_assignments(const struct view *view, const struct assignments *list)
{
	for (int i = 0; i < list->count; i++) {
		const struct assignment *item = &list->items[i];
		struct target target = item->target;
		const struct iorail_data *shape = view_shape(view, target.slot, DIRECTION_OUTPUT);

		if (view->now.slots[target.slot].flags & IORAIL_SLOT_PAIRED &&
		    list->slots & IORAIL_SLOT_BIT(IORAIL_PARTNER(target.slot)))
			return failure("slots %u and %u are a pair; name only one of them",
				       target.slot, IORAIL_PARTNER(target.slot));
		if (require_live(view, target.slot) ||
		    require_target(view, target, DIRECTION_OUTPUT) ||
		    (target.channel == WHOLE_SLOT ? check_bytes(item, shape) :
						    check_value(item, shape)))
			return EXIT_FAILURE;
	}
	return 0;
}

bool is_assigned(const struct assignments *list, struct target channel)
{
	for (int i = 0; i < list->count; i++)
		if (targets_overlap(list->items[i].target, channel))
			return true;
	return false;
}

void stage_assignments(const struct view *view, const struct assignments *list)
{
	for (int i = 0; i < list->count; i++) {
		const struct assignment *item = &list->items[i];
		struct target target = item->target;
		uint8_t *stage = iorail_stage(view->rail, target.slot);

		if (target.channel == WHOLE_SLOT)
			memcpy(stage, item->bytes, item->size);
		else
			iorail_channel_set(view_shape(view, target.slot, DIRECTION_OUTPUT), stage,
					   (unsigned int)target.channel, (uint32_t)item->value);
	}
}
