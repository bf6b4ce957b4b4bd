// SPDX-License-Identifier: GPL-2.0
/* iorailctl configure */
#include "cli/list.h"
#include "cli/output.h"

static int configure(struct view *view, uint32_t cycle_us, const bool *hot_swap)
{
	uint32_t least_us = view->now.status.min_cycle_us;
	int error = 0;

	if (cycle_us && cycle_us < least_us)
		return failure("a cycle of %u us cannot be met: this backplane and rack need %u us",
			       cycle_us, least_us);
	if (cycle_us)
		error = iorail_set_cycle(view->rail, cycle_us);
	if (!error && hot_swap)
		error = iorail_set_hot_swap(view->rail, *hot_swap);
	return error ? view_explain(view, 0, error) : view_refresh(view);
}

static int run_configure(const struct invocation *call)
{
	uint32_t cycle_us = 0;
	const struct number_option numbers[] = {
		{ "cycle-us", IORAIL_CYCLE_MIN_US, IORAIL_CYCLE_MAX_US, &cycle_us },
		{ 0 },
	};
	bool hot_swap = false;
	struct view view;
	int status = parse_number_options(call, numbers);

	if (!status)
		status = parse_boolean_option(call, "hot-swap", &hot_swap);
	if (status)
		return status;
	if (!cycle_us && !option(call, "hot-swap"))
		return usage_error("configure needs --cycle-us or --hot-swap");

	status = view_open(&view, call->rail_path, IORAIL_OPEN_WRITE);
	if (!status)
		status = configure(&view, cycle_us, option(call, "hot-swap") ? &hot_swap : NULL);
	if (!status)
		print_rack(&view, call->json);
	view_close(&view);
	return status;
}

static const struct option_spec configure_options[] = {
	{ "cycle-us", "N", "the cycle time in microseconds", 0 },
	{ "hot-swap", "on|off", "only flag a module that is pulled, or fault the rail", 0 },
	{ 0 },
};

const struct command configure_command = {
	.name = "configure",
	.operands = "",
	.summary = "set the rail's cycle time or hot swap",
	.help = "Change the rail's settings for as long as it exists, and list it. Turning hot\n"
		"swap off faults a rail that is not whole, so that every output goes safe.\n",
	.options = configure_options,
	.run = run_configure,
};
