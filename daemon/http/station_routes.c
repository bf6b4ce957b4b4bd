// SPDX-License-Identifier: GPL-2.0
/* The station as a whole, its settings and its images. */
#include "common/log.h"
#include "daemon/http/desk.h"
#include "daemon/http/fields.h"
#include "daemon/http/internal.h"
#include "daemon/http/views.h"

#include <string.h>
#include <unistd.h>

static json_t *identity_json(const struct http_server *server)
{
	const struct profile *profile = server->station_config->profile;
	const struct identity *identity = &profile->identity;
	char hostname[HOST_NAME_MAX + 1] = "";

	gethostname(hostname, sizeof(hostname) - 1);
	return json_pack("{ss ss ss si si sI so so ss so}", "profile", profile->name, "product",
			 identity->product_name, "vendor", identity->vendor_name, "vendor_id",
			 identity->vendor, "product_code", identity->product_code, "serial",
			 (json_int_t)server->nameplate.serial, "revision",
			 json_sprintf("%d.%d", IDENTITY_MAJOR_REVISION, IDENTITY_MINOR_REVISION),
			 "release_date",
			 json_sprintf("%04x-%02x-%02x", IDENTITY_RELEASE_DATE >> 16,
				      IDENTITY_RELEASE_DATE >> 8 & 0xff,
				      IDENTITY_RELEASE_DATE & 0xff),
			 "version", IORAIL_VERSION, "hostname", text_json(hostname));
}

static json_t *ipv4_json(uint32_t address)
{
	if (!address)
		return NULL;
	return json_sprintf("%u.%u.%u.%u", address >> 24, address >> 16 & 0xff, address >> 8 & 0xff,
			    address & 0xff);
}

static json_t *network_json(const struct network_status *network)
{
	static const char *const sources[] = {
		[ADDRESS_OF_HOST] = "host",	 [ADDRESS_SAVED] = "saved",
		[ADDRESS_SWITCHED] = "switched", [ADDRESS_SOUGHT] = "sought",
		[ADDRESS_LEASED] = "leased",	 [ADDRESS_RECOVERY] = "recovery",
	};
	const uint8_t *mac = network->mac;
	bool known = network->interface[0];

	return json_pack("{so? sb sb so? sb so? ss so? so? so?}", "interface",
			 known ? text_json(network->interface) : NULL, "managed", network->managed,
			 "link", network->link, "speed_mbps",
			 network->speed_mbps ? json_integer(network->speed_mbps) : NULL,
			 "full_duplex", network->full_duplex, "mac",
			 known ? json_sprintf("%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1],
					      mac[2], mac[3], mac[4], mac[5]) :
				 NULL,
			 "source", sources[network->source], "address", ipv4_json(network->address),
			 "mask", ipv4_json(network->mask), "gateway", ipv4_json(network->gateway));
}

static json_t *services_json(const char *list)
{
	json_t *services = json_array();

	for (const char *entry = strstr(list, ", "), *next; entry; entry = next) {
		char text[LOG_MESSAGE_BYTES], *address = text;
		const char *name;

		next = strstr(entry + 2, ", ");
		snprintf(text, sizeof(text), "%.*s", next ? (int)(next - entry - 2) : -1,
			 entry + 2);
		name = strsep(&address, " ");
		json_array_append_new(services, json_pack("{so so}", "name", text_json(name),
							  "address", text_json(address ?: "")));
	}
	return services;
}

static json_t *clients_json(const struct station_report *report)
{
	static const char *const roles[] = {
		[CLIENT_REQUESTING] = "requesting",
		[CLIENT_WATCHING] = "watching",
		[CLIENT_IDLE_MASTER] = "idle_master",
		[CLIENT_RUNNING_MASTER] = "master",
	};
	json_t *clients = json_array();
	time_t now = time(NULL);

	for (unsigned int i = 0; i < report->client_count && i < REPORT_CLIENTS; i++) {
		const struct reported_client *client = &report->clients[i];
		json_int_t seconds = now > client->since.tv_sec ? now - client->since.tv_sec : 0;

		json_array_append_new(clients,
				      json_pack("{ss so ss sI}", "service", client->service, "peer",
						peer_json(&client->peer), "role",
						roles[client->role], "connected_s", seconds));
	}
	return clients;
}

static json_t *cycle_json(const struct station_report *report)
{
	const struct iorail_status *rail = &report->rail.status;
	const struct iorail_timing *timing = &rail->timing;

	if (report->status.condition == CONDITION_NO_RAIL)
		return json_null();
	return json_pack("{si sI sI sf sf sf sf sf sf sf}", "time_us", rail->cycle_us, "count",
			 (json_int_t)rail->cycle, "overruns", (json_int_t)timing->overruns,
			 "period_min_us", timing->period_min_ns / 1e3, "period_mean_us",
			 timing->period_mean_ns / 1e3, "period_max_us", timing->period_max_ns / 1e3,
			 "late_mean_us", timing->late_mean_ns / 1e3, "late_max_us",
			 timing->late_max_ns / 1e3, "work_mean_us", timing->work_mean_ns / 1e3,
			 "work_max_us", timing->work_max_ns / 1e3);
}

static json_t *downloads_json(const struct http_server *server)
{
	const struct station_report *report = &server->report;
	bool mapped = has_map(report);
	const struct {
		bool offered;
		const char *label, *path;
	} files[] = {
		{ mapped, "Address map (CSV)", API "/map.csv" },
		{ true, "Event log (CSV)", API "/events.csv" },
		{ mapped && server->station_config->profile->cip_model, "EDS file",
		  API "/station.eds" },
		{ report->pin.state != PIN_DAMAGED, "Backup of all settings", API "/backup" },
	};
	json_t *downloads = json_array();

	for (size_t i = 0; i < sizeof(files) / sizeof(files[0]); i++) {
		if (files[i].offered)
			json_array_append_new(downloads,
					      json_pack("{ss ss}", "label", files[i].label, "path",
							files[i].path));
	}
	return downloads;
}

static json_t *resources_json(const struct http_server *server)
{
	const struct station_report *report = &server->report;
	struct power_budget power = power_budget(server->station_config, report);
	json_t *clients = clients_json(report), *watchers = streams_clients(server->streams);
	json_int_t count = report->client_count + (json_int_t)json_array_size(watchers);
	uint32_t switches = report->status.switches;

	json_array_extend(clients, watchers);
	json_decref(watchers);
	return json_pack("{s{si sb sb} s{si si si} s{si so?} so sI}", "switches", "octet",
			 switches & SWITCHES_OCTET, "dynamic", !!(switches & SWITCH_DYNAMIC),
			 "use_octet", !!(switches & SWITCH_USE_OCTET), "images", "input_bytes",
			 report->layout.images[DIRECTION_INPUT].bytes, "output_bytes",
			 report->layout.images[DIRECTION_OUTPUT].bytes, "max_bytes",
			 server->station_config->profile->max_bytes, "power", "used_ma",
			 power.used_ma, "supply_ma",
			 power.supply_ma ? json_integer(power.supply_ma) : NULL, "clients", clients,
			 "client_count", count);
}

void get_station(struct exchange *exchange)
{
	const struct http_server *server = exchange->server;
	const struct station_report *report = &server->report;
	json_t *station = json_pack(
		"{so so sI sb sb si so so so so}", "identity", identity_json(server), "status",
		status_json(server->station_config, report), "uptime_s",
		(json_int_t)((monotonic_ns() - server->started_ns) / NS_PER_S), "read_only",
		gate_denial(exchange) != NULL, "pinned", report->pin.state != PIN_NONE, "modules",
		__builtin_popcountll(report->status.slots), "network",
		network_json(&report->network), "services", services_json(report->services),
		"cycle", cycle_json(report), "downloads", downloads_json(server));

	json_object_update_new(station, resources_json(server));
	reply_json(exchange, station);
}

/* These two run on the fieldbus loop. Past the gate, only a standby refuses them. */
static void restart(void *context)
{
	struct exchange *exchange = context;

	exchange->result = station_restart(exchange->server->station, &exchange->writer);
}

static void clear_watchdog(void *context)
{
	struct exchange *exchange = context;

	exchange->result = station_clear_watchdog(exchange->server->station, &exchange->writer);
}

static void command(struct exchange *exchange, void (*function)(void *exchange))
{
	desk_call(exchange->server->desk, function, exchange);
	if (exchange->result == STATION_DONE)
		reply_done(exchange);
	else
		reply_error(exchange, MHD_HTTP_CONFLICT, "busy",
			    "The other coupler has just become the master. Ask that one.");
}

void post_restart(struct exchange *exchange)
{
	command(exchange, restart);
}

void post_clear_watchdog(struct exchange *exchange)
{
	command(exchange, clear_watchdog);
}

void get_settings(struct exchange *exchange)
{
	reply_json(exchange,
		   settings_json(exchange->server->station_config, &exchange->server->report));
}

static void finish_settings(struct exchange *exchange)
{
	if (change_succeeded(exchange))
		get_settings(exchange);
}

void patch_settings(struct exchange *exchange)
{
	struct station_request request = { .kind = STATION_SET };
	char problem[PROBLEM_BYTES];

	if (!body_settings(exchange->body, exchange->server->station_config, &request, problem)) {
		reply_invalid(exchange, problem);
		return;
	}
	/* The station moves only with an address, and a new mask or gateway is meant to act too. */
	if (request.changes.given &
		    (SETTING_BIT(SETTING_IP_MASK) | SETTING_BIT(SETTING_IP_GATEWAY)) &&
	    !((request.changes.given | request.forgotten) & SETTING_BIT(SETTING_IP_ADDRESS)) &&
	    exchange->server->report.network.source == ADDRESS_SAVED)
		setting_give(&request.changes, SETTING_IP_ADDRESS,
			     exchange->server->report.network.address);
	change_submit(exchange, &request, finish_settings);
}

void get_live(struct exchange *exchange)
{
	const struct http_server *server = exchange->server;

	reply_json(exchange, live_json(server->station_config, &server->report, IORAIL_ALL_SLOTS));
}

static json_t *image_json(const struct station_report *report, enum direction direction)
{
	if (!report->view.live)
		return json_null();
	return hex_json(report->view.data[direction], report->layout.images[direction].bytes);
}

void get_image(struct exchange *exchange)
{
	const struct station_report *report = &exchange->server->report;

	reply_json(exchange,
		   json_pack("{sI so so}", "layout", (json_int_t)report->status.layout_serial,
			     "inputs", image_json(report, DIRECTION_INPUT), "outputs",
			     image_json(report, DIRECTION_OUTPUT)));
}

void patch_image(struct exchange *exchange)
{
	const struct station_report *report = &exchange->server->report;
	size_t size = report->view.live ? report->layout.images[DIRECTION_OUTPUT].bytes :
					  PROFILE_MAX_BYTES;
	char problem[PROBLEM_BYTES];
	struct patch patch;

	if (!change_check_layout(exchange))
		return;
	if (!body_image(exchange->body, size, &patch, problem))
		reply_invalid(exchange, problem);
	else if (change_outputs(exchange, &patch))
		get_image(exchange);
}
