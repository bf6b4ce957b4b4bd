// SPDX-License-Identifier: GPL-2.0
#include "cli/output.h"

#include "common/hex.h"

#include <errno.h>
#include <linux/iorail_types.h>
#include <stdio.h>
#include <string.h>

static const char *help_topic;

void *allocate(size_t size)
{
	void *memory = calloc(1, size ? size : 1);

	if (!memory)
		exit(failure("out of memory"));
	return memory;
}

void output_init(void)
{
	json_set_alloc_funcs(allocate, free);
}

void set_help_topic(const char *command)
{
	help_topic = command;
}

void point_to_help(void)
{
	fprintf(stderr, "Try 'iorailctl %s%s--help'.\n", help_topic ? help_topic : "",
		help_topic ? " " : "");
}

void print_json(json_t *value)
{
	json_dumpf(value, stdout, 0);
	putchar('\n');
	json_decref(value);
}

json_t *json_hex(const uint8_t *bytes, size_t size)
{
	char text[HEX_TEXT_BYTES(IORAIL_SERVICE_BYTES)];

	return json_string(hex_format(text, bytes, size));
}

int flush_output(void)
{
	if (!fflush(stdout) && !ferror(stdout))
		return 0;
	clearerr(stdout);
	return failure("cannot write the output: %s", strerror(errno));
}
