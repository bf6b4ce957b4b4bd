// SPDX-License-Identifier: GPL-2.0
/* Finding the subcommand and its options, which may stand on either side of it. */
#include "cli/command.h"
#include "cli/output.h"
#include "common/nearest.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_RAIL "/dev/iorail0"
#define MAX_KNOWN_OPTIONS 128
#define LONG_ONLY 0x100

/* The options of every command together, since the command is not known while they are read. */
struct known_options {
	struct option rows[MAX_KNOWN_OPTIONS + 1];
	char letters[2 * MAX_KNOWN_OPTIONS + 3];
	int count;
};

static bool has_option(const struct option_spec *specs, const char *name)
{
	for (; specs && specs->name; specs++)
		if (!strcmp(specs->name, name))
			return true;
	return false;
}

static void learn_options(struct known_options *known, const struct option_spec *specs)
{
	for (; specs && specs->name && known->count < MAX_KNOWN_OPTIONS; specs++) {
		char *end = strchr(known->letters, '\0');

		known->rows[known->count] = (struct option){
			.name = specs->name,
			.has_arg = specs->value ? required_argument : no_argument,
			.val = specs->letter ? specs->letter : LONG_ONLY + known->count,
		};
		known->count++;
		end[0] = specs->letter;
		if (specs->letter && specs->value)
			end[1] = ':';
	}
}

static const char *known_name(const struct known_options *known, int code)
{
	for (int i = 0; i < known->count; i++)
		if (known->rows[i].val == code)
			return known->rows[i].name;
	return NULL;
}

static int refuse_option(const struct known_options *known, int code, const char *word)
{
	const char *name = known_name(known, optopt);

	if (name)
		return usage_error("--%s %s", name,
				   code == ':' ? "needs a value" : "takes no value");
	if (optopt)
		return usage_error("unknown option '-%c'", optopt);
	return usage_error("unknown option '%s'", word);
}

static int add_option(struct invocation *call, const char *name, const char *value)
{
	const char *earlier = option(call, name);

	if (value && !*value)
		return usage_error("--%s needs a value", name);
	/* Letting the last one win could drive the wrong rail. */
	if (earlier && value && strcmp(earlier, value) != 0)
		return usage_error("--%s is given twice", name);
	if (earlier)
		return 0;
	if (call->option_count == MAX_OPTIONS)
		return usage_error("more than %d options", MAX_OPTIONS);
	call->options[call->option_count].name = name;
	call->options[call->option_count++].value = value ? value : "";
	return 0;
}

/* Leaves the words that are no options in call->operands, in their order. */
static int read_options(int argc, char **argv, struct invocation *call)
{
	/* '-' returns operands in place, even under POSIXLY_CORRECT; ':' silences getopt. */
	struct known_options known = { .letters = "-:" };
	int status = 0;
	int code;

	learn_options(&known, common_options);
	for (const struct command *const *command = commands; *command; command++)
		learn_options(&known, (*command)->options);

	call->operands = argv + 1;
	while (!status && (code = getopt_long(argc, argv, known.letters, known.rows, NULL)) != -1) {
		if (code == 1)
			call->operands[call->operand_count++] = optarg;
		else if (code == '?' || code == ':')
			status = refuse_option(&known, code, argv[optind - 1]);
		else
			status = add_option(call, known_name(&known, code), optarg);
	}
	while (!status && optind < argc)
		call->operands[call->operand_count++] = argv[optind++];
	return status;
}

static int take_command(struct invocation *call)
{
	const char *name = call->operands[0];
	struct nearest nearest = { .typed = name };

	call->operands++;
	call->operand_count--;
	for (const struct command *const *command = commands; *command; command++) {
		if (!strcmp((*command)->name, name)) {
			call->command = *command;
			set_help_topic(name);
			return 0;
		}
		nearest_offer(&nearest, (*command)->name);
	}
	return usage_error("unknown command '%s'; the nearest is '%s'", name, nearest.word);
}

static int check_command(const struct invocation *call)
{
	const struct command *command = call->command;

	if (!command)
		return usage_error("no command given");
	for (int i = 0; i < call->option_count; i++) {
		const char *name = call->options[i].name;

		if (!has_option(common_options, name) && !has_option(command->options, name))
			return usage_error("%s has no option --%s", command->name, name);
	}
	if (call->operand_count < command->min_operands)
		return usage_error("%s needs %s", command->name, command->operands);
	if (call->operand_count > command->max_operands)
		return usage_error("unexpected argument '%s'",
				   call->operands[command->max_operands]);
	return 0;
}

int parse_command_line(int argc, char **argv, struct invocation *call)
{
	int status = read_options(argc, argv, call);

	if (!status && call->operand_count)
		status = take_command(call);
	if (status || option(call, "help") || option(call, "version"))
		return status;

	call->json = option(call, "json");
	call->rail_path = option(call, "rail");
	if (!call->rail_path)
		call->rail_path = getenv("IORAIL_RAIL");
	if (!call->rail_path || !*call->rail_path)
		call->rail_path = DEFAULT_RAIL;
	return check_command(call);
}

const char *option(const struct invocation *call, const char *name)
{
	for (int i = 0; i < call->option_count; i++)
		if (!strcmp(call->options[i].name, name))
			return call->options[i].value;
	return NULL;
}
