// SPDX-License-Identifier: GPL-2.0
/* The page's files, and those that describe the rack to other tools. */
#include "common/slots.h"
#include "daemon/http/internal.h"
#include "daemon/http/views.h"
#include "daemon/http/web_files.h"
#include "daemon/station/addresses.h"
#include "daemon/station/eds.h"

#define MAP_HEADING                                                                                \
	"slot,module,direction,channel,name,bits,unit,raw_low,raw_high,low,high,modbus_register,"  \
	"modbus_bit,modbus_bit_address,enip_assembly,enip_byte,enip_bit,cclink_device\r\n"

static void reply_web_file(struct exchange *exchange, const char *name)
{
	const struct web_file *file = web_file_find(name);

	reply_constant(exchange, file->type, file->data, file->size);
}

void get_web_file(struct exchange *exchange)
{
	reply_web_file(exchange, exchange->name);
}

void get_openapi(struct exchange *exchange)
{
	reply_web_file(exchange, "openapi.json");
}

static bool check_map(struct exchange *exchange)
{
	const struct station_report *report = &exchange->server->report;

	if (!has_map(report))
		reply_error(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "failed",
			    "No channel has an address now (%s).", report->condition_text);
	return has_map(report);
}

static void write_row(const struct http_server *server, FILE *part, unsigned int slot,
		      enum direction direction, unsigned int channel)
{
	const struct station_report *report = &server->report;
	struct channel_addresses at = addresses_of(&report->layout, direction, slot,
						   report_shape(report, slot, direction), channel);
	char device[LINK_ADDRESS_TEXT] = "";
	struct scale scale;

	fprintf(part, "%u,", slot);
	csv_text(part, report->rack.modules[slot].name);
	fprintf(part, ",%s,%u,", direction == DIRECTION_INPUT ? "input" : "output", channel);
	csv_text(part, report_name(report, slot, direction, channel));
	fprintf(part, ",%u,", at.width);
	if (report_scale(report, slot, direction, channel, &scale)) {
		csv_text(part, scale.unit);
		fprintf(part, ",%lld,%lld,%.15g,%.15g", (long long)scale.raw_low,
			(long long)scale.raw_high, scale.low, scale.high);
	} else {
		fputs(",,,,", part);
	}
	fprintf(part, ",%u,%u,", at.modbus.word, at.modbus.bit);
	if (at.width == 1)
		fprintf(part, "%u", at.modbus.bit_address);
	if (server->station_config->profile->cip_model)
		fprintf(part, ",%u,%u,%u", at.enip.assembly, at.enip.byte, at.enip.bit);
	else
		fputs(",,,", part);
	link_map_address(&report->link_map, direction, slot, channel, at.width, device);
	fprintf(part, ",%s\r\n", device);
}

static enum part write_map(struct exchange *exchange, FILE *part)
{
	const struct station_report *report = &exchange->server->report;
	unsigned int slot = next_slot(report->status.slots, exchange->slot);

	if (report->status.layout_serial != exchange->layout_serial)
		return PART_BROKEN;
	if (!exchange->slot)
		fputs(MAP_HEADING, part);
	if (!slot)
		return PART_LAST;
	for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
		if (!(report->layout.images[direction].slots & IORAIL_SLOT_BIT(slot)))
			continue;
		for (unsigned int channel = 0;
		     channel < report_shape(report, slot, direction)->channels; channel++)
			write_row(exchange->server, part, slot, direction, channel);
	}
	exchange->slot = slot;
	return PART_MORE;
}

void get_map_csv(struct exchange *exchange)
{
	if (!check_map(exchange))
		return;
	reply_parts(exchange, CSV_TYPE, write_map);
	reply_as_file(exchange, "map.csv");
}

static enum part write_eds(struct exchange *exchange, FILE *part)
{
	const struct station_config *config = exchange->server->station_config;
	const struct station_report *report = &exchange->server->report;
	const struct eds_rack rack = {
		.profile = config->profile,
		.layout = &report->layout,
		.modules = report->rack.modules,
		.assemblies = assemblies_of(config, &report->latched, &report->layout,
					    report->rail.status.cycle_us),
	};

	if (report->status.layout_serial != exchange->layout_serial)
		return PART_BROKEN;
	eds_write(part, &rack);
	return PART_LAST;
}

void get_eds(struct exchange *exchange)
{
	if (!exchange->server->station_config->profile->cip_model) {
		reply_error(exchange, MHD_HTTP_NOT_FOUND, "not_found",
			    "This profile has no EtherNet/IP.");
	} else if (check_map(exchange)) {
		reply_parts(exchange, "text/plain; charset=utf-8", write_eds);
		reply_as_file(exchange, "station.eds");
	}
}
