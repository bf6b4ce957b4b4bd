// SPDX-License-Identifier: GPL-2.0
/* The routes under /slots. */
#include "common/slots.h"
#include "daemon/http/fields.h"
#include "daemon/http/internal.h"
#include "daemon/http/views.h"

#include <inttypes.h>
#include <string.h>

static enum part write_slots(struct exchange *exchange, FILE *part)
{
	const struct http_server *server = exchange->server;
	const struct station_report *report = &server->report;
	unsigned int slot = next_slot(shown_slots(report), exchange->slot);

	if (report->status.layout_serial != exchange->layout_serial)
		return PART_BROKEN;
	if (!exchange->slot)
		fprintf(part, "{\"layout\":%" PRIu64 ",\"revision\":%" PRIu64 ",\"slots\":[",
			exchange->layout_serial, report->revision);
	if (!slot) {
		fputs("]}", part);
		return PART_LAST;
	}
	if (exchange->slot)
		fputc(',', part);
	exchange->slot = slot;
	return part_print(part, slot_json(server->station_config, report, slot, false)) ?
		       PART_MORE :
		       PART_BROKEN;
}

void get_slots(struct exchange *exchange)
{
	reply_parts(exchange, JSON_TYPE, write_slots);
}

void get_slot(struct exchange *exchange)
{
	const struct http_server *server = exchange->server;

	reply_json(exchange,
		   slot_json(server->station_config, &server->report, exchange->slot, true));
}

/* Returns NULL, having replied, if the scan found none there or the client has another in mind. */
static const struct iorail_module *scanned_module(struct exchange *exchange)
{
	const struct station_report *report = &exchange->server->report;

	if (!change_check_layout(exchange))
		return NULL;
	if (report->status.slots & IORAIL_SLOT_BIT(exchange->slot))
		return &report->rack.modules[exchange->slot];
	reply_error(exchange, MHD_HTTP_NOT_FOUND, "not_found",
		    "The module in slot %u is not part of the rack that was scanned.",
		    exchange->slot);
	return NULL;
}

static void finish_labels(struct exchange *exchange)
{
	if (exchange->result == STATION_INVALID)
		reply_error(exchange, MHD_HTTP_CONFLICT, "full",
			    "At most %d channels can have a label. Clear some first.", LABELS_MAX);
	else if (change_succeeded(exchange))
		get_slot(exchange);
}

void patch_labels(struct exchange *exchange)
{
	const struct iorail_module *module = scanned_module(exchange);
	struct station_request request = { .kind = STATION_SET_LABELS, .slot = exchange->slot };
	char problem[PROBLEM_BYTES];

	if (!module)
		return;
	request.payload = body_labels(exchange->body, exchange->slot, module, problem);
	if (request.payload)
		change_submit(exchange, &request, finish_labels);
	else
		reply_invalid(exchange, problem);
}

static void finish_pairing(struct exchange *exchange)
{
	if (exchange->result == STATION_INVALID)
		reply_invalid(exchange,
			      "A pair takes two modules of one type, in slots 1 and 2, 3 and 4 "
			      "and so on, that are not left to local programs, on a backplane "
			      "that has pairs.");
	else if (change_succeeded(exchange))
		get_slot(exchange);
}

static void finish_switch_over(struct exchange *exchange)
{
	if (exchange->result == STATION_DONE)
		get_slot(exchange);
	else if (exchange->result == STATION_INVALID)
		reply_invalid(exchange, "The slot is not paired.");
	else
		reply_error(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "failed",
			    "Slot %u is not fit to take over.", exchange->slot);
}

void put_role(struct exchange *exchange)
{
	uint64_t bit = IORAIL_SLOT_BIT(exchange->slot);
	struct station_request request = { .kind = STATION_SET_PAIRED,
					   .slot = exchange->slot,
					   .slots = bit };
	const char *role = "";

	if (!scanned_module(exchange))
		return;
	if (json_unpack(exchange->body, "{ss !}", "role", &role) != 0)
		role = "";
	if (strcmp(role, "active") == 0) {
		request.kind = STATION_SWITCH_OVER;
		change_submit(exchange, &request, finish_switch_over);
	} else if (strcmp(role, "paired") == 0 || strcmp(role, "single") == 0) {
		request.paired = strcmp(role, "paired") == 0 ? bit : 0;
		change_submit(exchange, &request, finish_pairing);
	} else {
		reply_invalid(exchange, "Give only a role: single, paired or active.");
	}
}

void patch_outputs(struct exchange *exchange)
{
	const struct station_report *report = &exchange->server->report;
	char problem[PROBLEM_BYTES];
	struct patch patch;

	if (!scanned_module(exchange))
		return;
	if (!body_outputs(exchange->body, report, exchange->slot, &patch, problem))
		reply_invalid(exchange, problem);
	else if (change_outputs(exchange, &patch))
		reply_json(exchange, slot_values_json(report, exchange->slot));
}

static void finish_parameters(struct exchange *exchange)
{
	const struct station_report *report = &exchange->server->report;
	unsigned int slot = exchange->slot;

	if (change_succeeded(exchange))
		reply_json(exchange, parameters_json(slot, &report->rack.modules[slot],
						     exchange->body ? report->parameters[slot] :
								      exchange->data));
}

void get_parameters(struct exchange *exchange)
{
	const struct station_request request = { .kind = STATION_READ_PARAMETERS,
						 .slot = exchange->slot };
	const struct iorail_module *module = scanned_module(exchange);

	if (module && module->parameter_size)
		change_submit(exchange, &request, finish_parameters);
	else if (module)
		reply_json(exchange, parameters_json(exchange->slot, module, exchange->data));
}

void patch_parameters(struct exchange *exchange)
{
	const struct iorail_module *module = scanned_module(exchange);
	struct station_request request = { .kind = STATION_WRITE_PARAMETERS,
					   .slot = exchange->slot };
	char problem[PROBLEM_BYTES];
	struct patch patch;

	if (!module)
		return;
	if (!body_parameters(exchange->body, module, &patch, problem)) {
		reply_invalid(exchange, problem);
		return;
	}
	request.size = module->parameter_size;
	for (size_t i = 0; i < request.size; i++) {
		request.data[i] = patch.values[i];
		request.kept[i] = (uint8_t)~patch.mask[i];
	}
	change_submit(exchange, &request, finish_parameters);
}
