// SPDX-License-Identifier: GPL-2.0
#include "cli/view.h"

#include "cli/output.h"
#include "common/slots.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#define ADVICE(table, state)                                                                       \
	((state) < sizeof(table) / sizeof(*(table)) && (table)[state] ? (table)[state] :           \
									"see 'iorailctl list'")

static const char *const rail_advice[] = {
	[IORAIL_SCANNING] = "try again when the scan has ended",
	[IORAIL_NO_MODULE] = "plug in a module",
	[IORAIL_INVALID_ID] = "replace the module",
	[IORAIL_TOO_MANY_MODULES] = "remove modules",
	[IORAIL_TOO_MUCH_DATA] = "remove modules until their data fits",
	[IORAIL_VENDOR_MISMATCH] = "remove the other vendor's module",
	[IORAIL_COMMUNICATION_LOST] = "check the backplane and the modules' seating",
	[IORAIL_CONFIGURATION_CHANGED] = "check the modules, then run 'iorailctl rescan'",
};

static const char *const slot_advice[] = {
	[IORAIL_SLOT_STOPPED] = "the rail's scan failed, see 'iorailctl list'",
	[IORAIL_SLOT_INVALID] = "its module made the scan fail, replace it",
	[IORAIL_SLOT_SILENT] = "its module does not answer, check its seating and supply",
	[IORAIL_SLOT_MISSING] = "put its module back, or run 'iorailctl rescan'",
	[IORAIL_SLOT_STARTING] = "try again when its module has been set up",
	[IORAIL_SLOT_WRONG] = "put the right type of module in, or run 'iorailctl rescan'",
	[IORAIL_SLOT_UNEXPECTED] = "run 'iorailctl rescan' to take its module into use",
	[IORAIL_SLOT_BOOTLOADER] = "let its update finish, or run 'iorailctl flash' again",
};

static const char *open_advice(int error)
{
	switch (-error) {
	case ENOENT:
		return "; load the driver, or name the rail with --rail or $IORAIL_RAIL";
	case EACCES:
		return "; run as root, or join the group that owns it";
	case ECONNREFUSED:
		return "; start iorail-sim on this socket";
	default:
		return "";
	}
}

int view_open(struct view *view, const char *path, unsigned int flags)
{
	int error;

	view->path = path;
	view->rail = NULL;
	error = iorail_open(path, flags, &view->rail);
	if (error)
		return failure("cannot open %s: %s%s", path, iorail_strerror(error),
			       open_advice(error));
	return view_refresh(view);
}

void view_close(struct view *view)
{
	iorail_close(view->rail);
	view->rail = NULL;
}

int view_refresh(struct view *view)
{
	int error;

	do {
		error = iorail_read_modules(view->rail, &view->rack);
		if (!error)
			error = iorail_read_snapshot(view->rail, IORAIL_ALL_SLOTS, &view->now);
	} while (!error && view->rack.status.topology != view->now.status.topology);
	return view_explain(view, 0, error);
}

static int explain_busy(const struct view *view, uint64_t slots)
{
	int status = 0;

	for_each_slot(slot, slots) {
		const struct iorail_slot *data = &view->now.slots[slot];
		struct phrase name = process_name(data->owner);

		if (data->flags & IORAIL_SLOT_CLAIMED)
			status = failure("slot %u is busy: %s (pid %u) has claimed it; "
					 "go through that program, or stop it",
					 slot, *name.text ? name.text : "a process", data->owner);
	}
	return status;
}

int view_explain(struct view *view, uint64_t slots, int error)
{
	unsigned int first = next_slot(slots, 0);

	if (error >= 0)
		return 0;
	if (error == -ENODEV || iorail_read_snapshot(view->rail, IORAIL_ALL_SLOTS, &view->now))
		return failure("%s: the rail is gone; check its driver or simulator", view->path);
	if (error == -ESTALE)
		return failure(
			"the rail has just been scanned; check 'iorailctl list' and try again");

	/* The cause may have passed since the call, which leaves the library's words. */
	if ((error == -EBUSY && explain_busy(view, slots)) ||
	    (error == -ENETDOWN && require_running(view)) ||
	    (error == -EHOSTDOWN && require_slot_ok(view, first)))
		return EXIT_FAILURE;
	if (first && !next_slot(slots, first))
		return failure("slot %u: %s", first, iorail_strerror(error));
	return failure("%s: %s", view->path, iorail_strerror(error));
}

int require_running(const struct view *view)
{
	if (view->now.status.state == IORAIL_RUNNING)
		return 0;
	return failure("the rail is not running: %s", rail_condition(&view->now.status).text);
}

int require_module(const struct view *view, unsigned int slot)
{
	if (view->rack.status.slots & IORAIL_SLOT_BIT(slot))
		return 0;
	return require_slot_ok(view, slot);
}

int require_slot_ok(const struct view *view, unsigned int slot)
{
	uint32_t state = view->now.slots[slot].state;

	if (state == IORAIL_SLOT_OK)
		return 0;
	return failure("slot %u is %s: %s", slot, iorail_slot_state_name(state),
		       ADVICE(slot_advice, state));
}

int require_live(const struct view *view, unsigned int slot)
{
	if (view->now.slots[slot].flags & IORAIL_SLOT_LIVE)
		return 0;
	if (require_slot_ok(view, slot))
		return EXIT_FAILURE;
	return failure("slot %u has a broken cable, and no partner that can stand in", slot);
}

int require_target(const struct view *view, struct target target, enum direction direction)
{
	const char *module = view->rack.modules[target.slot].name;
	int channels = view_shape(view, target.slot, direction)->channels;

	if (require_module(view, target.slot))
		return EXIT_FAILURE;
	if (!channels)
		return failure("slot %u (%s) has no %ss; see 'iorailctl list'", target.slot, module,
			       direction_name(direction));
	if (target.channel >= channels)
		return failure("slot %u (%s) has no %s %d; its channels are 0 to %d", target.slot,
			       module, direction_name(direction), target.channel, channels - 1);
	return 0;
}

const char *direction_name(enum direction direction)
{
	return direction == DIRECTION_INPUT ? "input" : "output";
}

const struct iorail_data *view_shape(const struct view *view, unsigned int slot,
				     enum direction direction)
{
	const struct iorail_module *module = &view->rack.modules[slot];

	return direction == DIRECTION_INPUT ? &module->input : &module->output;
}

const uint8_t *view_data(const struct view *view, unsigned int slot, enum direction direction)
{
	const struct iorail_slot *data = &view->now.slots[slot];

	return direction == DIRECTION_INPUT ? data->inputs : data->outputs;
}

int64_t channel_number(const struct iorail_data *shape, const uint8_t *data, unsigned int channel,
		       bool is_signed)
{
	int64_t value = iorail_channel_get(shape, data, channel);
	int64_t range = INT64_C(1) << shape->channel_bits;

	return is_signed && shape->channel_bits > 1 && value >= range / 2 ? value - range : value;
}

uint64_t occupied_slots(const struct view *view)
{
	uint64_t slots = 0;

	for_each_slot(slot, IORAIL_ALL_SLOTS)
		if (view->now.slots[slot].state != IORAIL_SLOT_EMPTY)
			slots |= IORAIL_SLOT_BIT(slot);
	return slots;
}

struct phrase rail_condition(const struct iorail_status *status)
{
	const char *state = iorail_state_name(status->state);
	const char *advice = ADVICE(rail_advice, status->state);
	struct phrase phrase;

	if (status->state == IORAIL_RUNNING)
		snprintf(phrase.text, sizeof(phrase.text), "%s", state);
	else if (status->fault_slot)
		snprintf(phrase.text, sizeof(phrase.text), "%s at slot %u; %s", state,
			 status->fault_slot, advice);
	else
		snprintf(phrase.text, sizeof(phrase.text), "%s; %s", state, advice);
	return phrase;
}

struct phrase process_name(uint32_t pid)
{
	struct phrase name = { "" };
	char path[32];
	size_t length;
	FILE *file;

	snprintf(path, sizeof(path), "/proc/%u/comm", pid);
	file = fopen(path, "re");
	if (!file)
		return name;
	length = fread(name.text, 1, sizeof(name.text), file);
	fclose(file);

	/* The file ends with a newline. The rest is whatever the process chose to call itself. */
	name.text[length ? length - 1 : 0] = '\0';
	for (char *letter = name.text; *letter; letter++)
		if (!isprint((unsigned char)*letter))
			*letter = '?';
	return name;
}
