// SPDX-License-Identifier: GPL-2.0
/* Taking writes and slow requests to the station, and putting its refusals into words. */
#include "daemon/http/desk.h"
#include "daemon/http/internal.h"
#include "daemon/http/views.h"

#include <string.h>

/* Half of the station's queue stays for the fieldbus, and half of ours for those logged in. */
#define MAX_SUBMITTED (STATION_MAX_REQUESTS / 2)
#define MAX_READS (MAX_SUBMITTED / 2)

struct errand {
	struct exchange *exchange;
	const struct patch *patch;
	uint64_t slots; /* that a patch of the image touches */
	const struct station_request *request;
	enum station_result result;
	bool stale;
};

static void reply_rack_changed(struct exchange *exchange)
{
	reply_error(
		exchange, MHD_HTTP_CONFLICT, "rack_changed",
		"The rack was scanned since you looked at it. Look again, and then repeat this.");
}

bool change_check_role(struct exchange *exchange)
{
	if (exchange->server->report.status.role != ROLE_STANDBY)
		return true;
	reply_error(exchange, MHD_HTTP_CONFLICT, "busy",
		    "This coupler is the standby. Make the change at the master.");
	return false;
}

bool change_check_layout(struct exchange *exchange)
{
	uint64_t seen = exchange->layout_serial;
	char problem[PROBLEM_BYTES];

	if (!body_take_layout(exchange->body, &seen, problem))
		reply_invalid(exchange, problem);
	else if (seen != exchange->layout_serial)
		reply_rack_changed(exchange);
	return !exchange->status;
}

/* On the fieldbus loop, as far as submit(). What was checked against one rack is for no other. */
static bool rack_stands(const struct exchange *exchange)
{
	struct station_status status;

	station_status(exchange->server->station, &status);
	return status.layout_serial == exchange->layout_serial;
}

static void apply_patch(const struct patch *patch, uint8_t *data, size_t size)
{
	for (size_t i = 0; i < size; i++)
		data[i] = (data[i] & ~patch->mask[i]) | (patch->values[i] & patch->mask[i]);
}

static void write_outputs(void *context)
{
	struct errand *errand = context;
	const struct exchange *exchange = errand->exchange;
	const struct station_writer *writer = &exchange->writer;
	struct station *station = exchange->server->station;
	uint8_t data[PROFILE_MAX_BYTES];

	if (!rack_stands(exchange))
		return;
	memcpy(data, station_view(station)->data[DIRECTION_OUTPUT], sizeof(data));
	errand->stale = writer->epoch != station_epoch(station);
	if (!exchange->slot) {
		apply_patch(errand->patch, data, sizeof(data));
		errand->result = station_write_slots(station, writer, errand->slots, data);
		return;
	}
	station_read_slot(station, exchange->slot, DIRECTION_OUTPUT, data);
	apply_patch(errand->patch, data, IORAIL_SLOT_BYTES);
	errand->result =
		station_write_slot(station, writer, exchange->slot,
				   (struct bit_range){ .count = IORAIL_SLOT_BYTES * 8 }, data);
}

static void on_done(void *context, enum station_result result, const uint8_t *data, size_t size)
{
	struct exchange *exchange = context;
	struct http_server *server = exchange->server;

	exchange->result = result;
	memcpy(exchange->data, data, size);
	exchange->answered = true;
	server_wake(server);
}

static void submit(void *context)
{
	struct errand *errand = context;
	struct exchange *exchange = errand->exchange;

	if (errand->request->kind == STATION_SET || rack_stands(exchange))
		errand->result = station_submit(exchange->server->station, &exchange->writer,
						errand->request, on_done, exchange);
}

/* Returns false if neither the rail nor the slot is to blame. */
static bool blame_rack(struct exchange *exchange)
{
	const struct station_report *report = &exchange->server->report;
	const struct station_status *status = &report->status;
	uint32_t state = report->rail.slots[exchange->slot].state;

	if (status->layout_serial != exchange->layout_serial)
		reply_rack_changed(exchange);
	else if (status->condition != CONDITION_RUNNING)
		reply_error(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "failed",
			    "The station is not running (%s).", status->condition_text);
	else if (exchange->slot && state != IORAIL_SLOT_OK && !slot_is_live(report, exchange->slot))
		reply_error(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "failed", "Slot %u is %s.",
			    exchange->slot, iorail_slot_state_name(state));
	return exchange->status;
}

static void explain_write(struct exchange *exchange, const struct errand *errand)
{
	const struct station_report *report = &exchange->server->report;
	const char *holder = "A program on the station has these outputs.";

	if (report->status.recovery)
		holder = "The station is in recovery mode, which keeps the outputs off.";
	else if (report->controlled)
		holder = "A cyclic master has the outputs. Close its connection first.";
	else if (report->status.output_mode != OUTPUTS_NORMAL)
		holder = "A Modbus client holds the outputs off or safe. A restart ends that.";

	if (errand->result == STATION_BUSY)
		reply_error(exchange, MHD_HTTP_CONFLICT, "busy", "%s", holder);
	else if (errand->result == STATION_INVALID)
		reply_error(exchange, MHD_HTTP_CONFLICT, "busy",
			    "Slot %u is inactive, so its outputs stay off.", exchange->slot);
	else if (blame_rack(exchange))
		return;
	else if (errand->stale)
		reply_error(
			exchange, MHD_HTTP_CONFLICT, "stale",
			"The outputs went to their safe state while this request waited. Send it "
			"again if it still applies.");
	else if (report->status.watchdog.tripped)
		reply_error(exchange, MHD_HTTP_CONFLICT, "busy",
			    "The watchdog has tripped and locks the outputs. Clear it first.");
	else
		reply_error(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "failed",
			    "The module is not set up yet, so it is not driven.");
}

static uint64_t touched_slots(const struct image_layout *outputs, const struct patch *patch)
{
	uint64_t slots = 0;

	for (unsigned int byte = 0; byte < outputs->bytes; byte++) {
		if (patch->mask[byte])
			slots |= layout_slots_in(outputs, (struct bit_range){ byte * 8, 8 });
	}
	return slots;
}

bool change_outputs(struct exchange *exchange, const struct patch *patch)
{
	struct errand errand = { .exchange = exchange, .patch = patch, .result = STATION_FAILED };

	/* The station would keep the values for its return, which nobody at a browser expects. */
	if (blame_rack(exchange))
		return false;
	if (!exchange->slot)
		errand.slots = touched_slots(
			&exchange->server->report.layout.images[DIRECTION_OUTPUT], patch);
	desk_call(exchange->server->desk, write_outputs, &errand);
	server_refresh(exchange->server);
	if (errand.result != STATION_DONE && change_check_role(exchange))
		explain_write(exchange, &errand);
	return errand.result == STATION_DONE;
}

void change_submit(struct exchange *exchange, const struct station_request *request,
		   route_handler *then)
{
	struct errand errand = { .exchange = exchange, .request = request, .result = STATION_BUSY };
	struct http_server *server = exchange->server;
	bool reads = request->kind == STATION_READ_PARAMETERS;

	if (server->submitted < (reads ? MAX_READS : MAX_SUBMITTED)) {
		errand.result = STATION_FAILED;
		desk_call(server->desk, submit, &errand);
	}
	if (errand.result == STATION_PENDING) {
		server->submitted++;
		exchange->then = then;
		exchange_park(exchange);
		return;
	}
	free(request->payload);
	if (errand.result != STATION_BUSY) {
		reply_rack_changed(exchange);
		return;
	}
	reply_error(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "overloaded",
		    "Too many requests wait for the modules or the disk. Try again.");
	reply_header(exchange, MHD_HTTP_HEADER_RETRY_AFTER, "1");
}

bool change_succeeded(struct exchange *exchange)
{
	if (exchange->result == STATION_DONE)
		return true;
	if (exchange->result == STATION_BUSY)
		reply_error(exchange, MHD_HTTP_CONFLICT, "busy", "%s",
			    exchange->slot ?
				    "A program on the station has this slot." :
				    "A cyclic master has the outputs. Close its connection first.");
	else if (exchange->result == STATION_INVALID)
		reply_invalid(exchange, exchange->slot ?
						"The module refused that." :
						"That address, mask or gateway cannot be.");
	else if (!exchange->slot || !blame_rack(exchange))
		reply_error(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "failed",
			    "%s, and nothing was changed. The daemon's log may say more.",
			    exchange->slot ? "The module or the disk failed" :
					     "The settings cannot be stored");
	return false;
}

void changes_collect(struct http_server *server)
{
	struct http_connection *connection;

	for (struct door *door = server->doors; door < server->doors + DOOR_COUNT; door++) {
		TAILQ_FOREACH(connection, &door->connections, link) {
			struct exchange *exchange = connection->exchange;

			if (!exchange || !atomic_exchange(&exchange->answered, false))
				continue;
			server->submitted--;
			server_refresh(server);
			if (exchange->result == STATION_DONE ||
			    exchange->route->access == ACCESS_READ || change_check_role(exchange))
				exchange->then(exchange);
			exchange_resume(exchange);
		}
	}
}
