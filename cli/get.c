// SPDX-License-Identifier: GPL-2.0
/* iorailctl get */
#include "cli/output.h"
#include "cli/view.h"
#include "common/hex.h"
#include "common/slots.h"

#include <stdio.h>
#include <string.h>

static enum direction direction_of(const struct invocation *call, const struct view *view,
				   unsigned int slot)
{
	if (option(call, "inputs"))
		return DIRECTION_INPUT;
	return option(call, "outputs") || !view_shape(view, slot, DIRECTION_INPUT)->channels ?
		       DIRECTION_OUTPUT :
		       DIRECTION_INPUT;
}

static json_int_t read_channel(const struct invocation *call, const struct view *view,
			       struct target target, enum direction direction)
{
	return channel_number(view_shape(view, target.slot, direction),
			      view_data(view, target.slot, direction), (unsigned int)target.channel,
			      option(call, "signed"));
}

/* A slot that is not live has nulls: its inputs read as 0, and its outputs reach no terminal. */
static json_t *reading_json(const struct invocation *call, const struct view *view,
			    struct target target, enum direction direction)
{
	const struct iorail_data *shape = view_shape(view, target.slot, direction);
	uint32_t state = view->now.slots[target.slot].state;
	json_t *reading =
		json_pack("{si ss ss}", "slot", target.slot, "state", iorail_slot_state_name(state),
			  "direction", direction_name(direction));
	json_t *data = json_null(), *values = json_null();

	if (target.channel != WHOLE_SLOT) {
		json_object_set_new(reading, "channel", json_integer(target.channel));
		json_object_set_new(reading, "value",
				    json_integer(read_channel(call, view, target, direction)));
		return reading;
	}
	if (view->now.slots[target.slot].flags & IORAIL_SLOT_LIVE) {
		data = json_hex(view_data(view, target.slot, direction), shape->size);
		values = json_array();
		for (target.channel = 0; target.channel < shape->channels; target.channel++)
			json_array_append_new(
				values, json_integer(read_channel(call, view, target, direction)));
	}
	json_object_set_new(reading, "data", data);
	json_object_set_new(reading, "values", values);
	return reading;
}

static void print_value(const json_t *reading)
{
	const char *data = json_string_value(json_object_get(reading, "data"));
	const json_t *value = json_object_get(reading, "value");

	if (value)
		printf("%" JSON_INTEGER_FORMAT "\n", json_integer_value(value));
	else
		puts(data ? data : "-");
}

static void print_readings(const struct invocation *call, const struct view *view, json_t *readings)
{
	const struct iorail_status *status = &view->now.status;
	json_t *reading;
	size_t i;

	if (call->json) {
		print_json(json_pack("{ss sI sI sO}", "state", iorail_state_name(status->state),
				     "cycle", (json_int_t)status->cycle, "time_ns",
				     (json_int_t)status->time_ns, "readings", readings));
		return;
	}
	if (!call->operand_count && json_array_size(readings))
		puts("SLOT  STATE       DIRECTION  DATA");
	json_array_foreach(readings, i, reading) {
		const char *state, *direction;
		int slot;

		if (!call->operand_count && !json_unpack(reading, "{si ss ss}", "slot", &slot,
							 "state", &state, "direction", &direction))
			printf("%-4d  %-10s  %-9s  ", slot, state, direction);
		print_value(reading);
	}
}

/* Prints all or nothing, as a script takes the values by their position. */
static int get_targets(const struct invocation *call, const struct view *view,
		       const struct target *targets, json_t *readings)
{
	for (int i = 0; i < call->operand_count; i++) {
		enum direction direction = direction_of(call, view, targets[i].slot);

		if (require_live(view, targets[i].slot) ||
		    require_target(view, targets[i], direction))
			return EXIT_FAILURE;
		json_array_append_new(readings, reading_json(call, view, targets[i], direction));
	}
	print_readings(call, view, readings);
	if (view->now.status.state != IORAIL_RUNNING)
		log_line("the rail is not running: %s", rail_condition(&view->now.status).text);
	return 0;
}

static int get_all(const struct invocation *call, const struct view *view, json_t *readings)
{
	int status = require_running(view);

	for_each_slot(slot, view->rack.status.slots) {
		struct target whole = { slot, WHOLE_SLOT };

		if (require_live(view, slot))
			status = EXIT_FAILURE;
		if (view_shape(view, slot, DIRECTION_INPUT)->channels && !option(call, "outputs"))
			json_array_append_new(readings,
					      reading_json(call, view, whole, DIRECTION_INPUT));
		if (view_shape(view, slot, DIRECTION_OUTPUT)->channels && !option(call, "inputs"))
			json_array_append_new(readings,
					      reading_json(call, view, whole, DIRECTION_OUTPUT));
	}
	print_readings(call, view, readings);
	return status;
}

static int get(const struct invocation *call, const struct target *targets)
{
	json_t *readings = json_array();
	struct view view;
	int status = view_open(&view, call->rail_path, 0);

	if (!status)
		status = call->operand_count ? get_targets(call, &view, targets, readings) :
					       get_all(call, &view, readings);
	view_close(&view);
	json_decref(readings);
	return status;
}

static int run_get(const struct invocation *call)
{
	struct target *targets = NULL;
	int status = refuse_together(call, "inputs", "outputs");

	if (!status)
		status = parse_targets(call, &targets);
	if (!status)
		status = get(call, targets);
	free(targets);
	return status;
}

static const struct option_spec get_options[] = {
	{ .name = "inputs", .help = "read only inputs" },
	{ .name = "outputs", .help = "read outputs, as the last cycle sent them" },
	{ .name = "signed", .help = "read channels wider than a bit as two's complement" },
	{ 0 },
};

const struct command get_command = {
	.name = "get",
	.operands = "[SLOT[.CHANNEL]]...",
	.summary = "read inputs and outputs",
	.help = "Print one value a line, all from one cycle: a channel in decimal, a whole slot\n"
		"in hexadecimal with byte 0 first (channel 0 is its bit 0; words are little-\n"
		"endian). A module's inputs are read, or its outputs if it has no inputs. If one\n"
		"of the slots is not ok, nothing is printed and the command fails.\n"
		"\n"
		"With no argument, print a table of all slots. One that is not ok shows '-' and\n"
		"makes the command fail, as does a rail that is not running.\n"
		"\n"
		"  iorailctl get 1.0 4.2\n",
	.max_operands = ANY_OPERANDS,
	.options = get_options,
	.run = run_get,
};
