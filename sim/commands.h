/* SPDX-License-Identifier: GPL-2.0 */
/* The control socket's commands: a line of text in, and one out. See docs/simulator.md. */
#ifndef SIM_COMMANDS_H
#define SIM_COMMANDS_H

#include <event2/buffer.h>
#include <stdio.h>

#include "sim/rack.h"

#define COMMAND_MAX_LINE 1000 /* bytes */

struct command;

/* One line, taken apart. */
struct invocation {
	const struct command *command;
	unsigned int slot; /* 0 for a command that takes none */
	char argument[COMMAND_MAX_LINE + 1];
	bool changes; /* it changes the rack; otherwise it only asks */
	unsigned int
		cycles; /* that the rail needs to show the change, or to send what is asked about */
};

/* Parses @line, which it may modify; or writes an error to @answer and returns false. */
bool command_parse(char *line, struct invocation *invocation, struct evbuffer *answer);

/* Carries it out, and writes the value asked for; or writes an error and changes nothing. */
bool command_run(const struct invocation *invocation, struct rack *rack, struct moment now,
		 struct evbuffer *answer);

/* Writes an error as an answer. Returns false. */
bool command_error(struct evbuffer *answer, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* Lists the commands for people. */
void commands_describe(FILE *stream);

#endif
