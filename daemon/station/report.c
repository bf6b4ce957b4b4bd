// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/report.h"

#include "common/catalogue.h"
#include "common/rseries_parameters.h"
#include "common/slots.h"
#include "daemon/station/internal.h"

#include <stdio.h>
#include <string.h>

void station_list_services(struct station *station, const char *services)
{
	station->services = services;
	station->revision++;
}

static bool has_ranges(const struct iorail_module *module)
{
	const struct rseries_type *rseries = rseries_type_of(module);
	struct parameter_layout layout;

	if (rseries)
		return rseries->kind & RSERIES_ANALOG;
	return catalogue_parameters(module, &layout) && layout.ranges.size;
}

static void survey_ranges(struct station *station);

static void on_surveyed(void *station, enum station_result result, const uint8_t *data, size_t size)
{
	(void)result;
	(void)data;
	(void)size;
	survey_ranges(station);
}

/*
 * The station has no use for an analog input's range, so it is read only once somebody looks, and
 * while no client waits for the worker.
 */
static void survey_ranges(struct station *station)
{
	static const struct station_writer ourselves = { .service = "station" };
	struct setup *setup = &station->setup;

	if (!station->image.view.live || station->requests.count)
		return;
	for_each_slot(slot, station->summary.ok_slots & ~setup->surveyed) {
		const struct station_request request = { .kind = STATION_READ_PARAMETERS,
							 .slot = slot };

		setup->surveyed |= IORAIL_SLOT_BIT(slot);
		if (has_ranges(&station->rack.scan.modules[slot])) {
			station_submit(station, &ourselves, &request, on_surveyed, station);
			return;
		}
	}
}

/* A standby does not see the master's changes reach the modules, so it goes by what is stored. */
static void copy_parameters(const struct station *station, struct station_report *report)
{
	const struct setup *setup = &station->setup;

	memcpy(report->parameters, setup->parameters, sizeof(report->parameters));
	for_each_slot(slot, stands_by(station) ? IORAIL_ALL_SLOTS : setup->due | setup->running) {
		const struct slot_settings *stored = &station->stored.slots[slot];

		if (stored->has_parameters &&
		    module_is_of_type(&station->rack.scan.modules[slot], &stored->type))
			memcpy(report->parameters[slot], stored->parameters,
			       sizeof(stored->parameters));
	}
}

static void copy_lasting(const struct station *station, struct station_report *report)
{
	report->revision = station->revision;
	snprintf(report->services, sizeof(report->services), "%s", station->services ?: "");
	report->rack = station->rack.scan;
	report->rack.status.slots = report->status.slots;
	report->layout = *report->status.layout;
	if (station->config->profile->cclink_name)
		link_map_compile(&report->link_map, &report->layout, report->rack.modules,
				 station->config->cclink_stations);
	report->network = *report->status.network;
	report->pin = station->pin;
	report->settings = station->settings;
	report->settings.values[SETTING_HOT_SWAP] = report->status.hot_swap;
	report->latched = station->latched;
	copy_parameters(station, report);
	settings_copy(&report->stored, &station->stored);
}

static void copy_clients(const struct station *station, struct station_report *report)
{
	report->client_count = 0;
	for (const struct station_client *client = station_clients(station); client;
	     client = LIST_NEXT(client, link), report->client_count++) {
		if (report->client_count < REPORT_CLIENTS)
			report->clients[report->client_count] = (struct reported_client){
				.service = client->writer->service,
				.peer = client->writer->peer,
				.role = client->role,
				.since = client->since,
			};
	}
}

void station_report(struct station *station, struct station_report *report)
{
	struct station_status *status = &report->status;

	station_status(station, status);
	snprintf(report->condition_text, sizeof(report->condition_text), "%s",
		 status->condition_text);
	report->rail = *status->rail;
	for_each_slot(slot, status->slots) {
		station_read_slot(station, slot, DIRECTION_INPUT, report->rail.slots[slot].inputs);
		station_read_slot(station, slot, DIRECTION_OUTPUT,
				  report->rail.slots[slot].outputs);
	}
	report->view = station->image.view;
	memcpy(report->last_writes, station->last_writes, sizeof(report->last_writes));
	report->owned_slots = station->owned;
	report->unpinned_slots = station->laid_out ? station->rack.unpinned_slots : 0;
	report->unready_slots = station->setup.failed;
	report->controlled = station->master;
	copy_clients(station, report);
	if (report->revision != station->revision)
		copy_lasting(station, report);

	status->condition_text = report->condition_text;
	status->modules = report->rack.modules;
	status->layout = &report->layout;
	status->rail = &report->rail;
	status->network = &report->network;
	survey_ranges(station);
}

const struct label *report_label(const struct station_report *report, unsigned int slot,
				 enum direction direction, unsigned int channel)
{
	if (!module_is_of_type(&report->rack.modules[slot], &report->stored.slots[slot].type))
		return NULL;
	return labels_find(&report->stored.labels, slot, direction == DIRECTION_OUTPUT, channel);
}

const char *report_name(const struct station_report *report, unsigned int slot,
			enum direction direction, unsigned int channel)
{
	const struct label *label = report_label(report, slot, direction, channel);

	return label ? label->name : "";
}

static bool rseries_scale(const struct rseries_type *type, const uint8_t *parameters,
			  enum direction direction, unsigned int channel, struct scale *scale)
{
	static const char *const units[] = {
		[QUANTITY_CURRENT] = "mA", [QUANTITY_VOLTAGE] = "V", [QUANTITY_TEMPERATURE] = "°C"
	};
	struct rseries_choice range;

	/* The inputs beyond the channels are words of flags. */
	if (!(type->kind & (direction == DIRECTION_INPUT ? RSERIES_ANALOG_INPUT : RSERIES_AO)) ||
	    channel >= type->channels)
		return false;
	range = rseries_range(type, parameters, channel);
	*scale = (struct scale){ .raw_low = rseries_lowest(type, &range),
				 .raw_high = RSERIES_FULL_SCALE,
				 .low = range.low,
				 .high = range.high };
	snprintf(scale->unit, sizeof(scale->unit), "%s", units[type->quantity]);
	return true;
}

bool report_scale(const struct station_report *report, unsigned int slot, enum direction direction,
		  unsigned int channel, struct scale *scale)
{
	const struct label *label = report_label(report, slot, direction, channel);
	const struct iorail_module *module = &report->rack.modules[slot];
	struct parameter_layout layout;
	unsigned int range = 0;

	if (label && label->scaled) {
		*scale = label->scale;
		return true;
	}
	if (rseries_type_of(module))
		return rseries_scale(rseries_type_of(module), report->parameters[slot], direction,
				     channel, scale);
	if (report_shape(report, slot, direction)->type != IORAIL_DATA_WORD ||
	    !catalogue_parameters(module, &layout))
		return false;
	if (direction == DIRECTION_INPUT)
		range = report->parameters[slot][layout.ranges.offset + channel];
	return catalogue_range(module, range, scale);
}
