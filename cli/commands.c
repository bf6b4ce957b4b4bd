// SPDX-License-Identifier: GPL-2.0
/* The subcommands, in the order of the help, and the options that they share. */
#include "cli/command.h"

#include <stddef.h>

const struct command *const commands[] = {
	&list_command,
	&get_command,
	&set_command,
	&watch_command,
	&map_command,
	&eds_command,
	&pin_command,
	&parameters_command,
	&flash_command,
	&pack_command,
	&rescan_command,
	&configure_command,
	&pair_command,
	&unpair_command,
	&switch_command,
	&attach_command,
	&status_command,
	&events_command,
	&backup_command,
	&restore_command,
	&passwd_command,
	/* End of the table. */
	NULL,
};

const struct option_spec common_options[] = {
	{ "rail", "PATH", "device or socket (default $IORAIL_RAIL or /dev/iorail0)", 'r' },
	{ "json", NULL, "print JSON", 'j' },
	{ "help", NULL, "print this help", 'h' },
	{ "version", NULL, "print the version", 'V' },
	{ 0 },
};
