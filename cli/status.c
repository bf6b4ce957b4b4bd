// SPDX-License-Identifier: GPL-2.0
/* iorailctl status */
#include "cli/api_client.h"
#include "cli/output.h"

#include <stdio.h>
#include <string.h>

#define EXIT_FAULT 3
#define KEY "%-10s"

static bool is_set(const json_t *object, const char *name)
{
	return json_is_true(json_object_get(object, name));
}

static void print_state(const json_t *station)
{
	const json_t *identity = json_object_get(station, "identity");
	const json_t *status = json_object_get(station, "status");
	const json_t *watchdog = json_object_get(status, "watchdog");
	const json_t *images = json_object_get(station, "images");
	const json_t *cycle = json_object_get(station, "cycle");

	printf(KEY "%s, profile %s, iorail %s, up %lld s\n", "Station",
	       text_of(identity, "product"), text_of(identity, "profile"),
	       text_of(identity, "version"), number_of(station, "uptime_s"));
	printf(KEY "%s\n", "Condition", text_of(status, "condition_text"));
	if (is_set(status, "recovery"))
		printf(KEY "recovery: web page only, outputs off\n", "Mode");
	if (strcmp(text_of(status, "role"), "standalone") != 0)
		printf(KEY "%s, partner %s\n", "Coupler", text_of(status, "role"),
		       text_of(status, "partner"));
	printf(KEY "%lld modules, %s, hot swap %s; %lld input bytes, %lld output bytes; %lld mA\n",
	       "Rack", number_of(station, "modules"),
	       is_set(station, "pinned") ? "pinned" : "not pinned",
	       is_set(status, "hot_swap") ? "on" : "off", number_of(images, "input_bytes"),
	       number_of(images, "output_bytes"),
	       number_of(json_object_get(station, "power"), "used_ma"));
	if (json_is_object(cycle))
		printf(KEY "%lld us, late by %.0f us at most, %lld overruns\n", "Cycle",
		       number_of(cycle, "time_us"),
		       json_number_value(json_object_get(cycle, "late_max_us")),
		       number_of(cycle, "overruns"));
	if (number_of(watchdog, "time_ms"))
		printf(KEY "%lld ms, %s, %lld trips\n", "Watchdog", number_of(watchdog, "time_ms"),
		       is_set(watchdog, "tripped") ? "tripped" : "not tripped",
		       number_of(watchdog, "trips"));
	else
		printf(KEY "off\n", "Watchdog");
}

static void print_connections(const json_t *station)
{
	const json_t *network = json_object_get(station, "network");
	const json_t *clients = json_object_get(station, "clients");
	long long unlisted =
		number_of(station, "client_count") - (long long)json_array_size(clients);
	json_t *item;
	size_t index;

	printf(KEY "%s, link %s, address %s, mask %s, gateway %s\n", "Network",
	       text_of(network, "interface"), is_set(network, "link") ? "up" : "down",
	       text_of(network, "address"), text_of(network, "mask"), text_of(network, "gateway"));
	json_array_foreach(json_object_get(station, "services"), index, item)
		printf(KEY "%s %s\n", index ? "" : "Services", text_of(item, "name"),
		       text_of(item, "address"));
	json_array_foreach(clients, index, item)
		printf(KEY "%s %s, for %lld s\n", index ? "" : "Clients", text_of(item, "service"),
		       text_of(item, "peer"), number_of(item, "connected_s"));
	if (unlisted)
		printf(KEY "and %lld more\n", "", unlisted);
}

static int run_status(const struct invocation *call)
{
	const json_t *state, *faults;
	struct api_client client;
	json_t *station, *fault;
	int status = api_locate(call, &client) ?:
			     api_ask_json(&client, "GET", "/station", NULL, &station);
	size_t index;

	if (status)
		return status;
	state = json_object_get(station, "status");
	faults = json_object_get(state, "faults");
	if (strcmp(text_of(state, "condition"), "running") != 0 ||
	    strcmp(text_of(json_array_get(faults, 0), "severity"), "error") == 0)
		status = EXIT_FAULT;
	if (call->json) {
		print_json(station);
		return status;
	}
	print_state(station);
	print_connections(station);
	json_array_foreach(faults, index, fault)
		printf("\n%s: %s\n  %s\n", text_of(fault, "severity"), text_of(fault, "text"),
		       text_of(fault, "advice"));
	json_decref(station);
	return status;
}

static const struct option_spec status_options[] = { API_CLIENT_OPTIONS, { 0 } };

const struct command status_command = {
	.name = "status",
	.operands = "",
	.summary = "show how ioraild stands, and its faults",
	.help = "Show the running daemon's condition, watchdog, services and clients, and its\n"
		"faults with what to do about each. The exit status is 3 if it does not run its\n"
		"rack, or has a fault that is more than a warning.\n",
	.options = status_options,
	.run = run_status,
};
