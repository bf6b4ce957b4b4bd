// SPDX-License-Identifier: GPL-2.0
/* iorailctl pin */
#include "daemon/station/pin.h"

#include "cli/output.h"
#include "cli/station_options.h"
#include "cli/view.h"
#include "common/slots.h"
#include "daemon/station/shape.h"
#include "daemon/station/state_dir.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define ROW "%-4s  %-6s  %-22s  %-22s  %s\n"

/* A pin, and how the rail stands to it. */
struct report {
	char path[PATH_MAX];
	struct pin pin;
	bool compared;
	uint64_t wrong;
	char fault[PIN_FAULT_TEXT];
};

static json_t *slot_json(const struct report *report, unsigned int slot)
{
	const struct iorail_module *module = &report->pin.modules[slot];
	char inputs[SHAPE_TEXT_BYTES], outputs[SHAPE_TEXT_BYTES];

	return json_pack("{si ss sI si si ss ss}", "slot", slot, "name", module->name, "id",
			 (json_int_t)module->id, "vendor", module->vendor, "parameter_bytes",
			 module->parameter_size, "inputs", shape_format(inputs, &module->input),
			 "outputs", shape_format(outputs, &module->output));
}

static json_t *report_json(const struct report *report)
{
	json_t *slots = json_array();
	json_t *wrong = json_array();

	for_each_slot(slot, report->pin.slots)
		json_array_append_new(slots, slot_json(report, slot));
	for_each_slot(slot, report->wrong)
		json_array_append_new(wrong, json_integer(slot));
	return json_pack("{sb so so? so ss?}", "pinned", report->pin.state == PIN_SET, "slots",
			 slots, "matches", report->compared ? json_boolean(!report->wrong) : NULL,
			 "wrong_slots", wrong, "fault", report->wrong ? report->fault : NULL);
}

static void print_row(unsigned int slot, const struct iorail_module *module)
{
	char number[12], id[12], inputs[SHAPE_TEXT_BYTES], outputs[SHAPE_TEXT_BYTES];

	snprintf(number, sizeof(number), "%u", slot);
	snprintf(id, sizeof(id), "0x%04x", module->id);
	printf(ROW, number, id, shape_format(inputs, &module->input),
	       shape_format(outputs, &module->output), module->name);
}

static void print_text(const struct report *report)
{
	char path[LOG_ESCAPED_BYTES(PATH_MAX)];

	log_escape(path, sizeof(path), report->path);
	if (report->pin.state == PIN_NONE) {
		printf("No rack is pinned: there is no %s\n", path);
		return;
	}
	printf("Pinned in %s\n", path);
	if (!report->compared)
		puts("The rail is not running, so it was not compared.");
	else if (report->wrong)
		printf("The rail differs: %s\n", report->fault);
	else
		puts("The rail's last scan matches.");
	printf("\n" ROW, "SLOT", "ID", "INPUTS", "OUTPUTS", "MODULE");
	for_each_slot(slot, report->pin.slots)
		print_row(slot, &report->pin.modules[slot]);
}

static void compare(struct report *report, const char *rail_path)
{
	struct iorail_modules scan;
	struct iorail *rail = NULL;

	report->compared = !iorail_open(rail_path, 0, &rail) && !iorail_read_modules(rail, &scan) &&
			   scan.status.state == IORAIL_RUNNING;
	if (report->compared)
		pin_allows(&report->pin, &scan, &report->wrong, report->fault);
	iorail_close(rail);
}

static int show(const struct station_config *station, bool json)
{
	struct report report = { .compared = false };

	state_dir_path(report.path, station->state_dir, PIN_FILE);
	pin_load(station->state_dir, &report.pin);
	if (report.pin.state == PIN_DAMAGED)
		return failure(
			"the pin cannot be read; run 'iorailctl pin' again, or with --clear");
	if (report.pin.state == PIN_SET)
		compare(&report, station->rail);
	if (json)
		print_json(report_json(&report));
	else
		print_text(&report);
	return 0;
}

static int explain(const char *action, const char *state_dir, int error)
{
	if (!error)
		return 0;
	return failure("cannot %s %s/%s: %s%s", action, state_dir, PIN_FILE, strerror(-error),
		       error == -EACCES ? "; run as root, or as the user of ioraild" : "");
}

/* With hot swap a rail runs on although it is not whole, and its scan is then out of date. */
static int require_whole(const struct view *view)
{
	int status = require_running(view);

	if (status)
		return status;
	for_each_slot(slot, occupied_slots(view))
		status |= require_slot_ok(view, slot);
	return status;
}

static int record(const struct station_config *station)
{
	struct view view;
	int status = view_open(&view, station->rail, 0);

	if (!status && require_whole(&view))
		status = failure("a faulted rack is not pinned");
	if (!status)
		status = explain("write", station->state_dir,
				 pin_save(station->state_dir, &view.rack));
	view_close(&view);
	return status;
}

static int clear(const char *state_dir)
{
	int error = state_dir_remove(state_dir, PIN_FILE);

	return explain("remove", state_dir, error == -ENOENT ? 0 : error);
}

static int run_pin(const struct invocation *call)
{
	struct station_config station;
	int status = refuse_together(call, "show", "clear");

	if (!status)
		status = parse_station_options(call, &station);
	if (!status && !option(call, "show"))
		status = option(call, "clear") ? clear(station.state_dir) : record(&station);
	return status ? status : show(&station, call->json);
}

static const struct option_spec pin_options[] = {
	{ "config", "FILE", "take state directory and rail from ioraild's file", 0 },
	{ "state-dir", "DIR", "ioraild's state directory (default /var/lib/iorail)", 0 },
	{ "show", NULL, "only show the pin, and whether the rail matches it", 0 },
	{ "clear", NULL, "remove the pin", 0 },
	{ 0 },
};

const struct command pin_command = {
	.name = "pin",
	.operands = "",
	.summary = "record the rack that ioraild is to expect",
	.help = "Record which type of module is in which slot. From then on, ioraild takes a\n"
		"missing, extra or other module for a fault, and moves no address. It notices\n"
		"the pin at once. A faulted rack is refused.\n",
	.options = pin_options,
	.run = run_pin,
};
