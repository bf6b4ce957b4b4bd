// SPDX-License-Identifier: GPL-2.0
/* How the station stands, in words and in the profile's codes. */
#include "common/slots.h"
#include "daemon/station/calendar.h"
#include "daemon/station/internal.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* NA-9289 manual, 6.4.1. */
#define STATUS_BUS_CODE 0x007f
#define STATUS_NO_FIELD_POWER 0x0080
#define STATUS_WATCHDOG_ERROR 0x8000

static const enum condition rail_conditions[] = {
	[IORAIL_SCANNING] = CONDITION_STARTING,
	[IORAIL_RUNNING] = CONDITION_RUNNING,
	[IORAIL_NO_MODULE] = CONDITION_NO_MODULE,
	[IORAIL_INVALID_ID] = CONDITION_INVALID_ID,
	[IORAIL_TOO_MANY_MODULES] = CONDITION_TOO_MANY_MODULES,
	[IORAIL_TOO_MUCH_DATA] = CONDITION_TOO_MUCH_DATA,
	[IORAIL_VENDOR_MISMATCH] = CONDITION_VENDOR_MISMATCH,
	[IORAIL_COMMUNICATION_LOST] = CONDITION_COMMUNICATION_LOST,
	[IORAIL_CONFIGURATION_CHANGED] = CONDITION_CONFIGURATION_CHANGED,
};

enum condition status_condition(const struct station *station)
{
	uint32_t state = station->image.snapshot.status.state;

	if (!station->rail || state >= sizeof(rail_conditions) / sizeof(rail_conditions[0]))
		return CONDITION_NO_RAIL;
	if (station->rescan_due)
		return CONDITION_STARTING;
	if (state != IORAIL_RUNNING)
		return rail_conditions[state];
	if (!follow_layout_is_current(station))
		return CONDITION_STARTING;
	if (!station->rack.as_pinned)
		return CONDITION_NOT_AS_PINNED;
	if (station->rack.fault)
		return station->rack.fault == LAYOUT_TOO_MANY_MODULES ? CONDITION_TOO_MANY_MODULES :
									CONDITION_TOO_MUCH_DATA;
	return setup_is_awaited(station) ? CONDITION_STARTING : CONDITION_RUNNING;
}

/* Logs how things stand, unless that is no news. */
void status_report(struct station *station, const char *format, ...)
{
	char text[sizeof(station->condition_text)];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	if (strcmp(text, station->condition_text) == 0)
		return;
	memcpy(station->condition_text, text, sizeof(text));
	log_line("rail %s: %s", station->config->rail, text);
	chronicle_condition(station);
	station_announce(station);
}

void status_report_condition(struct station *station)
{
	const struct iorail_status *status = &station->image.snapshot.status;
	enum condition condition = station->summary.condition;

	if (condition == CONDITION_STARTING && status->state != IORAIL_SCANNING)
		status_report(station, "starting");
	else if (condition == CONDITION_NOT_AS_PINNED)
		status_report(station, "%s", station->rack.pin_fault);
	else if (station->laid_out && station->rack.fault)
		status_report(station, "%s", station->rack.layout.fault_text);
	else if (status->fault_slot)
		status_report(station, "%s at slot %u", iorail_state_name(status->state),
			      status->fault_slot);
	else
		status_report(station, "%s", iorail_state_name(status->state));
}

void status_survey_slots(struct station *station, struct summary *summary)
{
	uint64_t unpinned = station->laid_out ? station->rack.unpinned_slots : 0;
	uint64_t covered = station->image.paired & station->setup.done;
	uint64_t unusable = unpinned | (station->setup.failed & ~covered);

	summary->error_slots = unpinned | station->setup.failed;
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		const struct iorail_slot *data = &station->image.snapshot.slots[slot];

		if (data->state == IORAIL_SLOT_OK)
			summary->ok_slots |= IORAIL_SLOT_BIT(slot);
		else if (data->state != IORAIL_SLOT_EMPTY && data->state != IORAIL_SLOT_STOPPED)
			summary->error_slots |= IORAIL_SLOT_BIT(slot);
		if (data->flags & IORAIL_SLOT_PAIRED &&
		    data->diagnostics & IORAIL_DIAG_BROKEN_CABLE)
			summary->error_slots |= IORAIL_SLOT_BIT(slot);
		if (data->flags & IORAIL_SLOT_LIVE)
			summary->live_slots |= IORAIL_SLOT_BIT(slot);
		if (data->flags & IORAIL_SLOT_ACTIVE)
			summary->active_members |= IORAIL_SLOT_BIT(slot);
		if (data->diagnostics &
		    (IORAIL_DIAG_ALARM | IORAIL_DIAG_BROKEN_WIRE | IORAIL_DIAG_BROKEN_CABLE))
			summary->alarm_slots |= IORAIL_SLOT_BIT(slot);
	}
	summary->live_slots &= ~unusable;
	summary->alarm_slots |= summary->error_slots;
}

static uint8_t bus_code(const struct station *station)
{
	const struct bus_signs *bus = station->config->profile->bus;
	const struct summary *summary = &station->summary;

	if (summary->condition == CONDITION_RUNNING && summary->error_slots)
		return bus->slot_error_code;
	return bus->conditions[summary->condition].code;
}

/* Inputs that a module stopped giving must not go out before the status word says so. */
static bool lost_a_module(const struct station *station)
{
	const struct image *image = &station->image;

	for_each_slot(slot, image->layout.images[DIRECTION_INPUT].slots) {
		if (!(image->snapshot.slots[slot].flags & IORAIL_SLOT_LIVE))
			return true;
	}
	return false;
}

static uint16_t status_word(const struct station *station)
{
	uint16_t word = station->image.view.live && lost_a_module(station) ?
				station->config->profile->bus->slot_error_code :
				bus_code(station);

	word &= STATUS_BUS_CODE;
	if (!(station->image.snapshot.status.flags & IORAIL_STATUS_FIELD_POWER))
		word |= STATUS_NO_FIELD_POWER;
	if (station->watchdog.trips)
		word |= STATUS_WATCHDOG_ERROR;
	return word;
}

void status_stamp_view(struct station *station)
{
	struct image_view *view = &station->image.view;
	uint8_t *inputs = view->data[DIRECTION_INPUT];
	unsigned int word;

	view->status_word = station->laid_out ? station->rack.layout.mode.status_word :
						station->mode.status_word;
	if (!view->live)
		memset(inputs, 0, sizeof(view->data[DIRECTION_INPUT]));
	if (!view->status_word)
		return;
	word = status_word(station);
	inputs[0] = (uint8_t)word;
	inputs[1] = (uint8_t)(word >> 8);
}

void station_status(struct station *station, struct station_status *status)
{
	const struct summary *summary = &station->summary;
	uint64_t slots, inactive;

	station_reconcile(station);
	slots = station->laid_out ? station->rack.scan.status.slots : 0;
	inactive = slots & station->rack.layout.mode.inactive_slots;
	*status = (struct station_status){
		.role = summary->role,
		.partner = summary->partner,
		.condition = summary->condition,
		.condition_text = station->condition_text,
		.bus_code = bus_code(station),
		.status_word = status_word(station),
		.output_mode = station->output_mode,
		.restarting = station->restarting,
		.recovery = station_is_recovering(station),
		.field_power = summary->flags & IORAIL_STATUS_FIELD_POWER,
		.hot_swap = station_setting(station, SETTING_HOT_SWAP),
		.settings_damaged = station->settings_damaged,
		.settings_sum = station->settings_sum,
		.switches = summary->switches,
		.watchdog = watchdog_status(station),
		.slots = slots,
		.paired_slots = station->image.paired,
		.inactive_slots = inactive,
		.stored_inactive_slots = layout_mode_of(station->config->profile,
							&station->settings, station->stored.slots)
						 .inactive_slots,
		.live_slots = slots & summary->live_slots & ~inactive,
		.error_slots = summary->error_slots,
		.alarm_slots = summary->alarm_slots,
		.modules = station->rack.scan.modules,
		.layout = &station->image.layout,
		.layout_serial = station->layout_serial,
		.rail = &station->image.snapshot,
		.network = network_status(station->network),
		.time = station_time(station),
	};
}

uint32_t station_setting(const struct station *station, enum setting setting)
{
	/* Others can set this one too, so the rail has the last word. */
	if (setting == SETTING_HOT_SWAP && station->rail)
		return !!(station->image.snapshot.status.flags & IORAIL_STATUS_HOT_SWAP);
	return station->settings.values[setting];
}

const struct setting_values *station_latched_settings(const struct station *station)
{
	return &station->latched;
}

uint64_t station_stored_settings(const struct station *station)
{
	return station->stored.station.given;
}

void station_read_slot(const struct station *station, unsigned int slot, enum direction direction,
		       uint8_t *data)
{
	const struct image *image = &station->image;
	const struct iorail_slot *seen = &image->snapshot.slots[slot];

	memset(data, 0, IORAIL_SLOT_BYTES);
	if (station->rack.unpinned_slots & IORAIL_SLOT_BIT(slot))
		return;
	if (direction == DIRECTION_OUTPUT && image->armed & IORAIL_SLOT_BIT(slot))
		layout_unpack(&image->layout.images[direction], slot, image->view.data[direction],
			      data);
	else
		memcpy(data, direction == DIRECTION_INPUT ? seen->inputs : seen->outputs,
		       IORAIL_SLOT_BYTES);
}
