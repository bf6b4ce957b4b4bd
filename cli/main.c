// SPDX-License-Identifier: GPL-2.0
/* iorailctl: read, drive and follow the modules of a rail. */
#include "cli/command.h"
#include "cli/output.h"

#include <stdio.h>

int main(int argc, char **argv)
{
	struct invocation call = { 0 };
	int status;

	output_init();
	status = parse_command_line(argc, argv, &call);
	if (status)
		return status;

	if (option(&call, "help"))
		print_help(call.command);
	else if (option(&call, "version"))
		puts("iorailctl " IORAIL_VERSION);
	else
		status = call.command->run(&call);
	return flush_output() ? EXIT_FAILURE : status;
}
