// SPDX-License-Identifier: GPL-2.0
/* How the station stands at a glance. */
#include "common/slots.h"
#include "daemon/http/views.h"

const char *const condition_names[CONDITION_COUNT] = {
	[CONDITION_RUNNING] = "running",
	[CONDITION_STARTING] = "starting",
	[CONDITION_NO_RAIL] = "no_rail",
	[CONDITION_NO_MODULE] = "no_module",
	[CONDITION_INVALID_ID] = "invalid_id",
	[CONDITION_TOO_MANY_MODULES] = "too_many_modules",
	[CONDITION_TOO_MUCH_DATA] = "too_much_data",
	[CONDITION_VENDOR_MISMATCH] = "vendor_mismatch",
	[CONDITION_COMMUNICATION_LOST] = "communication_lost",
	[CONDITION_CONFIGURATION_CHANGED] = "configuration_changed",
	[CONDITION_NOT_AS_PINNED] = "not_as_pinned",
};

static const char *lamp_text(const struct station_config *config,
			     const struct station_report *report, enum iorail_lamp lamp,
			     enum iorail_pattern pattern)
{
	const struct station_status *status = &report->status;

	if (status->condition == CONDITION_NO_RAIL)
		return "There is no rail";
	switch (lamp) {
	case IORAIL_LAMP_MOD:
		if (status->recovery)
			return "Recovery mode";
		if (status->settings_damaged)
			return "The settings were damaged";
		return status->watchdog.tripped ? "The watchdog has tripped" : "The daemon runs";
	case IORAIL_LAMP_IOS:
		if (status->condition == CONDITION_RUNNING)
			return status->error_slots ? "A slot is flagged" :
						     "The modules exchange data";
		return status->condition == CONDITION_STARTING ? "Starting" :
								 "The rack has a fault";
	case IORAIL_LAMP_LINK:
		if (config->profile->link_lamp_is_cyclic)
			return pattern == IORAIL_PATTERN_OFF ? "No CC-Link master" :
							       "CC-Link master";
		return report->network.link ? "The Ethernet link is up" : "No Ethernet link";
	case IORAIL_LAMP_ACTIVE:
		if (pattern == IORAIL_PATTERN_FLASHING_RED)
			return "A cyclic connection timed out";
		return pattern == IORAIL_PATTERN_OFF ? "No fieldbus traffic" : "Fieldbus traffic";
	default:
		return status->field_power ? "Field power is present" : "No field power";
	}
}

static json_t *lamps_json(const struct station_config *config, const struct station_report *report)
{
	static const char *const names[] = {
		[IORAIL_LAMP_MOD] = "MOD",	     [IORAIL_LAMP_IOS] = "IOS",
		[IORAIL_LAMP_LINK] = "LINK",	     [IORAIL_LAMP_ACTIVE] = "ACTIVE",
		[IORAIL_LAMP_FIELD_POWER] = "FIELD",
	};
	json_t *lamps = json_array();

	for (unsigned int lamp = 0; lamp < sizeof(names) / sizeof(names[0]); lamp++) {
		unsigned int pattern =
			report->rail.status.lamps.patterns[lamp] ?: IORAIL_PATTERN_OFF;

		json_array_append_new(lamps, json_pack("{ss ss ss}", "name", names[lamp], "pattern",
						       iorail_pattern_name(pattern), "text",
						       lamp_text(config, report, lamp, pattern)));
	}
	return lamps;
}

json_t *status_json(const struct station_config *config, const struct station_report *report)
{
	static const char *const output_modes[] = {
		[OUTPUTS_NORMAL] = "normal", [OUTPUTS_CLEARED] = "cleared", [OUTPUTS_SAFE] = "safe"
	};
	static const char *const roles[] = {
		[ROLE_SINGLE] = "standalone", [ROLE_MASTER] = "master", [ROLE_STANDBY] = "standby"
	};
	static const char *const partners[] = {
		[PARTNER_NONE] = "none", [PARTNER_LATE] = "late", [PARTNER_READY] = "ready"
	};
	const struct station_status *status = &report->status;
	json_t *watchdog = json_pack(
		"{si sb sI}", "time_ms", report->settings.values[SETTING_WATCHDOG_MS], "tripped",
		status->watchdog.tripped, "trips", (json_int_t)status->watchdog.trips);

	return json_pack("{ss so ss ss so so sb sb sI ss sb sb so}", "condition",
			 condition_names[status->condition], "condition_text",
			 text_json(status->condition_text), "role", roles[status->role], "partner",
			 partners[status->partner], "lamps", lamps_json(config, report), "faults",
			 faults_json(config, report), "field_power", status->field_power,
			 "hot_swap", status->hot_swap, "switches", (json_int_t)status->switches,
			 "output_mode", output_modes[status->output_mode], "controlled",
			 report->controlled, "recovery", status->recovery, "watchdog", watchdog);
}

json_t *live_json(const struct station_config *config, const struct station_report *report,
		  uint64_t slots)
{
	json_t *values = json_array();
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	for_each_slot(slot, slots & shown_slots(report)) {
		if (json_array_append_new(values, slot_values_json(report, slot))) {
			json_decref(values);
			return NULL;
		}
	}
	return json_pack("{so sI sI sb so so}", "time", time_json(now), "layout",
			 (json_int_t)report->status.layout_serial, "revision",
			 (json_int_t)report->revision, "complete", slots == IORAIL_ALL_SLOTS,
			 "status", status_json(config, report), "slots", values);
}

struct power_budget power_budget(const struct station_config *config,
				 const struct station_report *report)
{
	struct power_budget budget = { .supply_ma =
					       config->supply_ma ?: config->profile->supply_ma };

	for_each_slot(slot, report->status.slots) {
		int current = report->rack.modules[slot].current_ma;

		if (current > 0)
			budget.used_ma += (unsigned int)current;
		else if (budget.supply_ma)
			budget.supply_ma += (unsigned int)-current;
	}
	return budget;
}
