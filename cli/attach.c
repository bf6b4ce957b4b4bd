// SPDX-License-Identifier: GPL-2.0
/* iorailctl attach */
#include "cli/output.h"
#include "cli/view.h"
#include "cli/wait.h"
#include "common/tty.h"

#include <errno.h>
#include <iorail-serial.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct request {
	const char *port;
	struct tty_format format;
	struct iorail_rack rack;
	struct iorail_serial_timing timing;
};

static int parse_request(const struct invocation *call, struct request *request)
{
	const struct number_option numbers[] = {
		{ "baud", IORAIL_SERIAL_BAUD_MIN, IORAIL_SERIAL_BAUD_MAX, &request->format.baud },
		{ "cycle-us", IORAIL_CYCLE_MIN_US, IORAIL_CYCLE_MAX_US, &request->rack.cycle_us },
		{ "latency-us", 0, IORAIL_SERIAL_LATENCY_MAX_US, &request->timing.latency_us },
		{ "timeout-us", 1, IORAIL_SERIAL_TIMEOUT_MAX_US, &request->timing.timeout_us },
		{ "watchdog-ms", 1, IORAIL_SERIAL_WATCHDOG_MAX_MS, &request->timing.watchdog_ms },
		{ 0 },
	};
	const char *label = option(call, "label");
	bool hot_swap = false;
	int status = parse_number_options(call, numbers);

	if (!status)
		status = parse_boolean_option(call, "hot-swap", &hot_swap);
	request->rack.flags = hot_swap ? IORAIL_RACK_HOT_SWAP : 0;
	/* One that is too long is left without its NUL, for the rail to refuse. */
	if (label)
		memcpy(request->rack.label, label,
		       strlen(label) < IORAIL_LABEL_BYTES ? strlen(label) + 1 : IORAIL_LABEL_BYTES);
	return status;
}

static int explain_refusal(const struct request *request, int error)
{
	if (error == -EINVAL)
		return usage_error("--label: expected 1 to %d letters, digits, '-', '_' or '.'",
				   IORAIL_LABEL_BYTES - 1);
	if (error == -EPERM)
		return failure("cannot attach %s: that needs root, or CAP_SYS_ADMIN",
			       request->port);
	if (error == -EPROTONOSUPPORT)
		return failure("cannot attach %s: load the kernel module iorail-serial",
			       request->port);
	return failure("cannot attach %s: %s", request->port, iorail_strerror(error));
}

static int announce(const struct request *request, const struct view *view, bool json)
{
	const struct iorail_status *status = &view->now.status;

	if (request->rack.cycle_us && request->rack.cycle_us < status->min_cycle_us)
		return failure("a cycle of %u us cannot be met: this rack needs %u us at %u baud",
			       request->rack.cycle_us, status->min_cycle_us, request->format.baud);
	if (status->state != IORAIL_RUNNING)
		log_line("%s", rail_condition(status).text);
	if (json)
		print_json(json_pack("{ss si}", "rail", view->path, "cycle_us", status->cycle_us));
	else
		printf("ready: %s\n", view->path);
	return flush_output();
}

static int hold_rail(const struct request *request, int number, bool json)
{
	struct iorail_event event;
	struct view view;
	char path[32];
	int status;

	snprintf(path, sizeof(path), "/dev/iorail%d", number);
	status = view_open(&view, path, 0);
	if (!status)
		status = announce(request, &view, json);
	while (!status && !stop_signal()) {
		if (wait_for_events(view.rail, &event, 1, NO_DEADLINE) == -ENODEV)
			status = failure("%s: the port has gone, and the rail with it",
					 request->port);
	}
	view_close(&view);
	return status;
}

static int run_attach(const struct invocation *call)
{
	struct request request = {
		.port = call->operands[0],
		.format = { .baud = IORAIL_SERIAL_BAUD, .stop_bits = 1 },
		.rack = { .label = "rail" },
		.timing = { .latency_us = IORAIL_SERIAL_LATENCY_US,
			    .timeout_us = IORAIL_SERIAL_TIMEOUT_US,
			    .watchdog_ms = IORAIL_SERIAL_WATCHDOG_MS },
	};
	int status = parse_request(call, &request);
	int fd, number;

	if (status)
		return status;
	fd = tty_open(request.port, &request.format);
	if (fd < 0)
		return failure("%s: %s", request.port, tty_strerror(fd));

	catch_stop_signals();
	number = iorail_serial_attach(fd, &request.rack, &request.timing);
	if (number < 0) {
		status = explain_refusal(&request, number);
	} else {
		status = hold_rail(&request, number, call->json);
		iorail_serial_detach(fd);
	}
	close(fd);
	return status;
}

static const struct option_spec attach_options[] = {
	{ "baud", "RATE", "that of the modules (default 1000000)", 0 },
	{ "label", "NAME", "the rail's name (default rail)", 0 },
	{ "cycle-us", "N", "fail unless this can be met (default 1000 or more)", 0 },
	{ "hot-swap", "on|off", "only flag a module that is pulled (default off)", 0 },
	{ "latency-us", "N", "the port's usual delay, both ways (default 200)", 0 },
	{ "timeout-us", "N", "how much later an answer may come (default 20000)", 0 },
	{ "watchdog-ms", "N", "modules go safe after this silence (default 100)", 0 },
	{ 0 },
};

const struct command attach_command = {
	.name = "attach",
	.operands = "TTY",
	.summary = "make a serial port a rail",
	.help = "Run the serial backplane on TTY, print 'ready: RAIL', and stay until SIGINT,\n"
		"SIGTERM or SIGHUP. Then the outputs go to their safe state and the rail is\n"
		"removed. If this program is killed, the modules' watchdogs see to that.\n",
	.min_operands = 1,
	.max_operands = 1,
	.options = attach_options,
	.run = run_attach,
};
