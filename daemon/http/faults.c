// SPDX-License-Identifier: GPL-2.0
/* What is wrong, and what to do about it, in words for whoever stands at the cabinet. */
#include "common/slots.h"
#include "daemon/http/fields.h"
#include "daemon/http/views.h"

#include <stdarg.h>
#include <string.h>

#define RESTART "restart the station"

struct fault {
	const char *code;
	enum severity severity;
	const char *text; /* of a slot, it follows "Slot N" */
	const char *advice;
};

static const struct {
	const char *text, *advice;
} conditions[CONDITION_COUNT] = {
	[CONDITION_NO_RAIL] = { "The station cannot reach its rail",
				"Check that the driver is loaded, and [station] rail in the "
				"configuration." },
	[CONDITION_NO_MODULE] = { "No module was found", "Seat the modules, and check their supply "
							 "and the backplane's cable." },
	[CONDITION_INVALID_ID] = { "A module cannot be identified", "Reseat or replace it." },
	[CONDITION_TOO_MANY_MODULES] = { "There are too many modules",
					 "Remove some, or choose another profile; then " RESTART
					 "." },
	[CONDITION_TOO_MUCH_DATA] = { "The modules have more data than fits the images",
				      "Remove some, or choose another profile; then " RESTART "." },
	[CONDITION_VENDOR_MISMATCH] = { "A module is of a make that this rail does not take",
					"Remove it." },
	[CONDITION_COMMUNICATION_LOST] = { "The modules do not answer",
					   "Check their seating, their supply and the backplane's "
					   "cable. "
					   "The station goes on once they answer." },
	[CONDITION_CONFIGURATION_CHANGED] = { "A module was pulled, added or replaced, with hot "
					      "swap off",
					      "Put the rack as it should be, then " RESTART "." },
	[CONDITION_NOT_AS_PINNED] = { "The rack is not the one that was pinned",
				      "Put it right and " RESTART
				      ", or accept it with 'iorailctl pin'." },
};

static const struct fault slot_states[] = {
	[IORAIL_SLOT_INVALID] = { "slot_invalid", SEVERITY_ERROR, "made the scan fail",
				  "Reseat or replace its module." },
	[IORAIL_SLOT_SILENT] = { "slot_silent", SEVERITY_ERROR, "has stopped answering",
				 "Reseat its module, and replace that if it stays silent." },
	[IORAIL_SLOT_MISSING] = { "slot_missing", SEVERITY_ERROR, "is missing its module",
				  "Plug in one of the same type; it gets the stored parameters." },
	[IORAIL_SLOT_STARTING] = { "slot_starting", SEVERITY_WARNING, "is being set up",
				   "Wait a moment." },
	[IORAIL_SLOT_WRONG] = { "slot_wrong", SEVERITY_ERROR, "holds another type of module",
				"Plug in the type that was there. Or " RESTART
				" to accept this one, which may move addresses." },
	[IORAIL_SLOT_UNEXPECTED] = { "slot_unexpected", SEVERITY_WARNING,
				     "holds a module that came after the scan",
				     "Remove it. Or " RESTART
				     " to accept it, which may move addresses." },
	[IORAIL_SLOT_BOOTLOADER] = { "slot_bootloader", SEVERITY_WARNING, "is in its bootloader",
				     "Let its firmware update finish, or begin that again." },
};

/* Errors go before the warnings that are there already. */
__attribute__((format(printf, 4, 5))) static void add(json_t *faults, const struct fault *fault,
						      unsigned int slot, const char *format, ...)
{
	size_t place = json_array_size(faults);
	char text[2 * REPORT_TEXT_BYTES];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	while (fault->severity == SEVERITY_ERROR && place &&
	       strcmp(json_string_value(
			      json_object_get(json_array_get(faults, place - 1), "severity")),
		      severity_names[SEVERITY_ERROR]) != 0)
		place--;
	json_array_insert_new(faults, place,
			      json_pack("{ss ss so? so ss}", "code", fault->code, "severity",
					severity_names[fault->severity], "slot",
					slot ? json_integer(slot) : NULL, "text", text_json(text),
					"advice", fault->advice));
}

static void add_condition(json_t *faults, const struct station_report *report)
{
	enum condition condition = report->status.condition;
	const struct fault fault = { condition_names[condition], SEVERITY_ERROR,
				     conditions[condition].text, conditions[condition].advice };
	const char *detail = strstr(report->condition_text, ": ");
	unsigned int slot = report->rail.status.fault_slot;

	if (!fault.text)
		return;
	if (detail)
		add(faults, &fault, 0, "%s%s. No output is driven.", fault.text, detail);
	else if (slot)
		add(faults, &fault, slot, "%s (slot %u). Outputs are in their safe state.",
		    fault.text, slot);
	else
		add(faults, &fault, 0, "%s. Outputs are in their safe state.", fault.text);
}

static void add_cclink(json_t *faults, const struct station_config *config,
		       const struct station_report *report)
{
	static const struct fault fault = {
		"cclink_too_much_data", SEVERITY_ERROR, "CC-Link and SLMP serve no data",
		"Remove modules, or raise [cclink] stations in the configuration, to 4 at most."
	};
	const char *detail = strstr(report->link_map.fault_text, ": ");

	if (config->serves_cclink && detail)
		add(faults, &fault, 0, "%s%s.", fault.text, detail);
}

static void add_slot(json_t *faults, const struct station_report *report, unsigned int slot)
{
	static const struct fault others[] = {
		{ "slot_not_as_pinned", SEVERITY_ERROR, "is not as pinned",
		  "Put it right, then " RESTART "." },
		{ "slot_parameters", SEVERITY_ERROR, "refuses its parameters, so it is not driven",
		  "Check the parameters, or replace the module. It is tried again each second." },
		{ "broken_cable", SEVERITY_ERROR, "is cut off from its terminals",
		  "Check the cable to its terminal block." },
		{ "broken_wire", SEVERITY_WARNING, "reports a broken wire",
		  "Check its field wiring and sensors." },
		{ "alarm", SEVERITY_WARNING, "reports an alarm",
		  "Check its loads and its field supply." },
	};
	const struct iorail_slot *data = &report->rail.slots[slot];
	const bool present[] = {
		report->unpinned_slots & IORAIL_SLOT_BIT(slot),
		report->unready_slots & IORAIL_SLOT_BIT(slot),
		data->diagnostics & IORAIL_DIAG_BROKEN_CABLE,
		data->diagnostics & IORAIL_DIAG_BROKEN_WIRE,
		data->diagnostics & IORAIL_DIAG_ALARM,
	};

	if (data->state < sizeof(slot_states) / sizeof(slot_states[0]) &&
	    slot_states[data->state].code)
		add(faults, &slot_states[data->state], slot, "Slot %u %s.", slot,
		    slot_states[data->state].text);
	for (size_t i = 0; i < sizeof(others) / sizeof(others[0]); i++) {
		if (present[i])
			add(faults, &others[i], slot, "Slot %u %s.", slot, others[i].text);
	}
}

static bool awaits_restart(const struct station_report *report)
{
	for (enum setting setting = 0; setting < SETTING_COUNT; setting++) {
		if (setting_specs[setting].at_restart &&
		    report->settings.values[setting] != report->latched.values[setting])
			return true;
	}
	return false;
}

static void add_station(json_t *faults, const struct station_config *config,
			const struct station_report *report)
{
	const struct station_status *status = &report->status;
	struct power_budget power = power_budget(config, report);
	bool scanned = status->slots;
	const struct {
		bool present;
		struct fault fault;
	} checks[] = {
		{ status->recovery,
		  { "recovery", SEVERITY_ERROR,
		    "The station is in recovery mode: it serves no fieldbus, and keeps its outputs "
		    "off",
		    "Update or set up the station if need be. Then set DIP poles 1 to 8 below 254, "
		    "and " RESTART "." } },
		{ status->watchdog.tripped,
		  { "watchdog", SEVERITY_ERROR,
		    "The watchdog has tripped: the master fell silent, and outputs went to their "
		    "safe state",
		    report->settings.values[SETTING_AUTO_RECOVERY] ?
			    "Check the PLC and its cable. Its next request ends the trip." :
			    "Check the PLC and its cable, then clear the watchdog." } },
		{ scanned && !status->field_power,
		  { "field_power", SEVERITY_ERROR, "There is no field power",
		    "Check the field supply, its fuse and its wiring." } },
		{ status->settings_damaged,
		  { "settings_damaged", SEVERITY_ERROR,
		    "The stored settings were damaged, so an earlier copy or the defaults are in "
		    "use",
		    "Restore a backup, or check the settings and store one of them." } },
		{ status->output_mode != OUTPUTS_NORMAL,
		  { "outputs_held", SEVERITY_WARNING, "A client holds the outputs off or safe",
		    "Have it release them, or " RESTART "." } },
		{ report->network.bad_switch,
		  { "dip_switch", SEVERITY_WARNING,
		    "The DIP switch asks for an address that cannot be",
		    "Set poles 1 to 8 to a host's number, then " RESTART "." } },
		{ power.supply_ma && power.used_ma > power.supply_ma,
		  { "power_budget", SEVERITY_WARNING, "The modules draw more than the supply gives",
		    "Add a power module, or remove modules." } },
		{ awaits_restart(report),
		  { "restart_due", SEVERITY_WARNING, "Some settings act only from the next restart",
		    "When the machine may stop, " RESTART "." } },
	};

	for (size_t i = 0; i < sizeof(checks) / sizeof(checks[0]); i++) {
		if (checks[i].present)
			add(faults, &checks[i].fault, 0, "%s.", checks[i].fault.text);
	}
}

json_t *faults_json(const struct station_config *config, const struct station_report *report)
{
	json_t *faults = json_array();

	add_condition(faults, report);
	add_cclink(faults, config, report);
	add_station(faults, config, report);
	for_each_slot(slot, report->status.alarm_slots)
		add_slot(faults, report, slot);
	return faults;
}
