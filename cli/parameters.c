// SPDX-License-Identifier: GPL-2.0
/* iorailctl parameters */
#include "cli/output.h"
#include "cli/view.h"
#include "common/hex.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

struct parameters {
	uint8_t bytes[IORAIL_SERVICE_BYTES];
	size_t size;
};

static int write_parameters(struct view *view, unsigned int slot, const struct parameters *wanted)
{
	const struct iorail_module *module = &view->rack.modules[slot];
	int error;

	if (wanted->size != module->parameter_size)
		return failure("slot %u (%s) has %u bytes of parameters, not %zu; give all of them",
			       slot, module->name, module->parameter_size, wanted->size);
	error = iorail_write_parameters(view->rail, slot, wanted->bytes, wanted->size);
	if (error == -ETIMEDOUT)
		return failure("slot %u did not answer; read its parameters to see which it has",
			       slot);
	return view_explain(view, IORAIL_SLOT_BIT(slot), error);
}

static int print_parameters(struct view *view, unsigned int slot, bool json)
{
	size_t size = view->rack.modules[slot].parameter_size;
	uint8_t bytes[IORAIL_SERVICE_BYTES];
	char text[HEX_TEXT_BYTES(IORAIL_SERVICE_BYTES)];
	int error = iorail_read_parameters(view->rail, slot, bytes, size);

	if (error)
		return view_explain(view, IORAIL_SLOT_BIT(slot), error);
	hex_format(text, bytes, size);
	if (json)
		print_json(json_pack("{si ss}", "slot", slot, "parameters", text));
	else
		puts(text);
	return 0;
}

static int run_parameters(const struct invocation *call)
{
	struct parameters wanted = { 0 };
	struct target target;
	struct view view;
	int status = parse_target(call->operands[0], strlen(call->operands[0]), &target);

	if (!status && target.channel != WHOLE_SLOT)
		status = usage_error("'%s': parameters belong to a whole slot", call->operands[0]);
	if (!status && call->operand_count > 1)
		status = parse_bytes(call->operands[1], wanted.bytes, sizeof(wanted.bytes),
				     &wanted.size);
	if (status)
		return status;

	status = view_open(&view, call->rail_path, wanted.size ? IORAIL_OPEN_WRITE : 0);
	if (!status)
		status = require_slot_ok(&view, target.slot);
	if (!status && !view.rack.modules[target.slot].parameter_size)
		status = failure("slot %u (%s) has no parameters", target.slot,
				 view.rack.modules[target.slot].name);
	if (!status && wanted.size)
		status = write_parameters(&view, target.slot, &wanted);
	if (!status)
		status = print_parameters(&view, target.slot, call->json);
	view_close(&view);
	return status;
}

const struct command parameters_command = {
	.name = "parameters",
	.operands = "SLOT [HEX]",
	.summary = "read or write a module's parameters",
	.help = "Read a module's parameters and print them in hexadecimal, byte 0 first. With\n"
		"HEX, write all of them first; no other program may have claimed the slot.\n",
	.min_operands = 1,
	.max_operands = 2,
	.run = run_parameters,
};
