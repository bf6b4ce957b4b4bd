// SPDX-License-Identifier: GPL-2.0
/* iorailctl events */
#include "cli/api_client.h"
#include "cli/operand.h"
#include "cli/output.h"

#include <stdio.h>
#include <string.h>

#define MAX_KINDS_BYTES 200

static void print_events(json_t *answer, bool json)
{
	json_t *event;
	size_t index;

	json_array_foreach(json_object_get(answer, "events"), index, event) {
		if (json)
			print_json(json_incref(event));
		else
			printf("%s  %-8s  %-7s  %s\n", text_of(event, "time"),
			       text_of(event, "kind"), text_of(event, "severity"),
			       text_of(event, "text"));
	}
}

static int run_events(const struct invocation *call)
{
	const char *kinds = option(call, "kind");
	uint32_t last = UINT32_MAX;
	const struct number_option numbers[] = { { "last", 1, UINT32_MAX, &last }, { 0 } };
	char path[MAX_KINDS_BYTES + 64], *text = NULL;
	struct api_client client;
	json_t *answer = NULL;
	int status;

	if (parse_number_options(call, numbers) || refuse_together(call, "csv", "json"))
		return EXIT_USAGE;
	if (kinds && (strlen(kinds) > MAX_KINDS_BYTES ||
		      kinds[strspn(kinds, "abcdefghijklmnopqrstuvwxyz_,")]))
		return usage_error("--kind: expected kinds such as fault,hot_swap, not '%s'",
				   kinds);
	snprintf(path, sizeof(path), "/events%s?limit=%u%s%s", option(call, "csv") ? ".csv" : "",
		 last, kinds ? "&kind=" : "", kinds ?: "");
	status = api_locate(call, &client);
	if (!status)
		status = option(call, "csv") ? api_ask(&client, "GET", path, NULL, &text) :
					       api_ask_json(&client, "GET", path, NULL, &answer);
	fputs(text ?: "", stdout);
	print_events(answer, call->json);
	json_decref(answer);
	free(text);
	return status;
}

static const struct option_spec events_options[] = {
	API_CLIENT_OPTIONS,
	{ "kind", "LIST", "only these kinds, with commas between", 0 },
	{ "last", "N", "only the newest N", 0 },
	{ "csv", NULL, "print CSV", 0 },
	{ 0 },
};

const struct command events_command = {
	.name = "events",
	.operands = "",
	.summary = "show ioraild's event log",
	.help = "Show what has happened since the daemon started, oldest first, with times in\n"
		"UTC. The kinds are input, fault, hot_swap, watchdog, login, setting and station.\n"
		"With --json there is one event a line.\n",
	.options = events_options,
	.run = run_events,
};
