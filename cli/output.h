/* SPDX-License-Identifier: GPL-2.0 */
/* What iorailctl prints: results on standard output, errors as text on standard error. */
#ifndef CLI_OUTPUT_H
#define CLI_OUTPUT_H

#include "cli/command.h"
#include "common/log.h"

#include <jansson.h>
#include <stdint.h>
#include <stdlib.h>

/* Each says why, and has the exit status as its value. */
#define failure(...) (log_line(__VA_ARGS__), EXIT_FAILURE)
#define usage_error(...) (log_line(__VA_ARGS__), point_to_help(), EXIT_USAGE)

/* After this, Jansson's calls need no checks for want of memory. */
void output_init(void);

/* Names the command whose --help a usage error points to. */
void set_help_topic(const char *command);
void point_to_help(void);

/* Prints @value on one line, and frees it. */
void print_json(json_t *value);

/* A string of up to IORAIL_SERVICE_BYTES in hexadecimal. */
json_t *json_hex(const uint8_t *bytes, size_t size);

/* Returns 0 if all that was printed has been written, or else EXIT_FAILURE after saying why. */
int flush_output(void);

/* Zeroed memory. Without it the program ends, which puts its outputs in their safe state. */
void *allocate(size_t size);

#endif
