// SPDX-License-Identifier: GPL-2.0
/* iorailctl rescan */
#include "cli/list.h"

static int rescan(struct view *view, bool json)
{
	int status = view_explain(view, 0, iorail_rescan(view->rail));

	if (!status)
		status = view_refresh(view);
	if (status)
		return status;
	print_rack(view, json);
	return require_running(view);
}

static int run_rescan(const struct invocation *call)
{
	struct view view;
	int status = view_open(&view, call->rail_path, IORAIL_OPEN_WRITE);

	if (!status)
		status = rescan(&view, call->json);
	view_close(&view);
	return status;
}

const struct command rescan_command = {
	.name = "rescan",
	.operands = "",
	.summary = "accept the modules that are on the rail now",
	.help = "Enumerate the modules again and list them. Fails if the rail does not run then.\n"
		"\n"
		"EVERY output goes to its safe state, whichever program drives it, and Modbus\n"
		"addresses move if modules were added or removed.\n",
	.run = run_rescan,
};
