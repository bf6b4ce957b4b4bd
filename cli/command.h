/* SPDX-License-Identifier: GPL-2.0 */
/* A subcommand of iorailctl. Each has a file of its own and a row in commands.c. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include <limits.h>
#include <stdbool.h>

/* Beside EXIT_SUCCESS and EXIT_FAILURE: the command line is wrong, whatever the rail holds. */
#define EXIT_USAGE 2

#define MAX_OPTIONS 16 /* of one command, those of all commands included */
#define ANY_OPERANDS INT_MAX

/* Options may precede the command, so all that share a name must agree on taking a value. */
struct option_spec {
	const char *name;
	const char *value; /* its placeholder in the help, or NULL if it takes none */
	const char *help;
	char letter; /* a short form, only for the options of all commands */
};

struct invocation;

struct command {
	const char *name;
	const char *operands; /* for the usage line */
	const char *summary;
	const char *help;
	int min_operands;
	int max_operands;
	const struct option_spec *options; /* NULL, or ends with a zeroed row */
	int (*run)(const struct invocation *call); /* returns the exit status */
};

/* A parsed command line. */
struct invocation {
	const struct command *command;
	const char *rail_path;
	bool json;
	char **operands;
	int operand_count;
	int option_count;
	struct {
		const char *name;
		const char *value;
	} options[MAX_OPTIONS];
};

/* Both end as their types do: with NULL, and with a zeroed row. */
extern const struct command *const commands[];
extern const struct option_spec common_options[];

extern const struct command list_command;
extern const struct command get_command;
extern const struct command set_command;
extern const struct command watch_command;
extern const struct command map_command;
extern const struct command eds_command;
extern const struct command pin_command;
extern const struct command parameters_command;
extern const struct command flash_command;
extern const struct command pack_command;
extern const struct command rescan_command;
extern const struct command configure_command;
extern const struct command pair_command;
extern const struct command unpair_command;
extern const struct command switch_command;
extern const struct command attach_command;
extern const struct command status_command;
extern const struct command events_command;
extern const struct command backup_command;
extern const struct command restore_command;
extern const struct command passwd_command;

/* Returns 0, or EXIT_USAGE after saying why. With --help or --version there may be no command. */
int parse_command_line(int argc, char **argv, struct invocation *call);

/* The option's value, "" if it takes none, or NULL if it was not given. */
const char *option(const struct invocation *call, const char *name);

/* Prints the help of @command or, with NULL, of the tool. */
void print_help(const struct command *command);

#endif
