// SPDX-License-Identifier: GPL-2.0
/* iorailctl eds. */
#include "daemon/station/eds.h"

#include "cli/output.h"
#include "cli/station_rack.h"

static int print_as_json(const struct eds_rack *rack)
{
	const unsigned int *bytes = rack->assemblies.bytes;
	char *text = NULL;
	size_t size;
	FILE *file = open_memstream(&text, &size);
	int status = 0;

	if (file)
		eds_write(file, rack);
	if (file && fclose(file) == 0)
		print_json(json_pack("{ss si si ss}", "profile", rack->profile->name, "input_bytes",
				     bytes[DIRECTION_INPUT], "output_bytes",
				     bytes[DIRECTION_OUTPUT], "eds", text));
	else
		status = failure("out of memory");
	free(text);
	return status;
}

static int print_eds(const struct station_rack *found, bool json)
{
	const struct eds_rack rack = {
		.profile = found->station.profile,
		.layout = &found->layout,
		.modules = found->view.rack.modules,
		.assemblies = assemblies_of(&found->station, &found->settings, &found->layout,
					    found->view.now.status.cycle_us),
	};

	if (json)
		return print_as_json(&rack);
	eds_write(stdout, &rack);
	return 0;
}

static int run_eds(const struct invocation *call)
{
	struct station_rack found;
	int status = station_rack_set_up(&found, call);

	if (!status && !found.station.profile->cip_model)
		status = failure("profile %s has no EtherNet/IP, and so no EDS file",
				 found.station.profile->name);
	if (!status)
		status = station_rack_read(&found);
	if (!status)
		status = print_eds(&found, call->json);
	view_close(&found.view);
	return status;
}

static const struct option_spec eds_options[] = {
	{ "profile", "NAME", "the coupler presented (default native)", 0 },
	{ "config", "FILE", "follow ioraild's file, stored settings and pin", 0 },
	{ 0 },
};

const struct command eds_command = {
	.name = "eds",
	.operands = "",
	.summary = "print the rack's EDS file, for an EtherNet/IP scanner",
	.help = "Print the EDS file of the rack, with its sizes and a name for each channel:\n"
		"\n"
		"  iorailctl eds --config station.ini > station.eds\n"
		"\n"
		"The daemon need not be running. Only with --config do its image modes, inactive\n"
		"slots, run/idle headers and pin count.\n",
	.options = eds_options,
	.run = run_eds,
};
