// SPDX-License-Identifier: GPL-2.0
/* --help, made from the table of commands. */
#include "cli/command.h"

#include <stdio.h>

static void print_options(const struct option_spec *specs)
{
	for (; specs && specs->name; specs++) {
		char form[48];

		snprintf(form, sizeof(form), "--%s %s", specs->name,
			 specs->value ? specs->value : "");
		if (specs->letter)
			printf("  -%c, %-17s %s\n", specs->letter, form, specs->help);
		else
			printf("      %-17s %s\n", form, specs->help);
	}
}

void print_help(const struct command *command)
{
	if (command) {
		printf("Usage: iorailctl %s [OPTION]...%s%s\n\n%s\nOptions:\n", command->name,
		       *command->operands ? " " : "", command->operands, command->help);
		print_options(command->options);
		print_options(common_options);
		return;
	}

	puts("Usage: iorailctl COMMAND [OPTION]... [ARGUMENT]...\n\n"
	     "Read, drive and follow the modules of an I/O rail.\n\n"
	     "Commands:");
	for (const struct command *const *row = commands; *row; row++)
		printf("  %-12s %s\n", (*row)->name, (*row)->summary);
	puts("\nOptions, before or after the command:");
	print_options(common_options);
	puts("\nA channel is SLOT.CHANNEL; slots count from 1 and channels from 0.\n"
	     "The exit status is 0 for success, 1 for failure and 2 for a wrong command line.\n"
	     "'iorailctl COMMAND --help' tells more.");
}
